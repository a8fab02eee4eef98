// What must stay in step with the checkout. run.ts installs and runs the example.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ROOT } from "../process/bundle.ts";

const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");

test("the example's wrangler.toml has the checkout's settings", async () => {
  const { experimental_readRawConfig: readConfig } = await import("wrangler");
  const settings = (path: string): object => {
    const { name, main, build, ...shared } = readConfig({ config: join(ROOT, path) }).rawConfig;
    return shared;
  };
  expect(settings("wrangler.toml")).toHaveProperty("durable_objects");
  expect(settings("examples/own-worker/wrangler.toml")).toEqual(settings("wrangler.toml"));
});

test("the example's tools are the checkout's", () => {
  const [ours, its] = ["package.json", "examples/own-worker/package.json"].map((path) => JSON.parse(read(path)));
  expect(ours.devDependencies).toMatchObject(its.devDependencies);
});

async function bundled(entry: string) {
  const options = { bundle: true, packages: "external", platform: "neutral", write: false, metafile: true } as const;
  const { metafile } = await build({ ...options, entryPoints: [entry], absWorkingDir: ROOT });
  const [{ imports, exports }] = Object.values(metafile.outputs);
  return { files: Object.keys(metafile.inputs), imports: imports.map(({ path }) => path), exports };
}

test("the client imports nothing outside its folder", async () => {
  const { files, imports } = await bundled("src/client/index.ts");
  expect([...imports, ...files.filter((file) => !file.startsWith("src/client/"))]).toEqual([]);
});

test("the Worker needs no devDependency, and its declarations name all that it exports", async () => {
  const { imports, exports } = await bundled("src/worker/index.ts");
  const packages = imports.filter((path) => !path.includes(":")).map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)?.[0]);
  expect(Object.keys(JSON.parse(read("package.json")).dependencies)).toEqual(expect.arrayContaining(packages));
  const declared = read("src/worker/package.d.ts").match(/(?<=^export class )\w+|(?<=^export )default/gm);
  expect(declared?.sort()).toEqual(exports.sort());
});

test("the settings that only a real deploy would show to be missing", async () => {
  const { unstable_readConfig: readConfig } = await import("wrangler");
  expect(readConfig({ config: join(ROOT, "wrangler.toml") })).toMatchObject({
    compatibility_flags: ["global_fetch_strictly_public"],
    durable_objects: { code_update_strategy: { mode: "immediate" } },
    observability: { enabled: true, logs: { enabled: true, invocation_logs: false }, redact_query_string: true },
  });
});
