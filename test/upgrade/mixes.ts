// During a deploy, each Worker and object changes over at its own moment, so old and new code call each other.
import { join } from "node:path";
import { build } from "esbuild";
import type { Bundle } from "../process/bundle.ts";

/** The parts that run the working tree. Between them, the mixes send each call from old to new and from new to old. */
export const MIXES: readonly (readonly string[])[] = [
  ["worker", "tables"],
  ["catalog", "queries", "chained queries"],
  ["worker", "queries"],
  ["catalog", "tables", "chained queries"],
];

/** Gives the bundle of any mix, with the release's settings and bindings. */
export async function buildMixed(
  release: Bundle,
  workingTree: Bundle,
  folder: string,
): Promise<(upgraded: readonly string[]) => Bundle> {
  const script = join(folder, "mixed.js");
  await build({
    entryPoints: [join(import.meta.dirname, "mixed-worker.js")],
    alias: { release: release.script, "working-tree": workingTree.script },
    external: ["cloudflare:*"],
    platform: "node",
    format: "esm",
    bundle: true,
    outfile: script,
    logLevel: "error",
  });
  return (upgraded) => ({ script, worker: { ...release.worker, bindings: { UPGRADED: [...upgraded] } } });
}
