// The release's own tests of its client are programs written against that release.
import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Build, BuiltRelease } from "./build.ts";
import { run } from "./command.ts";

/** Runs them with the built client of one version against the server of another, under the release's settings. */
export async function runClientSuite(
  release: BuiltRelease,
  client: Build,
  server: Build,
  folder: string,
): Promise<void> {
  // The release's tests start whichever bundle is in this folder. With no global setup, they build none of their own.
  await mkdir(folder);
  await copyFile(server.bundle.script, join(folder, "index.js"));
  await writeFile(join(folder, "worker.json"), JSON.stringify(release.bundle.worker));

  const builtClient = createRequire(join(client.installed, "package.json")).resolve("tidemark/client");
  const settings = {
    root: release.source,
    cacheDir: join(folder, "cache"),
    test: { include: ["test/client/**/*.test.ts"], testTimeout: 60_000, hookTimeout: 120_000 },
  };
  const alias = `{ find: /^.*\\/src\\/client\\/index\\.ts$/, replacement: ${JSON.stringify(builtClient)} }`;
  const config = join(folder, "vitest.config.mjs");
  await writeFile(config, `export default { ...${JSON.stringify(settings)}, resolve: { alias: [${alias}] } };`);

  const vitest = join(release.source, "node_modules/vitest/vitest.mjs");
  await run(release.source, [process.execPath, vitest, "run", "--config", config], { TIDEMARK_BUNDLE: folder });
}
