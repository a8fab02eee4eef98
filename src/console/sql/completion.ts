// Completion from the catalog: its names, the columns of those that the text mentions, and the service's functions.
import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import { catalog, type PolledView } from "../catalog.ts";
import { client } from "../session.ts";
import { KEYWORDS, sqlName, TYPES } from "./words.ts";

const NAME = /`[^`]+`|[\p{L}_$][\p{L}\p{N}_$]*/gu;
const WORDS: readonly Completion[] = [...KEYWORDS, ...TYPES].map((label) => ({ label, type: "keyword", boost: -1 }));

let functions: readonly Completion[] = [];

export async function loadFunctions(): Promise<void> {
  if (functions.length > 0) return;
  // If this fails, completion works without functions, and the next editor to open asks again.
  const rows = await client.select("SHOW FUNCTIONS").catch(() => []);
  const names = rows.map((row) => String(row["function name"])).filter((name) => !KEYWORDS.includes(name));
  functions = names.map((label) => ({ label, type: "function", detail: "function", boost: -2 }));
}

export function complete(context: CompletionContext): CompletionResult | null {
  if (context.view?.hasFocus === false) return null;
  if (/String|Comment/.test(syntaxTree(context.state).resolveInner(context.pos, -1).name)) return null;
  const from = context.matchBefore(/[\p{L}\p{N}_$]+/u)?.from ?? context.pos;
  const before = context.state.sliceDoc(Math.max(0, from - 300), from);
  const qualifier = /(`[^`]+`|[\p{L}_$][\p{L}\p{N}_$]*)\.$/u.exec(before)?.[1];
  if (from === context.pos && qualifier === undefined && !context.explicit) return null;

  const { tables, views, queries } = catalog.value;
  const text = context.state.doc.toString();
  // AS is left out, so that an alias always comes straight after its table's name.
  const words = (text.match(NAME) ?? []).map(folded).filter((word) => word !== "as");
  const mentioned = [...tables, ...views, ...queries].filter(({ name }) => words.includes(name.toLowerCase()));
  if (qualifier !== undefined) {
    const alias = folded(qualifier);
    const isMeant = (name: string): boolean =>
      name === alias || words.some((word, i) => word === name && words[i + 1] === alias);
    const meant = mentioned.filter(({ name }) => isMeant(name.toLowerCase()));
    return { from, options: columnsOf(meant.length > 0 ? meant : mentioned) };
  }
  const names = Object.entries({ table: tables, view: views, query: queries }).flatMap(([detail, all]) =>
    all.map(({ name }): Completion => ({ label: name, apply: sqlName(name), type: "class", detail, boost: 1 })),
  );
  const wantsName = /\b(FROM|JOIN|INTO|TABLE|DESCRIBE)\s+$/i.test(before);
  return { from, options: wantsName ? names : [...columnsOf(mentioned), ...names, ...WORDS, ...functions] };
}

function folded(name: string): string {
  return name.replaceAll("`", "").toLowerCase();
}

function columnsOf(relations: readonly PolledView[]): Completion[] {
  return relations.flatMap(({ columns }) =>
    columns.map(({ name, type }) => ({ label: name, apply: sqlName(name), type: "property", detail: type, boost: 2 })),
  );
}
