// Part of `npm run lint`.
import { globSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { layerFaults, nameFaults } from "./structure.ts";

const root = join(import.meta.dirname, "../src");
const paths = globSync("**/*.{ts,tsx}", { cwd: root }).sort();
const sources = new Map(paths.map((path) => [path.replaceAll(sep, "/"), readFileSync(join(root, path), "utf8")]));
const faults = [...layerFaults(sources), ...nameFaults(sources)];

for (const fault of faults) console.error(fault);
console.log(`Checked the layers and type names of ${sources.size} files: ${faults.length} faults.`);
process.exitCode = faults.length === 0 ? 0 : 1;
