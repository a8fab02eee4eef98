// The names, and how they depend on each other. A registry never changes: DDL makes a new one and then commits it.
import { isSink } from "../../engine/connectors/names.ts";
import { matchName, suggest } from "../../engine/core/names.ts";
import type {
  CatalogReader,
  Definition,
  Options,
  QueryDefinition,
  Schema,
  TableDefinition,
  TemporalFunctionDefinition,
  ViewDefinition,
} from "../../engine/core/schema.ts";
import type { ObjectKind } from "../../engine/sql/ast.ts";
import type { Address } from "../rpc/address.ts";

interface EntryFields<D extends Definition> {
  readonly kind: D["kind"];
  readonly name: string;
  readonly id: string;
  readonly definition: D;
  /** The statement that made it. */
  readonly statement: string;
  /** Dropping any of these names must drop this one. */
  readonly dependencies: readonly string[];
}

export type TableEntry = EntryFields<TableDefinition>;

export interface QueryEntry extends EntryFields<QueryDefinition> {
  readonly sql: string;
  readonly options: Options;
  readonly inputs: readonly string[];
  readonly target: string | null;
}

export type RelationEntry = TableEntry | QueryEntry;
export type CatalogEntry = RelationEntry | EntryFields<ViewDefinition> | EntryFields<TemporalFunctionDefinition>;
export type EntryOf<K extends ObjectKind> = Extract<CatalogEntry, { kind: K }>;

export const KIND_NAMES = { table: "table", view: "view", query: "query", function: "temporal function" } as const;

export function addressOf({ kind, name, id }: RelationEntry): Address {
  return { kind, name, id };
}

export function isRelation(entry: CatalogEntry): entry is RelationEntry {
  return entry.kind === "table" || entry.kind === "query";
}

/** A sink has no object. */
export function isSinkEntry(entry: CatalogEntry): boolean {
  return entry.kind === "table" && isSink(entry.definition);
}

export function schemaOf(entry: RelationEntry): Schema {
  return entry.kind === "table" ? entry.definition : entry.definition.result;
}

export class Registry implements CatalogReader {
  readonly #entries: ReadonlyMap<string, CatalogEntry>;

  constructor(entries: readonly CatalogEntry[]) {
    this.#entries = new Map(entries.map((entry) => [entry.name, entry]));
  }

  names(): string[] {
    return [...this.#entries.keys()];
  }

  get(name: string): Definition | undefined {
    return this.#entries.get(name)?.definition;
  }

  get entries(): CatalogEntry[] {
    return [...this.#entries.values()];
  }

  /** Sorted by name. */
  all<K extends ObjectKind>(kind: K): EntryOf<K>[] {
    return this.entries
      .filter((entry): entry is EntryOf<K> => entry.kind === kind)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  exact(name: string): CatalogEntry | undefined {
    return this.#entries.get(name);
  }

  /** By a name as a user wrote it. */
  find(name: string): CatalogEntry | undefined {
    const matches = matchName(name, this.entries, (entry) => entry.name);
    return matches.length === 1 ? matches[0] : undefined;
  }

  /** Why `find` gave nothing of that kind. */
  explainMiss(name: string, kind: ObjectKind | null): string {
    const found = this.find(name);
    if (found && kind) return `\`${found.name}\` is a ${KIND_NAMES[found.kind]}, not a ${KIND_NAMES[kind]}.`;
    const known = (kind ? this.all(kind) : this.entries).map((entry) => entry.name);
    return `There is no ${kind ? KIND_NAMES[kind] : "table, view or query"} named \`${name}\`.${suggest(name, known)}`;
  }

  /** By the exact name of a plan's input or target. */
  relation(name: string): RelationEntry {
    const entry = this.#entries.get(name);
    if (entry === undefined || !isRelation(entry)) throw new Error(`\`${name}\` is no table or query.`);
    return entry;
  }

  /** Where its rows come from: a query's inputs, or the queries that write to a table. */
  sources(entry: RelationEntry): RelationEntry[] {
    if (entry.kind === "query") return entry.inputs.map((name) => this.relation(name));
    return this.all("query").filter((query) => query.target === entry.name);
  }

  /** The names by which rows of `from` reach `to`, both included, or null when they do not. */
  route(from: string, to: string, seen = new Set<string>()): string[] | null {
    if (from === to) return [to];
    if (seen.has(to)) return null;
    seen.add(to);
    for (const source of this.sources(this.relation(to))) {
      const start = this.route(from, source.name, seen);
      if (start) return [...start, to];
    }
    return null;
  }

  /** All that depends on the entry, directly or not, and then itself. Each comes before what it depends on. */
  withDependents(entry: CatalogEntry, found = new Set<CatalogEntry>()): Set<CatalogEntry> {
    for (const other of this.#entries.values()) {
      if (!found.has(other) && other.dependencies.includes(entry.name)) this.withDependents(other, found);
    }
    return found.add(entry);
  }
}
