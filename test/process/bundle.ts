// Builds what `wrangler deploy` would upload. As vitest's global setup, it does so once for a whole run.
import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { V4WorkerOptions } from "miniflare";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The environment for a wrangler that must not call out. */
export const OFFLINE = { ...process.env, CLOUDFLARE_CF_FETCH_ENABLED: "false", WRANGLER_SEND_METRICS: "false" };

export interface Bundle {
  readonly script: string;
  /** The settings and bindings of wrangler.toml. */
  readonly worker: V4WorkerOptions;
}

/** Builds a project into `folder`, with that project's own wrangler. */
export async function buildBundle(project: string, folder: string): Promise<Bundle> {
  const wrangler = join(project, "node_modules/wrangler/bin/wrangler.js");
  await promisify(execFile)(process.execPath, [wrangler, "deploy", "--dry-run", "--outdir", folder], {
    cwd: project,
    env: OFFLINE,
  });
  const { unstable_getMiniflareWorkerOptions: readOptions } = await import("wrangler");
  const { main = "", workerOptions } = readOptions(join(project, "wrangler.toml"));
  const { compatibilityDate, compatibilityFlags, durableObjects } = workerOptions;
  // Wrangler gives these no types, and host.ts adds the modules.
  const worker = { compatibilityDate, compatibilityFlags, durableObjects } as V4WorkerOptions;
  return { script: join(folder, `${parse(main).name}.js`), worker };
}

/** Builds the bundle for this process and its children. Returns the function that removes it. */
export async function setup(): Promise<() => Promise<void>> {
  const folder = await mkdtemp(join(tmpdir(), "tidemark-bundle-"));
  const { worker } = await buildBundle(ROOT, folder);
  await writeFile(join(folder, "worker.json"), JSON.stringify(worker));
  process.env.TIDEMARK_BUNDLE = folder;
  return () => rm(folder, { recursive: true });
}

export async function builtBundle(): Promise<Bundle> {
  const folder = process.env.TIDEMARK_BUNDLE;
  if (folder === undefined) throw new Error("No bundle has been built. Call setup() of bundle.ts first.");
  return { script: join(folder, "index.js"), worker: JSON.parse(await readFile(join(folder, "worker.json"), "utf8")) };
}
