// Collects the reports that descriptions are made of. Each object is asked once, and only after all that is upstream of
// it has answered. So a lag of 0 proves that a query has all that was acknowledged, at any depth, when collecting
// began.

import { isSink } from "../../engine/connectors/names.ts";
import type { Column, Schema, TableColumn } from "../../engine/core/schema.ts";
import { typeName } from "../../engine/core/types/sql-type.ts";
import { formatWatermark } from "../../engine/formats/output.ts";
import { lagOf } from "../rpc/offset.ts";
import type { Peers } from "../rpc/peers.ts";
import type { QueryReport, TableReport, TaskReport } from "../rpc/reports.ts";
import type { Description, QueryDescription, TableDescription } from "../rpc/worker-calls.ts";
import {
  addressOf,
  type QueryEntry,
  type Registry,
  type RelationEntry,
  schemaOf,
  type TableEntry,
} from "./registry.ts";

/** A query that has not answered this many pushes in a row counts as failed: its steps may be crashing its object. */
const UNANSWERED_PUSHES = 4;

/** An object's report, and what its sources have reported before it. */
interface Collected<Report> {
  readonly report: Report;
  /** Rows upstream that have yet to arrive here, by source. */
  readonly lags: readonly number[];
}

export class StatusCollector {
  readonly #registry: Registry;
  readonly #peers: Peers;
  readonly #tables = new Map<string, Promise<Collected<TableReport>>>();
  readonly #queries = new Map<string, Promise<Collected<QueryReport>>>();

  constructor(registry: Registry, peers: Peers) {
    this.#registry = registry;
    this.#peers = peers;
  }

  describe(entry: RelationEntry): Promise<Description> {
    return entry.kind === "table" ? this.table(entry) : this.query(entry);
  }

  async table(entry: TableEntry): Promise<TableDescription> {
    const { name, statement, definition } = entry;
    const sink = isSink(definition);
    const { watermark, metrics } = await (sink ? this.#sink(entry) : this.#tableReport(entry));
    return { name, sql: statement, ...shapeOf(definition), options: definition.options, sink, watermark, metrics };
  }

  async query(entry: QueryEntry): Promise<QueryDescription> {
    const { report, lags } = await this.#query(entry);
    const sources = this.#registry.sources(entry);
    const upstream = await Promise.all(sources.map((source) => this.#collect(source)));
    const unanswered = upstream
      .map((status) => status.report.channels.find((channel) => channel.to.id === entry.id)?.failure)
      .find((failure) => failure && !failure.refused && failure.count >= UNANSWERED_PUSHES);
    const unreachable = unanswered && report.status !== "paused" && report.error === null;
    return {
      name: entry.name,
      sql: entry.sql,
      ...shapeOf(entry.definition.result),
      options: entry.options,
      status: unreachable ? "failed" : report.status,
      error: unreachable ? unanswered.error : report.error,
      watermark: report.watermark,
      inputs: sources.map((source, i) => ({
        name: source.name,
        watermark: formatWatermark(report.inputs[i].watermark, schemaOf(source).watermarkType),
        lag: lags[i],
      })),
      waitingFor: report.waitingFor === null ? null : sources[report.waitingFor].name,
      target:
        entry.target === null
          ? null
          : { name: entry.target, ...deliveryTo(this.#registry.relation(entry.target), report) },
      metrics: report.metrics,
    };
  }

  async #sink(entry: TableEntry): Promise<Pick<TableReport, "watermark" | "metrics">> {
    const writers = this.#registry.sources(entry).map((writer) => this.#queryReport(writer));
    const channels = (await Promise.all(writers))
      .flatMap((report) => report.channels)
      .filter(({ to }) => to.id === entry.id);
    return {
      watermark: null,
      metrics: { rowsIn: sum(channels.map(({ offset }) => offset.rowOffset)), rowsWritten: 0, bytes: 0 },
    };
  }

  #tableReport(entry: RelationEntry): Promise<TableReport> {
    return this.#peers.report(addressOf(entry));
  }

  #queryReport(entry: RelationEntry): Promise<QueryReport> {
    return this.#peers.report(addressOf(entry));
  }

  #collect(entry: RelationEntry): Promise<Collected<TaskReport>> {
    return entry.kind === "table" ? this.#table(entry) : this.#query(entry);
  }

  #table(entry: TableEntry): Promise<Collected<TableReport>> {
    return cached(this.#tables, entry.id, async () => {
      const writers = await Promise.all(this.#registry.sources(entry).map((writer) => this.#collect(writer)));
      const lags = writers.map((writer) => sum(writer.lags) + deliveryTo(entry, writer.report).lag);
      return { report: await this.#tableReport(entry), lags };
    });
  }

  #query(entry: QueryEntry): Promise<Collected<QueryReport>> {
    return cached(this.#queries, entry.id, async () => {
      const inputs = await Promise.all(this.#registry.sources(entry).map((input) => this.#collect(input)));
      const report = await this.#queryReport(entry);
      return {
        report,
        lags: inputs.map((input, i) => sum(input.lags) + lagOf(report.inputs[i].offset, input.report.head)),
      };
    });
  }
}

function deliveryTo(target: RelationEntry, { channels, head }: TaskReport): { lag: number; error: string | null } {
  const channel = channels.find(({ to }) => to.id === target.id);
  return { lag: lagOf(channel?.offset ?? null, head), error: channel?.failure?.error ?? null };
}

function shapeOf({ columns, changelogMode, key }: Schema): Pick<Description, "columns" | "changelogMode" | "key"> {
  return {
    columns: columns.map(describeColumn),
    changelogMode,
    key: key?.map((column) => columns[column].name) ?? null,
  };
}

function describeColumn(column: Column | TableColumn): Description["columns"][number] {
  return { name: column.name, type: typeName(column.type), ...("sql" in column && { as: column.sql }) };
}

function cached<T>(known: Map<string, T>, id: string, make: () => T): T {
  const value = known.get(id) ?? make();
  known.set(id, value);
  return value;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
