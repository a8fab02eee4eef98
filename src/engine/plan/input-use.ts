// How little of its inputs a bounded plan can do with: only rows with certain values, or only the first rows. Both are
// read off the physical plan, which keeps its filters and limits. So an input that sends more does no harm.

import type { Expression } from "../core/expression.ts";
import type { Value } from "../core/types/value.ts";
import { argumentsOf, constantValue, plainColumn } from "./expression.ts";
import type { PhysicalOperation, PlanNode, QueryPlan } from "./physical.ts";

/** A row is of use only if this column equals one of the values, none of which is NULL. */
export interface ColumnValues {
  readonly column: number;
  readonly values: readonly Value[];
}

/** By column, all the values that it can have. A column that is left out can have any. */
type Domains = ReadonlyMap<number, readonly Value[]>;

const ANY_VALUES: Domains = new Map();

/** The values that the plan's filters require of an input's columns. */
export function requiredValues({ nodes, inputs }: QueryPlan, input: number): ColumnValues[] {
  if (inputs[input].versioned) return [];
  const wanted = nodes.flatMap(({ operation }, id) => {
    if (operation.kind !== "source" || operation.input !== input) return [];
    const readers = nodes.filter((node) => node.inputs.includes(id));
    const domains = either(readers.map((reader) => domainsOfReader(reader.operation)));
    const wholeColumns = [...domains].filter(([field]) => operation.fields[field].length === 1);
    return [new Map(wholeColumns.map(([field, values]) => [operation.fields[field][0], values]))];
  });
  return [...either(wanted)].map(([column, values]) => ({ column, values }));
}

function domainsOfReader(reader: PhysicalOperation): Domains {
  return reader.kind === "calc" && reader.condition !== null ? domainsOf(reader.condition) : ANY_VALUES;
}

/** What holds for every row that meets the condition. */
function domainsOf(condition: Expression): Domains {
  const factors = argumentsOf(condition, "AND");
  if (factors) return both(factors.map(domainsOf));
  const branches = argumentsOf(condition, "OR");
  if (branches) return either(branches.map(domainsOf));
  const equal = argumentsOf(condition, "=");
  const [subject, ...items] =
    argumentsOf(condition, "IN") ?? (equal?.[0].kind === "constant" ? equal.toReversed() : equal) ?? [];
  // A plain column is under no cast that changes a value, so the constants have the form of the column's own values.
  const column = subject && plainColumn(subject);
  const values = items.map(constantValue);
  if (column === undefined || !values.every((value) => value !== undefined)) return ANY_VALUES;
  return new Map([[column, values.filter((value) => value !== null)]]);
}

/** Of several lists for one column, any would do, so the shortest is kept. */
function both(parts: readonly Domains[]): Domains {
  const longestFirst = parts.flatMap((part) => [...part]).sort(([, a], [, b]) => b.length - a.length);
  return new Map(longestFirst);
}

function either(parts: readonly Domains[]): Domains {
  const columns = [...(parts.at(0)?.keys() ?? [])].filter((column) => parts.every((part) => part.has(column)));
  return new Map(columns.map((column) => [column, parts.flatMap((part) => part.get(column) ?? [])]));
}

/** Whether an operator that gets only inserts gives only inserts, and gives each as soon as it has the rows for it. */
export function isPipelined(operation: PhysicalOperation): boolean {
  if (operation.kind === "join") return operation.type === "inner";
  return ["source", "values", "calc", "union", "unnest"].includes(operation.kind);
}

/** For each node that is a LIMIT whose first rows are final, how many rows it can give. */
export function finalLimits({ nodes, inputs }: QueryPlan): Map<number, number> {
  const onlyInserts: boolean[] = [];
  const limits = new Map<number, number>();
  for (const [id, node] of nodes.entries()) {
    const { operation } = node;
    // An input is read as a snapshot, unless its versions are needed.
    const takesOnlyInserts =
      operation.kind === "source" ? !inputs[operation.input].versioned : node.inputs.every((each) => onlyInserts[each]);
    const limit = takesOnlyInserts ? arrivalLimitOf(node) : null;
    if (limit !== null) limits.set(id, limit);
    onlyInserts.push(limit !== null || (takesOnlyInserts && isPipelined(operation)));
  }
  return limits;
}

function arrivalLimitOf({ operation: op }: PlanNode): number | null {
  if (op.kind === "keepFirst") return op.partition.length === 0 && op.time === null ? 1 : null;
  if (op.kind !== "topN" || op.ranking !== "ROW_NUMBER" || op.last === null) return null;
  const isByArrival = op.partition.length === 0 && op.order.length === 0 && op.ties === "earliest";
  return isByArrival ? op.last - op.offset : null;
}

/** The inputs whose rows can still reach the result, when the nodes that are `isFull` give no more. */
export function neededInputs({ nodes }: QueryPlan, isFull: (node: number) => boolean): Set<number> {
  const neededNodes = new Set([nodes.length - 1]);
  const needed = new Set<number>();
  // The loop also visits the nodes that it adds.
  for (const id of neededNodes) {
    const { operation, inputs } = nodes[id];
    if (operation.kind === "source") needed.add(operation.input);
    if (!isFull(id)) for (const input of inputs) neededNodes.add(input);
  }
  return needed;
}
