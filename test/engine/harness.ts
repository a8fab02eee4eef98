// Runs the engine alone, in memory: tables that take changes, and queries that follow them step by step.

import { keyEncoder, sortEncoder } from "../../src/engine/core/key.ts";
import type { Definition, Options, TableDefinition } from "../../src/engine/core/schema.ts";
import {
  type Changes,
  DELETE,
  type DeleteTime,
  encodeSegment,
  FINAL_WATERMARK,
  INSERT,
  NO_WATERMARK,
  ROW_KIND_NAMES,
  type RowKind,
  Segment,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  weightOf,
} from "../../src/engine/core/segment/segment.ts";
import type { Row } from "../../src/engine/core/types/value.ts";
import { type Work, WorkMeter } from "../../src/engine/core/work.ts";
import { Dataflow } from "../../src/engine/dataflow.ts";
import { readValue } from "../../src/engine/formats/input.ts";
import { rowWriter } from "../../src/engine/formats/output.ts";
import type { QueryPlan } from "../../src/engine/plan/physical.ts";
import { defineTemporalFunction, defineView, planQuery } from "../../src/engine/plan/planner.ts";
import { defineTable } from "../../src/engine/plan/table.ts";
import { RowCompleter } from "../../src/engine/runtime/row-completer.ts";
import type { DataflowCallbacks } from "../../src/engine/runtime/step.ts";
import { parseQuery, parseScript } from "../../src/engine/sql/parser.ts";
import { ObservedState } from "./observed-state.ts";

export type OpName = (typeof ROW_KIND_NAMES)[number];
/** Values in the HTTP API's forms, by column name or in the order of the columns that are sent. */
export type Event = Record<string, unknown> | unknown[];

interface MemoryTable {
  definition: TableDefinition;
  completer: RowCompleter;
  current: Map<string, Row>;
  watermark: number;
  log: string[];
}

/** For a test that reads neither the changelog nor the side outputs. */
export const SILENT_CALLBACKS: DataflowCallbacks = {
  meter: new WorkMeter(),
  random: () => 0,
  emit() {},
  late() {},
  error() {},
};

/** A budget that the least work spends, so that a step is suspended wherever it can be. */
export const SMALLEST_PIECE = Number.MIN_VALUE;

