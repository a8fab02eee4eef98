// One generated query on Tidemark's engine, and all that must hold of it after a step.

import { encodeSegment, INSERT, Segment } from "../../src/engine/core/segment/segment.ts";
import type { SqlType } from "../../src/engine/core/types/sql-type.ts";
import type { Row, Value } from "../../src/engine/core/types/value.ts";
import type { Engine, OpName } from "../engine/harness.ts";
import { Query, SMALLEST_PIECE } from "../engine/harness.ts";
import type { Generated } from "./generator/queries.ts";
import { type Batch, EVENTS, type Step } from "./tables.ts";

interface Change {
  readonly op: OpName;
  readonly row: Row;
}

function check(holds: boolean, fault: () => string): void {
  if (!holds) throw new Error(fault());
}

/** In the form that duck.ts gives. */
function plain(value: Value, type: SqlType): unknown {
  if (Array.isArray(value) && type.kind === "ARRAY") return value.map((item) => plain(item, type.element));
  if (value !== null && type.kind === "DECIMAL") return Number(`${value}e-${type.scale}`);
  return typeof value === "bigint" ? Number(value) : value;
}

function text(row: Row): string {
  return JSON.stringify(row, (_, value) => (typeof value === "bigint" ? String(value) : value));
}

function feed(query: Query, batches: readonly Batch[], now: number): void {
  query.step(function* () {
    for (const { table, changes } of batches) {
      const input = query.plan.inputs.findIndex(({ name }) => name === table.name);
      const rows = changes.map(([, row]) => (table === EVENTS ? [...row, now] : row));
      const segment = encodeSegment({ rows, ops: changes.map(([op]) => op), watermarks: [], idle: false });
      if (input >= 0) yield* query.dataflow.feed(input, new Segment(segment));
    }
  });
}

export class Subject {
  readonly #engine: Engine;
  readonly #ordered: boolean;
  readonly #continuous: Query;
  /** The same query, with every step cut into pieces. */
  readonly #inPieces: Query;
  readonly #bounded: Query["plan"];
  #read = 0;
  #steps = 0;
  #emptySize: number | undefined;

  constructor(engine: Engine, { views, sql, ordered }: Generated) {
    for (const view of views) engine.define(view);
    this.#engine = engine;
    this.#ordered = ordered;
    this.#continuous = new Query(engine.plan(sql.ours), engine);
    this.#inPieces = new Query(this.#continuous.plan, engine, SMALLEST_PIECE);
    this.#bounded = engine.plan(sql.ours, {}, true);
  }

  get operators(): string[] {
    return this.#continuous.plan.nodes.map(({ operation }) => operation.kind);
  }

  get suspensions(): number {
    return this.#inPieces.suspensions;
  }

  restart(): void {
    this.#inPieces.restart();
    this.#continuous.restart();
  }

  /** `expected` is DuckDB's answer. Gives the number of changes. */
  step(step: Step, expected: readonly string[]): number {
    const query = this.#continuous;
    feed(query, step.batches, this.#engine.now);
    const changes = query.log.slice(this.#read);
    this.#stepInPieces(step, changes);
    this.#read = query.log.length;
    this.#compare("The replayed changelog", query, expected);
    this.#checkChanges(changes);
    this.#checkState(step);

    const once = new Query(this.#bounded, this.#engine, this.#steps++ % 2 === 0 ? SMALLEST_PIECE : Infinity);
    const snapshots = [...step.contents].map(
      ([table, rows]): Batch => ({ table, changes: rows.map((row) => [INSERT, row]) }),
    );
    feed(once, snapshots, this.#engine.now);
    check(
      once.log.every(({ op }) => op === "+I"),
      () => "The one-shot result has a retraction.",
    );
    this.#compare("The one-shot result", once, expected);
    return changes.length;
  }

  /** Where a step is suspended must change no row, nor their order. */
  #stepInPieces({ batches }: Step, whole: readonly Change[]): void {
    const query = this.#inPieces;
    const before = query.suspensions;
    feed(query, batches, this.#engine.now);
    const [ours, theirs] = [query.log.slice(this.#read), whole].map((changes) =>
      changes.map(({ op, row }) => op + text(row)).join(" "),
    );
    check(ours === theirs, () => `The changelog differs.\n  In pieces: ${ours}\n  Whole:     ${theirs}`);
    check(whole.length === 0 || query.suspensions > before, () => "The step was never suspended.");
    check(query.state.entries === this.#continuous.state.entries, () => "In pieces, it stores other entries.");
  }

  #compare(what: string, query: Query, expected: readonly string[]): void {
    const { columns, key } = query.plan.result;
    const rows = query.values();
    const actual = rows.map((row) => JSON.stringify(row.map((value, i) => plain(value, columns[i].type))));
    const [ours, theirs] = [actual, expected].map((texts) => (this.#ordered ? texts : texts.toSorted()).join(" "));
    check(ours === theirs, () => `${what} differs.\n  Tidemark: ${ours}\n  DuckDB:   ${theirs}`);
    check(query.errors.length === 0, () => `${what} has an error: ${query.errors[0].message}`);
    if (key === null) return;
    const keys = new Set(rows.map((row) => text(key.map((index) => row[index]))));
    check(keys.size === rows.length, () => `${what} repeats its key [${key}]: ${ours}`);
  }

  #checkChanges(changes: readonly Change[]): void {
    const { changelogMode, key } = this.#continuous.plan.result;
    const fault = (message: string) => (): string =>
      `${message}: ${changes.map(({ op, row }) => op + text(row)).join(" ")}`;
    const keyOf = ({ row }: Change): string => text(key?.map((index) => row[index]) ?? row);
    const added = new Set(changes.filter(({ op }) => op[0] === "+").map(({ row }) => text(row)));
    for (const [i, change] of changes.entries()) {
      const { op, row } = change;
      check(op === "+I" || changelogMode === "updating", fault("An append-only result retracts"));
      check(op[0] === "+" || !added.has(text(row)), fault("A row is both added and taken back"));
      check((op === "+U") === (changes[i - 1]?.op === "-U"), fault("-U and +U are not side by side"));
      check(op !== "+U" || keyOf(change) === keyOf(changes[i - 1]), fault("An update changes its key"));
    }
    check(changes.at(-1)?.op !== "-U", fault("The step ends with -U"));
    const touched = changes.filter(({ op }) => op !== "-U").map(keyOf);
    check(key === null || new Set(touched).size === touched.length, fault("A key changes twice"));
  }

  /** Once every row has been deleted, the query must store no more than it did before any came. */
  #checkState({ contents }: Step): void {
    const { plan, state } = this.#continuous;
    const isEmpty = [...contents].every(
      ([table, rows]) => rows.length === 0 || !plan.inputs.some(({ name }) => name === table.name),
    );
    if (!isEmpty) return;
    this.#emptySize ??= state.entries;
    check(
      state.entries <= this.#emptySize,
      () => `With no rows left it stores ${state.entries} entries, not ${this.#emptySize}.`,
    );
  }
}
