// Most JSON records repeat the layout of an earlier one: the same keys in the same order, with the same kinds of value.
// A regular expression made for a layout checks a record and finds its values several times faster than JSON.parse
// builds an object. It matches only valid JSON, and what it does not match is left to JSON.parse.
import { isJsonObject, type JsonObject } from "./values/digits.ts";

/** Per table. Layouts are tried in turn, so more of them would make a miss costly. */
const MAX_LAYOUTS = 6;
const MAX_SOURCE_LENGTH = 16 * 1024;
/** Compiling costs as much as parsing hundreds of records, so it waits for this many misses, doubling each time. */
const MISSES_BEFORE_COMPILE = 16;

/** The pattern for each kind of scalar. Its one group captures the value's text, and is unset for null. */
const SCALARS = {
  string: String.raw`(?:"([^"\\\0-\x1f]*)"|null)`,
  number: String.raw`(?:(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)|null)`,
  boolean: "(?:(true|false)|null)",
} as const;

export type LayoutMember = { readonly key: string } & (
  | { readonly kind: keyof typeof SCALARS; readonly group: number }
  | { readonly kind: "object"; readonly members: readonly LayoutMember[] }
  | { readonly kind: "null" }
);

export interface JsonLayout {
  readonly pattern: RegExp;
  readonly members: readonly LayoutMember[];
}

export class LayoutMatch {
  readonly layout: JsonLayout;
  readonly groups: RegExpExecArray;

  constructor(layout: JsonLayout, groups: RegExpExecArray) {
    this.layout = layout;
    this.groups = groups;
  }
}

const LAYOUTS_BY_TABLE = new WeakMap<object, JsonLayout[]>();

/** Matches and learns layouts for one body. The layouts belong to the table, so later bodies start with them. */
export class LayoutCache {
  readonly #known: JsonLayout[];
  readonly #isReadable: (layout: JsonLayout) => boolean;
  #hits = 0;
  #misses = 0;
  #compileAtMisses = MISSES_BEFORE_COMPILE;

  constructor(table: object, isReadable: (layout: JsonLayout) => boolean) {
    this.#known = LAYOUTS_BY_TABLE.get(table) ?? [];
    this.#isReadable = isReadable;
    LAYOUTS_BY_TABLE.set(table, this.#known);
  }

  /** The record that starts here, if it has a known layout. */
  match(text: string, start: number): LayoutMatch | null {
    // A body of irregular records stops paying for attempts.
    if (this.#misses > this.#hits + 16 * MISSES_BEFORE_COMPILE) return null;
    const known = this.#known;
    for (let i = 0; i < known.length; i++) {
      const layout = known[i];
      layout.pattern.lastIndex = start;
      const groups = layout.pattern.exec(text);
      if (groups === null) continue;
      // Frequent layouts move to the front.
      if (i > 0) [known[i - 1], known[i]] = [layout, known[i - 1]];
      this.#hits++;
      return new LayoutMatch(layout, groups);
    }
    return null;
  }

  /** Called for each record that was read without a match. Now and then it learns that record's layout. */
  missed(text: string, record: unknown): void {
    if (++this.#misses < this.#compileAtMisses || !isJsonObject(record)) return;
    this.#compileAtMisses *= 2;
    const layout = layoutOf(record);
    if (layout === null || this.#known.some(({ pattern }) => pattern.source === layout.pattern.source)) return;
    if (!layout.pattern.test(text) || !this.#isReadable(layout)) return;
    this.#known[Math.min(this.#known.length, MAX_LAYOUTS - 1)] = layout;
  }
}

/** Null for a record that has an array, or is too large. */
function layoutOf(record: JsonObject): JsonLayout | null {
  let source = "";
  let groups = 0;
  const membersOf = (object: JsonObject, depth: number): LayoutMember[] | null => {
    const members: LayoutMember[] = [];
    source += "\\{";
    for (const [key, value] of Object.entries(object)) {
      source += `${members.length > 0 ? ", ?" : ""}${JSON.stringify(key).replace(/[^\w"]/g, escaped)}: ?`;
      if (source.length > MAX_SOURCE_LENGTH) return null;
      const kind = typeof value;
      if (kind === "string" || kind === "number" || kind === "boolean") {
        source += SCALARS[kind];
        members.push({ key, kind, group: ++groups });
      } else if (value === null) {
        source += "null";
        members.push({ key, kind: "null" });
      } else {
        const inner = isJsonObject(value) && depth < 8 ? membersOf(value, depth + 1) : null;
        if (inner === null) return null;
        members.push({ key, kind: "object", members: inner });
      }
    }
    source += "\\}";
    return members;
  };
  const members = membersOf(record, 0);
  return members && { pattern: new RegExp(source, "y"), members };
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
