// Whatever a program could import from the release's package, it can import from the working tree's.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, posix } from "node:path";
import { build } from "esbuild";
import type { BuiltRelease } from "./build.ts";
import { run } from "./command.ts";

type Entry = string | { readonly types: string; readonly default: string };

/** `project` is the release's example, with the working tree's package installed. */
export async function checkExports(release: BuiltRelease, project: string): Promise<void> {
  const manifest = JSON.parse(readFileSync(join(release.installed, "package.json"), "utf8"));
  const imports: string[] = [];
  for (const [path, entry] of Object.entries<Entry>(manifest.exports)) {
    const specifier = posix.join("tidemark", path);
    const file = createRequire(join(project, "package.json")).resolve(specifier);
    if (typeof entry === "string") continue;
    const now = await exportedValues(file);
    const before = await exportedValues(join(release.installed, entry.default));
    const lost = before.filter((name) => !now.includes(name));
    assert.deepEqual(lost, [], `${specifier} no longer exports ${lost.join(", ")}.`);

    const declared = declaredNames(join(release.installed, entry.types));
    const unread = before.filter((name) => name !== "default" && !declared.includes(name));
    assert.deepEqual(unread, [], `The release's ${entry.types} has a form of export that this test cannot read.`);
    const renamed = declared.map((name) => `${name} as ${name}${imports.length}`);
    imports.push(`import type { ${renamed.join(", ")} } from "${specifier}";`);
  }
  writeFileSync(join(project, "imports.ts"), imports.join("\n"));
  await checkTypes(release, project, ["imports.ts", "worker.ts"]);
}

async function exportedValues(file: string): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: [file],
    bundle: true,
    packages: "external",
    format: "esm",
    write: false,
    metafile: true,
    logLevel: "silent",
  });
  return Object.values(metafile.outputs).flatMap((output) => output.exports);
}

function declaredNames(file: string): string[] {
  const text = readFileSync(file, "utf8");
  const found = (pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]);
  const listed = found(/^export (?:type )?\{([^}]*)\}/gm).flatMap((list) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
  const defined = found(/^export (?:declare )?(?:class|interface|type|const|function) (\w+)/gm);
  const forwarded = found(/^export (?:type )?\* from "(.+)\.[jt]s"/gm).flatMap((path) =>
    declaredNames(join(dirname(file), `${path}.d.ts`)),
  );
  return [...new Set([...listed, ...defined, ...forwarded])];
}

async function checkTypes({ source }: BuiltRelease, project: string, files: string[]): Promise<void> {
  const modules = join(source, "node_modules");
  const compilerOptions = { strict: true, noEmit: true, module: "nodenext", lib: ["esnext"], skipLibCheck: true };
  const config = { compilerOptions, files: [...files, join(modules, "@cloudflare/workers-types/index.d.ts")] };
  writeFileSync(join(project, "tsconfig.check.json"), JSON.stringify(config));
  await run(project, [process.execPath, join(modules, "typescript/bin/tsc"), "-p", "tsconfig.check.json"]);
}
