// The rules that hold the source's structure. `check-structure.ts` applies them to src/.
import { posix } from "node:path";

/** The server's folders, lowest first. Each imports only from itself and from those above it here. */
const SERVER = [
  "engine/core/",
  "engine/sql/",
  "engine/functions/",
  "engine/formats/",
  "engine/connectors/",
  "engine/plan/",
  "engine/runtime/",
  "engine/operators/",
  "engine/dataflow.ts",
  "durable/platform/",
  "durable/rpc/",
  "durable/storage/",
  "durable/relation/",
  "durable/exchange/",
  "durable/serving/",
  "durable/task/",
  "durable/sinks/",
  "durable/table/",
  "durable/query/",
  "durable/catalog/",
  "worker/",
];

/** What each layer may import beside itself. The client is built alone, and the console runs in a browser. */
const MAY_IMPORT = new Map<string, readonly string[]>([
  ...SERVER.map((layer, i): [string, string[]] => [layer, SERVER.slice(0, i)]),
  ["client/", []],
  ["console/", ["client/", ...SERVER.filter((layer) => layer.startsWith("engine/"))]],
]);

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*"(\.\.?\/[^"]+)"/g;
const TYPE_DECLARATION = /^(?:export )?(?:abstract )?(?:class|interface|type) (\w+)/gm;

/** The text of each file, by its path within src/. */
export type Sources = ReadonlyMap<string, string>;

function layerOf(path: string): string | undefined {
  return [...MAY_IMPORT.keys()].find((layer) => path.startsWith(layer));
}

export function layerFaults(sources: Sources): string[] {
  const faults: string[] = [];
  for (const [path, text] of sources) {
    const layer = layerOf(path);
    if (layer === undefined) {
      faults.push(`src/${path} is in no layer. Move it into one, or add its folder to scripts/structure.ts.`);
      continue;
    }
    const allowed = [layer, ...(MAY_IMPORT.get(layer) ?? [])];
    for (const [, specifier] of text.matchAll(RELATIVE_IMPORT)) {
      const target = posix.join(posix.dirname(path), specifier);
      const isOutsideSource = target.startsWith("../");
      if (isOutsideSource || allowed.some((other) => target.startsWith(other))) continue;
      faults.push(`src/${path} imports src/${target}, which ${layer} may not. Move what both need to a lower layer.`);
    }
  }
  return faults;
}

/** A type's name means one thing. The client and the package's declarations are exempt: their names are released. */
export function nameFaults(sources: Sources): string[] {
  const firstPaths = new Map<string, string>();
  const faults: string[] = [];
  for (const [path, text] of sources) {
    if (path.startsWith("client/") || path.endsWith(".d.ts")) continue;
    for (const [, name] of text.matchAll(TYPE_DECLARATION)) {
      const first = firstPaths.get(name);
      if (first === undefined) firstPaths.set(name, path);
      else faults.push(`The type ${name} is declared in both src/${first} and src/${path}. Rename one.`);
    }
  }
  return faults;
}
