// Turns a subquery that refers to an outer block into the right side of a join with it. Where only filters refer
// outward, they become the join's condition. Otherwise the subquery is run once for each distinct value of the outer
// columns, its domain, as in Neumann and Kemper, "Unnesting Arbitrary Queries" (2015).
import { unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { sameType } from "../../core/types/sql-type.ts";
import {
  argumentsOf,
  columnsOf,
  conjuncts,
  constant,
  notDistinct,
  partsOf,
  rawCall,
  renumber,
  rewrite,
  shift,
  uncast,
} from "../expression.ts";
import {
  aggregate,
  distinct,
  extended,
  filter,
  givesRightColumns,
  indices,
  type JoinType,
  join,
  type LogicalAggregate,
  type LogicalNode,
  type LogicalOperation,
  pick,
  project,
  walk,
} from "../logical.ts";
import { expressionsOf, mapReferences } from "../references.ts";

/** `right` starts with the subquery's columns. The conditions see the outer relation's columns, then those. */
export interface JoinSide {
  readonly right: LogicalNode;
  readonly conditions: readonly Expression[];
}

function outerColumns(expression: Expression, block: number): number[] {
  return partsOf(expression).flatMap((part) => (part.kind === "outer" && part.block === block ? [part.index] : []));
}

function bindOuter(expression: Expression, block: number, indexOf: (index: number) => number): Expression {
  return rewrite(expression, (part) =>
    part.kind === "outer" && part.block === block
      ? { kind: "column", index: indexOf(part.index), type: part.type }
      : undefined,
  );
}

export function decorrelate(left: LogicalNode, subquery: LogicalNode, block: number): JoinSide {
  const correlated = new Set<LogicalNode>();
  const used = new Set<number>();
  for (const relation of walk(subquery)) {
    const own = expressionsOf(relation.op).flatMap((expression) => outerColumns(expression, block));
    for (const index of own) used.add(index);
    if (own.length > 0 || relation.inputs.some((input) => correlated.has(input))) correlated.add(relation);
  }
  const width = left.columns.length;
  const lifted = liftFilters(subquery, correlated, block);
  if (lifted !== undefined) {
    const conditions = lifted.conditions.map((each) => bindOuter(shift(each, width), block, (index) => index));
    return { right: lifted.right, conditions };
  }
  const right = new Domain(left, [...used], correlated, block).apply(subquery);
  const [own, theirs] = [columnsOf(left.columns), columnsOf(right.columns, width).slice(-used.size)];
  return { right, conditions: [...used].map((index, i) => notDistinct(own[index], theirs[i])) };
}

/** The conditions are over `right` alone, and still refer outward. */
function liftFilters(relation: LogicalNode, correlated: ReadonlySet<LogicalNode>, block: number): JoinSide | undefined {
  if (!correlated.has(relation)) return { right: relation, conditions: [] };
  const { op } = relation;
  const refers = (expression: Expression): boolean => outerColumns(expression, block).length > 0;
  if (op.kind !== "filter" && (op.kind !== "project" || op.expressions.some(refers))) return undefined;
  const below = liftFilters(relation.inputs[0], correlated, block);
  if (below === undefined) return undefined;
  if (op.kind === "project") {
    const right = project(below.right, [...op.expressions, ...columnsOf(below.right.columns)]);
    return { right, conditions: below.conditions.map((each) => shift(each, op.expressions.length)) };
  }
  const parts = conjuncts(op.condition);
  const local = parts.filter((part) => !refers(part));
  return { right: filter(below.right, local), conditions: [...below.conditions, ...parts.filter(refers)] };
}

class Domain {
  readonly #values: LogicalNode;
  readonly #used: readonly number[];
  readonly #correlated: ReadonlySet<LogicalNode>;
  readonly #block: number;
  readonly #done = new Map<LogicalNode, LogicalNode>();

  constructor(left: LogicalNode, used: readonly number[], correlated: ReadonlySet<LogicalNode>, block: number) {
    this.#values = distinct(pick(left, used));
    this.#used = used;
    this.#correlated = correlated;
    this.#block = block;
  }

  /** The relation's rows for every value of the domain, with that value in further columns. */
  apply(relation: LogicalNode): LogicalNode {
    const result = this.#done.get(relation) ?? this.#rewrite(relation);
    this.#done.set(relation, result);
    return result;
  }

  #rewrite(relation: LogicalNode): LogicalNode {
    if (!this.#correlated.has(relation)) return join("inner", relation, this.#values, []);
    const { op, inputs } = relation;
    if (op.kind === "join") return this.#join(relation, op.type, op.condition);
    if (op.kind === "union" || op.kind === "setOperation") {
      const sides = inputs.map((input) => this.apply(input));
      return { op, inputs: sides, columns: sides[0].columns };
    }
    const width = inputs[0].columns.length;
    const input = (op.kind === "filter" && this.#equated(inputs[0], op.condition)) || this.apply(inputs[0]);
    const own = indices(this.#used.length, width);
    const past = (index: number): number => (index < width ? index : index + own.length);
    const bound = mapReferences(op, past, (expression) => this.#bind(renumber(expression, past), width));
    const widened = (widenedOp: LogicalOperation): LogicalNode => {
      const added = relation.columns.slice(width);
      return pick(extended(input, widenedOp, added, relation.at), [
        ...indices(width),
        ...indices(added.length, past(width)),
        ...own,
      ]);
    };
    switch (bound.kind) {
      case "project":
        return project(input, [...bound.expressions, ...columnsOf(input.columns).slice(width)]);
      case "aggregate":
        return this.#aggregate(bound, input, own);
      case "filter":
      case "unnest":
        return widened(bound);
      case "analytic":
      case "topN":
        return widened({ ...bound, partition: [...bound.partition, ...own] });
      default:
        throw unsupported("A window or a temporal join in a correlated subquery", relation.at);
    }
  }

  #bind(expression: Expression, first: number): Expression {
    return bindOuter(expression, this.#block, (index) => first + this.#used.indexOf(index));
  }

  /** Where a filter equates each outer column with a column of its own, those stand in for the domain. */
  #equated(input: LogicalNode, condition: Expression): LogicalNode | undefined {
    if (this.#correlated.has(input)) return undefined;
    const pairs = conjuncts(condition).flatMap((part) => {
      const [a, b] = argumentsOf(part, "=")?.map(uncast) ?? [];
      return a && sameType(a.type, b.type) ? [[a, b] as const, [b, a] as const] : [];
    });
    const own = this.#used.flatMap((index) => {
      const pair = pairs.find(
        ([a, b]) => a.kind === "outer" && a.block === this.#block && a.index === index && b.kind === "column",
      );
      return pair ? [pair[1]] : [];
    });
    return own.length === this.#used.length ? project(input, [...columnsOf(input.columns), ...own]) : undefined;
  }

  #aggregate({ keys, calls }: LogicalAggregate, input: LogicalNode, own: readonly number[]): LogicalNode {
    const grouped = aggregate(input, [...keys, ...own], calls);
    if (keys.length > 0) {
      return pick(grouped, [
        ...indices(keys.length),
        ...indices(calls.length, keys.length + own.length),
        ...indices(own.length, keys.length),
      ]);
    }
    // With no GROUP BY there is a row even for a value that matches nothing, and its counts are zero.
    const [values, theirs] = [columnsOf(this.#values.columns), columnsOf(grouped.columns, own.length)];
    const same = values.map((value, i) => notDistinct(value, theirs[i]));
    const results = theirs
      .slice(own.length)
      .map((result, i) =>
        calls[i].name === "COUNT" ? rawCall("COALESCE", [result, constant(0, result.type)], result.type) : result,
      );
    return project(join("left", this.#values, grouped, same), [...results, ...values]);
  }

  #join(relation: LogicalNode, type: JoinType, condition: Expression): LogicalNode {
    const [left, right] = relation.inputs;
    const [width, count] = [left.columns.length, this.#used.length];
    const both = this.#correlated.has(right) || type === "right" || type === "full";
    const sides = [this.apply(left), both ? this.apply(right) : right];
    const all = columnsOf([...sides[0].columns, ...sides[1].columns]);
    const [ours, theirs] = [all.slice(width, width + count), all.slice(-count)];
    const moved = renumber(condition, (index) => (index < width ? index : index + count));
    const same = both ? ours.map((value, i) => notDistinct(value, theirs[i])) : [];
    const joined = { ...join(type, sides[0], sides[1], [this.#bind(moved, width), ...same]), at: relation.at };
    const outputs = columnsOf(joined.columns);
    const added = givesRightColumns(type) ? right.columns.length : Number(type === "mark");
    const value = ours.map((own, i) =>
      type === "right" ? theirs[i] : type === "full" ? rawCall("COALESCE", [own, theirs[i]], own.type) : own,
    );
    return project(joined, [
      ...outputs.slice(0, width),
      ...outputs.slice(width + count, width + count + added),
      ...value,
    ]);
  }
}