export class Engine {
  now = Date.UTC(2030, 0, 1);
  /** The work of one piece, for the queries that are started from here on. */
  pieceUnits = Infinity;
  /** Called whenever a piece of a query's work ends, also the last. */
  onPieceEnd = (_query: Query): void => {};
  readonly #definitions = new Map<string, Definition>();
  readonly #tables = new Map<string, MemoryTable>();
  readonly #queries: Query[] = [];
  readonly #options: Options;
  readonly catalog = { names: () => [...this.#definitions.keys()], get: (name: string) => this.#definitions.get(name) };

  constructor(ddl: string | string[] = [], options: Options = {}) {
    this.#options = options;
    for (const script of [ddl].flat()) this.define(script);
  }

  define(script: string): void {
    for (const statement of parseScript(script)) {
      let definition: Definition;
      if (statement.kind === "createView") definition = defineView(statement, this.catalog, this.#options);
      else if (statement.kind === "createTemporalFunction")
        definition = defineTemporalFunction(statement, this.catalog);
      else if (statement.kind === "createTable") {
        definition = defineTable(statement, this.#options);
        const completer = new RowCompleter(definition, Math.random);
        this.#tables.set(definition.name, {
          definition,
          completer,
          current: new Map(),
          watermark: NO_WATERMARK,
          log: [],
        });
      } else throw new Error(`The harness does not run ${statement.kind}.`);
      this.#definitions.set(definition.name, definition);
    }
  }

  plan(sql: string, options: Options = {}, bounded = false): QueryPlan {
    const plan = planQuery(parseQuery(sql), this.catalog, { options: { ...this.#options, ...options }, bounded });
    return JSON.parse(JSON.stringify(plan));
  }

  /** Starts a continuous query, which first takes what its tables hold. */
  query(sql: string, options: Options = {}): Query {
    const query = new Query(this.plan(sql, options), this);
    query.step(() => this.#backfill(query));
    this.#queries.push(query);
    return query;
  }

  /** A one-shot SELECT. */
  select(sql: string, options: Options = {}): Query {
    const query = new Query(this.plan(sql, options, true), this);
    query.step(() => this.#backfill(query));
    return query;
  }

  send(table: string, ...events: Event[]): void {
    this.change(table, ...events.map((event): [OpName, Event] => ["+I", event]));
  }

  /** One request, and so one step of each query. */
  change(name: string, ...changes: [OpName, Event][]): void {
    const table = this.#table(name);
    const { definition, completer, current } = table;
    const types = definition.columns.map(({ type }) => type);
    const keyOf = definition.key && keyEncoder(types, definition.key);
    const out = {
      rows: [] as Row[],
      ops: [] as RowKind[],
      watermarks: [] as number[],
      idle: false,
      deleteTimes: [] as DeleteTime[],
    };
    const log = (op: RowKind, row: Row) => {
      out.ops.push(op);
      out.rows.push(row);
    };
    const advanceWatermark = (row: Row) => {
      const watermark = completer.watermark(row) ?? NO_WATERMARK;
      if (watermark <= table.watermark) return;
      table.watermark = watermark;
      out.watermarks.push(out.rows.length, watermark);
    };
    for (const [opName, event] of changes) {
      const row = this.#decode(definition, event);
      const retracts = opName.startsWith("-");
      const old = keyOf ? current.get(keyOf(row)) : undefined;
      if (keyOf && retracts) {
        if (opName !== "-D" || !old) continue;
        current.delete(keyOf(row));
        log(DELETE, old);
        const later = completer.atDeletion(row, old, this.now);
        if (later) out.deleteTimes.push([out.rows.length - 1, completer.eventTime(later)]);
        if (later) advanceWatermark(later);
        continue;
      }
      const fault = completer.complete(row, this.now);
      if (fault) throw new Error(`${fault.column}: ${fault.message}`);
      if (old) log(UPDATE_BEFORE, old);
      log(keyOf ? (old ? UPDATE_AFTER : INSERT) : (ROW_KIND_NAMES.indexOf(opName) as RowKind), row);
      if (keyOf) current.set(keyOf(row), row);
      advanceWatermark(row);
    }
    this.#append(table, out);
  }

  /** Moves a table's watermark to a timestamp, or with none given, to the end of time. */
  advance(name: string, to?: string | number): void {
    const table = this.#table(name);
    const { watermarkType } = table.definition;
    const read =
      to === undefined || !watermarkType ? { value: FINAL_WATERMARK } : readValue(watermarkType, to, table.definition);
    if ("error" in read) throw new Error(read.error);
    if (Number(read.value) <= table.watermark) return;
    table.watermark = Number(read.value);
    this.#append(table, { rows: [], ops: null, watermarks: [0, table.watermark], idle: false });
  }

  idle(name: string): void {
    this.#append(this.#table(name), { rows: [], ops: null, watermarks: [], idle: true });
  }

  /** Moves the clock on, and steps the queries that asked to be woken. */
  wait(millis: number): void {
    this.now += millis;
    for (const query of this.#queries) if ((query.dataflow.nextWakeUp() ?? Infinity) <= this.now) query.step();
  }

  #table(name: string): MemoryTable {
    const table = this.#tables.get(name);
    if (table === undefined) throw new Error(`There is no table ${name}.`);
    return table;
  }

  #decode(table: TableDefinition, event: Event): Row {
    let position = 0;
    return table.columns.map(({ name, type, source }) => {
      if (source !== "physical") return null;
      const read = readValue(type, Array.isArray(event) ? event[position++] : event[name], table);
      if ("error" in read) throw new Error(`${name}: ${read.error}`);
      return read.value;
    });
  }

  #append(table: MemoryTable, changes: Changes): void {
    const text = encodeSegment(changes);
    table.log.push(text);
    for (const query of this.#queries) {
      const input = query.plan.inputs.findIndex(({ name }) => name === table.definition.name);
      if (input >= 0) query.step(() => query.dataflow.feed(input, new Segment(text)));
    }
  }

  *#backfill(query: Query): Work {
    const inputs = [...query.plan.inputs.entries()].sort(([, a], [, b]) => Number(b.buildSide) - Number(a.buildSide));
    for (const [i, { name }] of inputs)
      for (const text of this.#table(name).log) yield* query.dataflow.feed(i, new Segment(text));
  }
}

export class Query {
  readonly plan: QueryPlan;
  readonly state = new ObservedState();
  /** Every change so far, in the engine's own values and with any hidden columns. */
  readonly log: { op: OpName; row: Row }[] = [];
  readonly late: { json: string; watermark: string | null }[] = [];
  readonly errors: { message: string; json: string }[] = [];
  /** How often its steps have been suspended. */
  suspensions = 0;
  dataflow: Dataflow;
  readonly #meter: WorkMeter;
  readonly #engine: Engine;
  #read = 0;

  constructor(plan: QueryPlan, engine: Engine, pieceUnits = engine.pieceUnits) {
    this.plan = plan;
    this.#engine = engine;
    this.#meter = new WorkMeter(pieceUnits);
    this.dataflow = this.#open();
  }

  step(feed?: () => Work): void {
    this.#run(this.dataflow.begin(this.#engine.now));
    if (feed) this.#run(feed());
    this.#run(this.plan.bounded ? this.dataflow.end() : this.dataflow.finish());
  }

  #run(work: Work): void {
    for (const _ of work) {
      this.suspensions++;
      this.#meter.refill();
      this.#engine.onPieceEnd(this);
    }
    this.#engine.onPieceEnd(this);
  }

  /** Drops all that is only in memory. */
  restart(): void {
    this.state.restart();
    this.dataflow = this.#open();
  }

  /** The current rows in the engine's own values: in the result's order if it has one, and otherwise as they came. */
  values(): Row[] {
    const { columns, hidden, order } = this.plan.result;
    const types = [...columns, ...hidden].map(({ type }) => type);
    const identity = keyEncoder(types);
    const sortKey = sortEncoder(types, order);
    const logIndices = new Map<string, number[]>();
    const rows = new Map<number, Row>();
    for (const [i, { op, row }] of this.log.entries()) {
      const copies = logIndices.get(identity(row)) ?? [];
      logIndices.set(identity(row), copies);
      if (weightOf(ROW_KIND_NAMES.indexOf(op) as RowKind) > 0) {
        copies.push(i);
        rows.set(i, row);
      } else if (!rows.delete(copies.pop() ?? -1))
        throw new Error(`${op} of a row that is not held: ${this.#json(row)}`);
    }
    const sorted = [...rows.values()].sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : Number(sortKey(a) > sortKey(b))));
    return sorted.map((row) => row.slice(0, columns.length));
  }

  /** The current rows as the API writes them, each as an array. */
  rows(numbers: "number" | "string" = "number"): unknown[][] {
    return this.values().map((row) => this.#json(row, numbers));
  }

  /** The changes since the last call, each as `[op, ...values]`. */
  changes(): unknown[][] {
    const fresh = this.log.slice(this.#read);
    this.#read = this.log.length;
    return fresh.map(({ op, row }) => [op, ...this.#json(row)]);
  }

  #json(row: Row, numbers: "number" | "string" = "number"): unknown[] {
    const columns = this.plan.result.columns.map(({ type }, i) => ({ name: `c${i}`, type }));
    return Object.values(JSON.parse(rowWriter(columns, { numbers })(row)));
  }

  #open(): Dataflow {
    return new Dataflow(this.plan, this.state, {
      meter: this.#meter,
      random: Math.random,
      emit: ({ rows, ops }) => {
        for (const [i, row] of rows.entries()) this.log.push({ op: ROW_KIND_NAMES[ops?.[i] ?? INSERT], row });
      },
      late: (record) => this.late.push(record),
      error: (record) => this.errors.push(record),
    });
  }
}
