// The release's example project, unchanged, with the working tree's package installed as `tidemark`.
import assert from "node:assert/strict";
import { cp, mkdir, symlink } from "node:fs/promises";
import { join } from "node:path";
import { buildBundle } from "../process/bundle.ts";
import type { Build, BuiltRelease } from "./build.ts";
import { run } from "./command.ts";
import { Deployment, SECRETS } from "./deployment.ts";

const TOTALS = [
  { item: "tea", total: "6.30" },
  { item: "cake", total: "4.25" },
];

export async function installExample(release: BuiltRelease, { installed }: Build, project: string): Promise<void> {
  await cp(join(release.source, "examples/own-worker"), project, { recursive: true });
  await mkdir(join(project, "node_modules"));
  await symlink(installed, join(project, "node_modules/tidemark"));
  await symlink(join(release.source, "node_modules/wrangler"), join(project, "node_modules/wrangler"));
}

export async function checkExample(project: string): Promise<void> {
  await using deployment = await Deployment.start(await buildBundle(project, join(project, "dist")));
  const { url } = deployment.api;
  assert.deepEqual(JSON.parse(await run(project, [process.execPath, "orders.js", url], SECRETS)), TOTALS);
  assert.deepEqual(await (await fetch(`${url}/totals`)).json(), TOTALS);
}
