// Moves each condition as far down as it keeps its meaning, so that operators see and store fewer rows.

import type { Expression } from "../../core/expression.ts";
import { sameForm } from "../../core/types/coercion.ts";
import { isString } from "../../core/types/sql-type.ts";
import {
  allOf,
  conjuncts,
  isVolatile,
  partsOf,
  plainColumn,
  renumber,
  shift,
  substitute,
  usedColumns,
} from "../expression.ts";
import { filter, givesRightColumns, type JoinType, type LogicalNode, sharedRelations } from "../logical.ts";
import { factored, reordered } from "./join-conditions.ts";
import { boundedRanking } from "./top-n.ts";

type Conditions = readonly Expression[];

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">=", "BETWEEN"];
/** Substituting a projection into a condition copies expressions, and nested views could double them each time. */
const MAX_PARTS = 200;

/** It may be guarded by a join or by another condition, so it must not meet more rows than it was written for. */
function mayFail(condition: Expression): boolean {
  return partsOf(condition).some((part) => {
    if (part.kind !== "call") return false;
    const [first, second] = part.args;
    if (part.name === "CAST") return isString(first.type) && !sameForm(first.type, part.type);
    return part.name === "$SINGLE" || ((part.name === "/" || part.name === "%") && second.kind !== "constant");
  });
}

/** It cannot be true when these columns are all NULL. */
function rejectsNulls(condition: Expression, isPadded: (index: number) => boolean): boolean {
  if (condition.kind !== "call" || !COMPARISONS.includes(condition.name)) return false;
  return condition.args.some((arg) => {
    const index = plainColumn(arg.kind === "call" && arg.name === "CAST" ? arg.args[0] : arg);
    return index !== undefined && isPadded(index);
  });
}

function split(conditions: Conditions, test: (condition: Expression) => boolean): [Expression[], Expression[]] {
  return [conditions.filter(test), conditions.filter((condition) => !test(condition))];
}

function within(test: (index: number) => boolean): (condition: Expression) => boolean {
  return (condition) => !mayFail(condition) && !isVolatile(condition) && usedColumns(condition).every(test);
}

function splitUp(condition: Expression): Expression[] {
  const isMovable = within(() => true);
  return conjuncts(condition).flatMap((each) => factored(each, isMovable));
}

export function pushFilters(root: LogicalNode): LogicalNode {
  return new Pusher(root).push(root, []);
}

class Pusher {
  readonly #shared: ReadonlySet<LogicalNode>;
  readonly #done = new Map<LogicalNode, LogicalNode>();

  constructor(root: LogicalNode) {
    this.#shared = sharedRelations(root);
  }

  push(relation: LogicalNode, conditions: Conditions): LogicalNode {
    if (!this.#shared.has(relation) || isCheap(relation)) return this.#into(relation, conditions);
    const result = this.#done.get(relation) ?? this.#into(relation, []);
    this.#done.set(relation, result);
    return filter(result, conditions);
  }

  #into(relation: LogicalNode, conditions: Conditions): LogicalNode {
    const { op, inputs } = relation;
    const width = inputs[0]?.columns.length ?? 0;
    const through = (
      [below, above]: [Conditions, Conditions],
      map = (each: Expression): Expression => each,
    ): LogicalNode => filter({ ...relation, inputs: inputs.map((input) => this.push(input, below.map(map))) }, above);
    const onColumns = (test: (index: number) => boolean): [Conditions, Conditions] => split(conditions, within(test));
    switch (op.kind) {
      case "scan":
      case "values":
        return filter({ ...relation }, conditions);
      case "filter":
        return this.push(inputs[0], [...splitUp(op.condition), ...conditions]);
      case "project": {
        const inline = (condition: Expression): Expression => substitute(condition, op.expressions);
        const movable = (condition: Expression): boolean =>
          usedColumns(condition).every((index) => op.expressions[index].kind === "column") ||
          (!isVolatile(inline(condition)) &&
            !mayFail(inline(condition)) &&
            partsOf(inline(condition)).length <= MAX_PARTS);
        return through(split(conditions, movable), inline);
      }
      case "union":
        return through([conditions, []]);
      case "setOperation":
        return through(onColumns(() => true));
      case "aggregate": {
        // Below a sliced aggregate, the bounds are not yet those of the window.
        const movable = op.keys.length > 0 && op.slices === null;
        const parts = split(conditions, (condition) => movable && within((index) => index < op.keys.length)(condition));
        return through(parts, (condition) => renumber(condition, (index) => op.keys[index]));
      }
      case "analytic": {
        const bounded = boundedRanking(relation, op, conditions);
        if (bounded !== undefined) return filter(bounded.above(this.push(bounded.topN, [])), bounded.conditions);
        return through(onColumns((index) => op.partition.includes(index)));
      }
      case "topN":
        return through(onColumns((index) => op.partition.includes(index)));
      case "unnest":
        return through(onColumns((index) => index < width));
      case "window":
        return through(
          onColumns((index) =>
            op.shape.kind === "SESSION" && !op.sliced ? op.partition.includes(index) : index < width,
          ),
        );
      case "temporalJoin": {
        // A filter on the versions would bring back an older one.
        const [left, rest] = onColumns((index) => index < width);
        const [inside, above] = split(rest, (condition) => op.type === "inner" && !isVolatile(condition));
        const sides = [this.push(inputs[0], left), this.push(inputs[1], [])];
        return filter(
          { ...relation, op: { ...op, condition: allOf([...conjuncts(op.condition), ...inside]) }, inputs: sides },
          above,
        );
      }
      case "join": {
        const better = reordered(relation, conditions, this.#shared);
        return better ? this.push(better, []) : this.#intoJoin(relation, op.type, splitUp(op.condition), conditions);
      }
    }
  }

  #intoJoin(relation: LogicalNode, written: JoinType, on: Conditions, where: Conditions): LogicalNode {
    const [left, right] = relation.inputs;
    const width = left.columns.length;
    const [isLeft, isRight] = [(index: number): boolean => index < width, (index: number): boolean => index >= width];
    const padsRight = (written === "left" || written === "full") && !where.some((each) => rejectsNulls(each, isRight));
    const padsLeft = (written === "right" || written === "full") && !where.some((each) => rejectsNulls(each, isLeft));
    const isFilter = !givesRightColumns(written);
    const type = isFilter ? written : padsRight ? (padsLeft ? "full" : "left") : padsLeft ? "right" : "inner";

    const [joining, outside] = split(where, (condition) => type === "inner" && !isVolatile(condition));
    const [whereLeft, whereRest] = split(outside, (condition) => !padsLeft && within(isLeft)(condition));
    const [whereRight, above] = split(whereRest, (condition) => type === "right" && within(isRight)(condition));
    const keepsLeft = padsRight || type === "anti" || type === "mark";
    const [onLeft, onRest] = split([...on, ...joining], (condition) => !keepsLeft && within(isLeft)(condition));
    const [onRight, kept] = split(onRest, (condition) => !padsLeft && within(isRight)(condition));
    const forRight = [...onRight, ...whereRight].map((condition) => shift(condition, -width));
    const inputs = [this.push(left, [...onLeft, ...whereLeft]), this.push(right, forRight)];
    return filter({ ...relation, op: { kind: "join", type, condition: allOf(kept) }, inputs }, above);
  }
}

/** It holds no state and gives the same rows each time, so a copy of it costs less than sharing it unfiltered. */
function isCheap({ op, inputs }: LogicalNode): boolean {
  if (op.kind === "project")
    return !op.expressions.some((each) => isVolatile(each) || mayFail(each)) && isCheap(inputs[0]);
  return op.kind === "scan";
}
