// From a query's syntax to its plan: bind, rewrite, lower.

import { invalid } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import type {
  CatalogReader,
  Column,
  Options,
  ResultSchema,
  TemporalFunctionDefinition,
  ViewDefinition,
} from "../core/schema.ts";
import type { Field } from "../core/types/sql-type.ts";
import type { CreateTemporalFunction, CreateView, Name, Query } from "../sql/ast.ts";
import { Binder, tooLarge } from "./bind/binder.ts";
import { findColumn } from "./bind/block.ts";
import { bindNamed, withNames } from "./bind/from.ts";
import { bindInsert, type InsertTarget, upsertKeyFor } from "./bind/insert.ts";
import { bindQuery, bindRelation, type Sorted } from "./bind/query.ts";
import { indices, type LogicalNode, type LogicalOperation, walk } from "./logical.ts";
import { lower } from "./lower/lower.ts";
import { lowerSort, sortsByTime } from "./lower/orderings.ts";
import { covers, type Stream } from "./lower/stream.ts";
import { type QueryOptions, queryOptions } from "./options.ts";
import { PLAN_VERSION, type PlanInput, type QueryPlan } from "./physical.ts";
import { mergeProjections } from "./rewrite/merge-projections.ts";
import { prune } from "./rewrite/prune.ts";
import { pushFilters } from "./rewrite/push-filters.ts";
import { readFields } from "./rewrite/read-fields.ts";
import { share } from "./rewrite/share.ts";
import { sliceWindows } from "./rewrite/slice.ts";

export { explainPlan } from "./explain.ts";

export interface PlanRequest {
  readonly options: Options;
  /** The input ends, as that of a one-shot SELECT does. */
  readonly bounded?: boolean;
  readonly into?: InsertTarget;
}

export function planQuery(
  query: Query,
  catalog: CatalogReader,
  { options, bounded = false, into }: PlanRequest,
): QueryPlan {
  const binder = new Binder(catalog, queryOptions(options));
  if (into === undefined) return planBound(bindQuery(query, binder.root), binder, bounded);
  const plan = planBound(bindInsert(query, into, binder), binder, bounded);
  return bounded ? plan : { ...plan, upsertKey: upsertKeyFor(plan.result, into.table) };
}

export function defineView(
  { name, query, sql, columns }: CreateView,
  catalog: CatalogReader,
  options: Options,
): ViewDefinition {
  const binder = new Binder(catalog, queryOptions(options));
  // Planned as bounded, since it may be read only by one-shot queries.
  const { result, dependencies } = planWhole(withNames(bindRelation(query, binder.root), columns), binder);
  return { kind: "view", name: name.text, sql, columns: result.columns, dependencies };
}

export function defineTemporalFunction(
  statement: CreateTemporalFunction,
  catalog: CatalogReader,
): TemporalFunctionDefinition {
  const binder = new Binder(catalog, queryOptions({}));
  const { result, dependencies } = planWhole(bindNamed(statement.table, binder.root), binder);
  const columnOf = (name: Name): Column => result.columns[findColumn(name, result.columns)];
  const time = columnOf(statement.time);
  if (time.time === undefined) {
    throw invalid(`\`${time.name}\` is not a time attribute. Give its table a WATERMARK FOR it.`, statement.time.at);
  }
  const key = statement.key.map((name) => columnOf(name).name);
  return { kind: "function", name: statement.name.text, table: dependencies[0], time: time.name, key };
}

function planWhole(relation: LogicalNode, binder: Binder): QueryPlan {
  return planBound({ relation, width: relation.columns.length, order: [] }, binder, true);
}

/** Level by level, since the plan may be too deep to recurse through. */
function checkSize(root: LogicalNode): void {
  let level = new Set([root]);
  for (let depth = 0; level.size > 0; depth++) {
    if (depth === LIMITS.planDepth) throw tooLarge();
    level = new Set([...level].flatMap(({ inputs }) => inputs));
  }
  if (walk(root).size > 4 * LIMITS.planNodes) throw tooLarge();
}

function optimize(bound: LogicalNode, options: QueryOptions): LogicalNode {
  checkSize(bound);
  const sliced = sliceWindows(bound, options);
  const filtered = mergeProjections(pushFilters(share(sliced)));
  return share(mergeProjections(prune(readFields(filtered))));
}

function planBound({ relation, width, order }: Sorted, binder: Binder, bounded: boolean): QueryPlan {
  const scans: (LogicalOperation & { kind: "scan" })[] = [];
  const inputOf = (scan: LogicalOperation & { kind: "scan" }): number => {
    const index = scans.findIndex(({ name }) => name === scan.name);
    return index < 0 ? scans.push(scan) - 1 : index;
  };
  // With all of its input at hand, a query has nothing early, late or old.
  const options = bounded
    ? { ...binder.options, earlyFire: false, allowLateness: null, stateTtl: null }
    : binder.options;
  const unsorted = lower(optimize(relation, options), { ...options, bounded, inputOf });
  const inTimeOrder = order.length > 0 && sortsByTime(order, unsorted, bounded);
  const root = inTimeOrder ? lowerSort(order, unsorted) : unsorted;
  const streams = [...walk(root)];
  if (streams.length > LIMITS.planNodes) throw tooLarge();

  const under = (kind: string, input: number): boolean =>
    streams
      .flatMap((stream) => (stream.operation.kind === kind ? [...walk(stream.inputs[1])] : []))
      .some(({ operation }) => operation.kind === "source" && operation.input === input);
  const inputs = scans.map(({ name, schema: { columns, watermarkType } }, i): PlanInput => {
    return { name, columns, watermarkType, buildSide: under("lookupJoin", i), versioned: under("temporalJoin", i) };
  });
  const nodes = streams.map(({ operation, inputs, columns, appendOnly, processingTime = false }) => {
    return { operation, inputs: inputs.map((input) => streams.indexOf(input)), columns, appendOnly, processingTime };
  });
  const result = resultOf(root, relation.columns, width, inTimeOrder ? [] : order, inputs);
  const { timeZone, stateTtl } = options;
  const dependencies = [...binder.dependencies];
  return {
    version: PLAN_VERSION,
    inputs,
    dependencies,
    nodes,
    result,
    bounded,
    timeZone,
    stateTtl,
    upsertKey: null,
  };
}

function resultOf(
  root: Stream,
  fields: readonly Field[],
  width: number,
  order: ResultSchema["order"],
  inputs: readonly PlanInput[],
): ResultSchema {
  const taken = new Set<string>();
  const columns = fields.slice(0, width).map(({ name: wanted, type }, i): Column => {
    // Rows are objects, so a repeated name gets a number, as in Flink.
    let name = wanted;
    for (let n = 0; taken.has(name); n++) name = `${wanted}${n}`;
    taken.add(name);
    return order.length > 0
      ? { name, type }
      : { name, type, time: root.columns[i].time, window: root.columns[i].window };
  });
  const timed = inputs.filter((input) => input.watermarkType !== null);
  return {
    columns,
    hidden: order.length > 0 ? fields.slice(width) : [],
    order,
    changelogMode: root.appendOnly && order.length === 0 ? "append" : "updating",
    key: root.keys.find((key) => covers(indices(width), key)) ?? null,
    watermarkType: (timed.find((input) => !input.buildSide) ?? timed.at(0))?.watermarkType ?? null,
  };
}
