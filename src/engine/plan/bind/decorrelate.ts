// Decorrelation turns a subquery that refers to an outer scope into the right side of a join with that scope. If only
// filters refer outward, they are pulled up into the join's condition. Otherwise the subquery is computed for each
// distinct value of the outer columns, its domain, as in Neumann and Kemper, "Unnesting Arbitrary Queries" (2015).

import { unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { sameType } from "../../core/types/sql-type.ts";
import {
  argumentsOf,
  column,
  columnsOf,
  conjuncts,
  constant,
  notDistinct,
  rawCall,
  renumber,
  rewriteExpression,
  shift,
  subexpressions,
  uncast,
} from "../expression.ts";
import {
  aggregate,
  columnsAddedByJoin,
  distinct,
  extend,
  filter,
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

/** `right` starts with the subquery's columns. The conditions see the outer node's columns, and then `right`'s. */
export interface JoinSide {
  readonly right: LogicalNode;
  readonly conditions: readonly Expression[];
}

function isOuter(expression: Expression, scopeId: number): expression is Expression & { kind: "outer" } {
  return expression.kind === "outer" && expression.scopeId === scopeId;
}

function outerColumns(expression: Expression, scopeId: number): number[] {
  return subexpressions(expression).flatMap((part) => (isOuter(part, scopeId) ? [part.index] : []));
}

/** Turns the references to this outer scope into references to plain columns. */
function replaceOuter(expression: Expression, scopeId: number, indexOf: (index: number) => number): Expression {
  return rewriteExpression(expression, (part) =>
    isOuter(part, scopeId) ? column(indexOf(part.index), part.type) : undefined,
  );
}

/** `left` is the node of the outer scope, and `scopeId` is that scope's id. */
export function decorrelate(left: LogicalNode, subquery: LogicalNode, scopeId: number): JoinSide {
  // A node is correlated if it, or any node below it, refers to the outer scope.
  const correlated = new Set<LogicalNode>();
  const used = new Set<number>();
  for (const node of walk(subquery)) {
    const own = expressionsOf(node.op).flatMap((expression) => outerColumns(expression, scopeId));
    for (const index of own) used.add(index);
    if (own.length > 0 || node.inputs.some((input) => correlated.has(input))) correlated.add(node);
  }
  const width = left.columns.length;
  const pulled = pullUpFilters(subquery, correlated, scopeId);
  if (pulled !== undefined) {
    const conditions = pulled.conditions.map((each) => replaceOuter(shift(each, width), scopeId, (index) => index));
    return { right: pulled.right, conditions };
  }
  const right = new DomainPushdown(left, [...used], correlated, scopeId).apply(subquery);
  const leftColumns = columnsOf(left.columns);
  const domainColumns = columnsOf(right.columns, width).slice(-used.size);
  return { right, conditions: [...used].map((index, i) => notDistinct(leftColumns[index], domainColumns[i])) };
}

/**
 * Takes the correlated conditions out of a chain of filters and projections. They are given over `right` alone, and
 * still hold their outer references. Undefined if anything else is correlated.
 */
function pullUpFilters(node: LogicalNode, correlated: ReadonlySet<LogicalNode>, scopeId: number): JoinSide | undefined {
  if (!correlated.has(node)) return { right: node, conditions: [] };
  const { op } = node;
  const refersOut = (expression: Expression): boolean => outerColumns(expression, scopeId).length > 0;
  if (op.kind !== "filter" && (op.kind !== "project" || op.expressions.some(refersOut))) return undefined;
  const below = pullUpFilters(node.inputs[0], correlated, scopeId);
  if (below === undefined) return undefined;
  if (op.kind === "project") {
    // The projection passes its input's columns on too, since the conditions read them.
    const right = project(below.right, [...op.expressions, ...columnsOf(below.right.columns)]);
    return { right, conditions: below.conditions.map((each) => shift(each, op.expressions.length)) };
  }
  const parts = conjuncts(op.condition);
  const local = parts.filter((part) => !refersOut(part));
  return { right: filter(below.right, local), conditions: [...below.conditions, ...parts.filter(refersOut)] };
}

/** Pushes a join with the domain down through a subquery, until nothing below it is correlated. */
class DomainPushdown {
  readonly #domain: LogicalNode;
  /** The outer columns that the subquery uses, which are the domain's columns. */
  readonly #used: readonly number[];
  readonly #correlated: ReadonlySet<LogicalNode>;
  readonly #scopeId: number;
  readonly #done = new Map<LogicalNode, LogicalNode>();

  constructor(left: LogicalNode, used: readonly number[], correlated: ReadonlySet<LogicalNode>, scopeId: number) {
    this.#domain = distinct(pick(left, used));
    this.#used = used;
    this.#correlated = correlated;
    this.#scopeId = scopeId;
  }

  /** The node's rows for every value of the domain. The domain's columns come after the node's own. */
  apply(node: LogicalNode): LogicalNode {
    const result = this.#done.get(node) ?? this.#rewrite(node);
    this.#done.set(node, result);
    return result;
  }

  #rewrite(node: LogicalNode): LogicalNode {
    if (!this.#correlated.has(node)) return join("inner", node, this.#domain, []);
    const { op, inputs } = node;
    if (op.kind === "join") return this.#join(node, op.type, op.condition);
    if (op.kind === "union" || op.kind === "setOperation") {
      const sides = inputs.map((input) => this.apply(input));
      return { op, inputs: sides, columns: sides[0].columns };
    }
    const width = inputs[0].columns.length;
    const equated = op.kind === "filter" ? this.#domainFromEqualities(inputs[0], op.condition) : undefined;
    const input = equated ?? this.apply(inputs[0]);
    const domainColumns = indices(this.#used.length, width);
    const skipDomain = (index: number): number => (index < width ? index : index + domainColumns.length);
    const local = mapReferences(op, skipDomain, (each) => this.#readDomain(renumber(each, skipDomain), width));
    const withDomainLast = (extending: LogicalOperation): LogicalNode => {
      const added = node.columns.slice(width);
      const order = [...indices(width), ...indices(added.length, skipDomain(width)), ...domainColumns];
      return pick(extend(input, extending, added, node.at), order);
    };
    switch (local.kind) {
      case "project":
        return project(input, [...local.expressions, ...columnsOf(input.columns).slice(width)]);
      case "aggregate":
        return this.#aggregate(local, input, domainColumns);
      case "filter":
      case "unnest":
        return withDomainLast(local);
      case "analytic":
      case "topN":
        return withDomainLast({ ...local, partition: [...local.partition, ...domainColumns] });
      default:
        throw unsupported("A window or a temporal join in a correlated subquery", node.at);
    }
  }

  /** Points the outer references at the domain's columns, which start at `first`. */
  #readDomain(expression: Expression, first: number): Expression {
    return replaceOuter(expression, this.#scopeId, (index) => first + this.#used.indexOf(index));
  }

  /** If a filter equates every outer column with a column of its input, those replace the join with the domain. */
  #domainFromEqualities(input: LogicalNode, condition: Expression): LogicalNode | undefined {
    if (this.#correlated.has(input)) return undefined;
    const equalities = conjuncts(condition).flatMap((part) => {
      const [a, b] = argumentsOf(part, "=")?.map(uncast) ?? [];
      if (a === undefined || !sameType(a.type, b.type)) return [];
      const [outer, inner] = a.kind === "outer" ? [a, b] : [b, a];
      return isOuter(outer, this.#scopeId) && inner.kind === "column" ? [{ outerIndex: outer.index, inner }] : [];
    });
    const substitutes = this.#used.flatMap(
      (index) => equalities.find((each) => each.outerIndex === index)?.inner ?? [],
    );
    if (substitutes.length < this.#used.length) return undefined;
    return project(input, [...columnsOf(input.columns), ...substitutes]);
  }

  #aggregate({ keys, calls }: LogicalAggregate, input: LogicalNode, domainColumns: readonly number[]): LogicalNode {
    const domainWidth = domainColumns.length;
    const grouped = aggregate(input, [...keys, ...domainColumns], calls);
    if (keys.length > 0) {
      const callColumns = indices(calls.length, keys.length + domainWidth);
      return pick(grouped, [...indices(keys.length), ...callColumns, ...indices(domainWidth, keys.length)]);
    }
    // With no GROUP BY there is a row even for a value that matches nothing, and its counts are zero.
    const domain = columnsOf(this.#domain.columns);
    const groupedColumns = columnsOf(grouped.columns, domainWidth);
    const sameValue = domain.map((value, i) => notDistinct(value, groupedColumns[i]));
    const results = calls.map(({ name }, i) => {
      const result = groupedColumns[domainWidth + i];
      return name === "COUNT" ? rawCall("COALESCE", [result, constant(0, result.type)], result.type) : result;
    });
    return project(join("left", this.#domain, grouped, sameValue), [...results, ...domain]);
  }

  #join(node: LogicalNode, type: JoinType, condition: Expression): LogicalNode {
    const width = node.inputs[0].columns.length;
    const domainWidth = this.#used.length;
    // An unmatched right row must come once for each value of the domain, even if it is not correlated.
    const rightNeedsDomain = this.#correlated.has(node.inputs[1]) || type === "right" || type === "full";
    const left = this.apply(node.inputs[0]);
    const right = rightNeedsDomain ? this.apply(node.inputs[1]) : node.inputs[1];

    const both = columnsOf([...left.columns, ...right.columns]);
    const leftDomain = both.slice(width, width + domainWidth);
    const rightDomain = both.slice(-domainWidth);
    const moved = renumber(condition, (index) => (index < width ? index : index + domainWidth));
    const sameValue = rightNeedsDomain ? leftDomain.map((value, i) => notDistinct(value, rightDomain[i])) : [];
    const joined = { ...join(type, left, right, [this.#readDomain(moved, width), ...sameValue]), at: node.at };

    const outputs = columnsOf(joined.columns);
    const added = outputs.slice(width + domainWidth).slice(0, columnsAddedByJoin(type, node.inputs[1]).length);
    // The domain's value comes from a side that is not padded with NULLs.
    const domain = leftDomain.map((value, i) => {
      if (type === "full") return rawCall("COALESCE", [value, rightDomain[i]], value.type);
      return type === "right" ? rightDomain[i] : value;
    });
    return project(joined, [...outputs.slice(0, width), ...added, ...domain]);
  }
}
