// Descriptions. Each object is asked once, and only after all that is upstream of it has answered. So a lag of 0
// proves that the query has all that was acknowledged, at any depth upstream, when the survey began.
import { isSink } from "../../engine/connectors/names.ts";
import type { Column, Schema, TableColumn } from "../../engine/core/schema.ts";
import { typeName } from "../../engine/core/types/sql-type.ts";
import { formatWatermark } from "../../engine/formats/output.ts";
import { lagOf } from "../rpc/delivery.ts";
import type { Peers, QueryReport, TableReport } from "../rpc/peers.ts";
import { ask } from "../rpc/refusal.ts";
import type { Description, QueryDescription, TableDescription } from "../rpc/worker-calls.ts";
import { type QueryEntry, type Registry, type RelationEntry, schemaOf, type TableEntry } from "./registry.ts";

/** A query that has not answered this many pushes in a row counts as failed: its steps may be ending its object. */
const UNANSWERED_PUSHES = 4;

interface Finding<Report> {
  readonly report: Report;
  /** Rows upstream that have yet to arrive here, by source. */
  readonly lags: readonly number[];
}

export class Survey {
  readonly #registry: Registry;
  readonly #peers: Peers;
  readonly #tables = new Map<string, Promise<Finding<TableReport>>>();
  readonly #queries = new Map<string, Promise<Finding<QueryReport>>>();

  constructor(registry: Registry, peers: Peers) {
    this.#registry = registry;
    this.#peers = peers;
  }

  describe(entry: RelationEntry): Promise<Description> {
    return entry.kind === "table" ? this.table(entry) : this.query(entry);
  }

  async table(entry: TableEntry): Promise<TableDescription> {
    const { name, id, statement, definition } = entry;
    const sink = isSink(definition);
    const { watermark, metrics } = await (sink ? this.#sink(entry) : ask(() => this.#peers.table(name).report(id)));
    return { name, sql: statement, ...shapeOf(definition), options: definition.options, sink, watermark, metrics };
  }

  async query(entry: QueryEntry): Promise<QueryDescription> {
    const { report, lags } = await this.#query(entry);
    const sources = this.#registry.sources(entry);
    const findings = await Promise.all(sources.map((source) => this.#finding(source)));
    const silence = findings
      .map((finding) => finding.report.links.find((link) => link.to.id === entry.id)?.failure)
      .find((failure) => failure && !failure.refused && failure.count >= UNANSWERED_PUSHES);
    const unreachable = silence && report.status !== "paused" && report.error === null;
    return {
      name: entry.name,
      sql: entry.sql,
      ...shapeOf(entry.definition.result),
      options: entry.options,
      status: unreachable ? "failed" : report.status,
      error: unreachable ? silence.error : report.error,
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
          : { name: entry.target, ...towards(this.#registry.relation(entry.target), report) },
      metrics: report.metrics,
    };
  }

  async #sink(entry: TableEntry): Promise<Pick<TableReport, "watermark" | "metrics">> {
    const writers = this.#registry.sources(entry).map(({ name, id }) => ask(() => this.#peers.query(name).report(id)));
    const links = (await Promise.all(writers)).flatMap((report) => report.links).filter(({ to }) => to.id === entry.id);
    return {
      watermark: null,
      metrics: { rowsIn: sum(links.map(({ offset }) => offset.rows)), rowsWritten: 0, bytes: 0 },
    };
  }

  #finding(entry: RelationEntry): Promise<Finding<TableReport | QueryReport>> {
    return entry.kind === "table" ? this.#table(entry) : this.#query(entry);
  }

  #table(entry: TableEntry): Promise<Finding<TableReport>> {
    return once(this.#tables, entry.id, async () => {
      const writers = await Promise.all(this.#registry.sources(entry).map((writer) => this.#finding(writer)));
      const lags = writers.map((writer) => sum(writer.lags) + towards(entry, writer.report).lag);
      return { report: await ask(() => this.#peers.table(entry.name).report(entry.id)), lags };
    });
  }

  #query(entry: QueryEntry): Promise<Finding<QueryReport>> {
    return once(this.#queries, entry.id, async () => {
      const inputs = await Promise.all(this.#registry.sources(entry).map((input) => this.#finding(input)));
      const report = await ask(() => this.#peers.query(entry.name).report(entry.id));
      return {
        report,
        lags: inputs.map((input, i) => sum(input.lags) + lagOf(report.inputs[i].offset, input.report.head)),
      };
    });
  }
}

function towards(
  target: RelationEntry,
  { links, head }: TableReport | QueryReport,
): { lag: number; error: string | null } {
  const link = links.find(({ to }) => to.id === target.id);
  return { lag: lagOf(link?.offset ?? null, head), error: link?.failure?.error ?? null };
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

function once<T>(known: Map<string, T>, id: string, make: () => T): T {
  const value = known.get(id) ?? make();
  known.set(id, value);
  return value;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
