// Filter pushdown: moves each condition as far down as it keeps its meaning, so that operators store fewer rows.

import type { Expression } from "../../core/expression.ts";
import { sameForm } from "../../core/types/coercion.ts";
import { isString } from "../../core/types/sql-type.ts";
import {
  allOf,
  argumentsOf,
  conjuncts,
  isVolatile,
  plainColumn,
  rawCall,
  renumber,
  sameExpression,
  shift,
  subexpressions,
  substitute,
  usedColumns,
} from "../expression.ts";
import {
  filter,
  givesRightColumns,
  type JoinType,
  type LogicalNode,
  padsLeft,
  padsRight,
  sharedNodes,
} from "../logical.ts";
import type { PlanSize } from "../size.ts";
import { reorderJoins } from "./reorder-joins.ts";
import { asTopN } from "./top-n.ts";

type Conditions = readonly Expression[];
type ColumnTest = (index: number) => boolean;

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">=", "BETWEEN"];
/** Substituting a projection into a condition copies expressions, and nested views could double them each time. */
const MAX_PARTS = 200;

/** A condition that can fail may rely on a join or another condition to remove bad rows, so it must not move down. */
function mayFail(condition: Expression): boolean {
  return subexpressions(condition).some((part) => {
    if (part.kind !== "call") return false;
    const [first, second] = part.args;
    if (part.name === "CAST") return isString(first.type) && !sameForm(first.type, part.type);
    return part.name === "$SINGLE" || ((part.name === "/" || part.name === "%") && second.kind !== "constant");
  });
}

/** Whether the condition cannot be true for a row in which the `isPadded` columns are NULL. */
function rejectsNulls(condition: Expression, isPadded: ColumnTest): boolean {
  if (condition.kind !== "call" || !COMPARISONS.includes(condition.name)) return false;
  return condition.args.some((arg) => {
    const index = plainColumn(arg.kind === "call" && arg.name === "CAST" ? arg.args[0] : arg);
    return index !== undefined && isPadded(index);
  });
}

/** Whether the condition reads only such columns, and is safe to evaluate earlier and on more rows. */
function canPush(condition: Expression, isAllowed: ColumnTest = () => true): boolean {
  return !mayFail(condition) && !isVolatile(condition) && usedColumns(condition).every(isAllowed);
}

function canPushThroughProjection(condition: Expression, expressions: readonly Expression[]): boolean {
  if (usedColumns(condition).every((index) => expressions[index].kind === "column")) return true;
  const inlined = substitute(condition, expressions);
  return canPush(inlined) && subexpressions(inlined).length <= MAX_PARTS;
}

/** Those that pass the test, and the others. */
function split(conditions: Conditions, test: (condition: Expression) => boolean): [Conditions, Conditions] {
  return [conditions.filter(test), conditions.filter((condition) => !test(condition))];
}

/** `(a AND b) OR (a AND c)` becomes `a` and `b OR c`, so that `a` can be pushed down or become a join key. */
function pullFactors(condition: Expression): Expression[] {
  const branches = argumentsOf(condition, "OR")?.map(conjuncts) ?? [];
  const isIn = (parts: Conditions, part: Expression): boolean => parts.some((each) => sameExpression(each, part));
  const factors = (branches.at(0) ?? []).filter((part) => canPush(part) && branches.every((each) => isIn(each, part)));
  if (factors.length === 0) return [condition];
  const rests = branches.map((parts) => parts.filter((part) => !isIn(factors, part)));
  return rests.some((rest) => rest.length === 0) ? factors : [...factors, rawCall("OR", rests.map(allOf))];
}

function factoredConjuncts(condition: Expression): Expression[] {
  return conjuncts(condition).flatMap(pullFactors);
}

/** An outer join need not pad a side with NULLs if a condition above it would reject every such row. */
function simplifyJoinType(type: JoinType, where: Conditions, isLeft: ColumnTest, isRight: ColumnTest): JoinType {
  if (!givesRightColumns(type)) return type;
  const keepsLeft = padsRight(type) && !where.some((each) => rejectsNulls(each, isRight));
  const keepsRight = padsLeft(type) && !where.some((each) => rejectsNulls(each, isLeft));
  if (keepsLeft) return keepsRight ? "full" : "left";
  return keepsRight ? "right" : "inner";
}

/** A scan under deterministic projections has no state, so copying it costs less than sharing it unfiltered. */
function isCheapToCopy({ op, inputs }: LogicalNode): boolean {
  if (op.kind !== "project") return op.kind === "scan";
  return op.expressions.every((each) => canPush(each)) && isCheapToCopy(inputs[0]);
}

export function pushDownFilters(root: LogicalNode, size: PlanSize): LogicalNode {
  return new FilterPushdown(root, size).push(root, []);
}

class FilterPushdown {
  readonly #shared: ReadonlySet<LogicalNode>;
  readonly #size: PlanSize;
  readonly #done = new Map<LogicalNode, LogicalNode>();

  constructor(root: LogicalNode, size: PlanSize) {
    this.#size = size;
    this.#shared = sharedNodes(root);
  }

  /** The node's rows that meet the conditions. They stop above a shared node, whose other readers need all its rows. */
  push(node: LogicalNode, conditions: Conditions): LogicalNode {
    const pushed =
      !this.#shared.has(node) || isCheapToCopy(node)
        ? this.#pushInto(node, conditions)
        : this.#stopAbove(node, conditions);
    // Each branch of a union gets its own copy of a condition.
    this.#size.add(pushed);
    return pushed;
  }

  #stopAbove(node: LogicalNode, conditions: Conditions): LogicalNode {
    const result = this.#done.get(node) ?? this.#pushInto(node, []);
    this.#done.set(node, result);
    return filter(result, conditions);
  }

  #pushInto(node: LogicalNode, conditions: Conditions): LogicalNode {
    const { op, inputs } = node;
    const isInputColumn: ColumnTest = (index) => index < inputs[0].columns.length;
    const rebuild = (below: Conditions, above: Conditions): LogicalNode =>
      filter({ ...node, inputs: inputs.map((input) => this.push(input, below)) }, above);
    const pushThoseOn = (isAllowed: ColumnTest): LogicalNode =>
      rebuild(...split(conditions, (each) => canPush(each, isAllowed)));
    switch (op.kind) {
      case "scan":
      case "values":
        // The copy makes each reader's scan a node of its own, so that its columns are pruned for that reader alone.
        return filter({ ...node }, conditions);
      case "filter":
        return this.push(inputs[0], [...factoredConjuncts(op.condition), ...conditions]);
      case "project": {
        const [below, above] = split(conditions, (each) => canPushThroughProjection(each, op.expressions));
        const inlined = below.map((each) => substitute(each, op.expressions));
        return rebuild(inlined, above);
      }
      case "union":
        return rebuild(conditions, []);
      case "setOperation":
        return pushThoseOn(() => true);
      case "aggregate": {
        // With no keys there is a row even for no input. Below a sliced aggregate, the bounds are those of a slice.
        if (op.keys.length === 0 || op.slices !== null) return rebuild([], conditions);
        const [below, above] = split(conditions, (each) => canPush(each, (index) => index < op.keys.length));
        const renumbered = below.map((each) => renumber(each, (index) => op.keys[index]));
        return rebuild(renumbered, above);
      }
      case "analytic": {
        const rewritten = asTopN(node, op, conditions);
        if (rewritten === undefined) return pushThoseOn((index) => op.partition.includes(index));
        return filter(rewritten.addRanks(this.push(rewritten.topN, [])), rewritten.remaining);
      }
      case "topN":
        return pushThoseOn((index) => op.partition.includes(index));
      case "unnest":
        return pushThoseOn(isInputColumn);
      case "window":
        // Every row of a partition bears on the bounds of its sessions.
        if (op.shape.kind === "SESSION" && !op.sliced) return pushThoseOn((index) => op.partition.includes(index));
        return pushThoseOn(isInputColumn);
      case "temporalJoin": {
        // Nothing goes to the right side: without its latest version, a key would match an older one.
        const [onLeft, rest] = split(conditions, (each) => canPush(each, isInputColumn));
        const [inJoin, above] = split(rest, (each) => op.type === "inner" && !isVolatile(each));
        const condition = allOf([...conjuncts(op.condition), ...inJoin]);
        const sides = [this.push(inputs[0], onLeft), this.push(inputs[1], [])];
        return filter({ ...node, op: { ...op, condition }, inputs: sides }, above);
      }
      case "join": {
        const reordered = reorderJoins(node, conditions, this.#shared);
        if (reordered !== undefined) return this.push(reordered, []);
        return this.#pushIntoJoin(node, op.type, factoredConjuncts(op.condition), conditions);
      }
    }
  }

  #pushIntoJoin(node: LogicalNode, writtenType: JoinType, on: Conditions, where: Conditions): LogicalNode {
    const [left, right] = node.inputs;
    const width = left.columns.length;
    const isLeft: ColumnTest = (index) => index < width;
    const isRight: ColumnTest = (index) => index >= width;
    const type = simplifyJoinType(writtenType, where, isLeft, isRight);

    // For an inner join, WHERE is the same as ON. Otherwise it can go only to a side that is never padded with NULLs.
    const [whereAsOn, whereOutside] = split(where, (each) => type === "inner" && !isVolatile(each));
    const [whereLeft, whereRest] = split(whereOutside, (each) => !padsLeft(type) && canPush(each, isLeft));
    const [whereRight, above] = split(whereRest, (each) => type === "right" && canPush(each, isRight));

    // ON can go only to a side whose unmatched rows are dropped.
    const keepsUnmatchedLeft = padsRight(type) || type === "anti" || type === "mark";
    const [onLeft, onRest] = split([...on, ...whereAsOn], (each) => !keepsUnmatchedLeft && canPush(each, isLeft));
    const [onRight, inJoin] = split(onRest, (each) => !padsLeft(type) && canPush(each, isRight));

    const forRight = [...onRight, ...whereRight].map((each) => shift(each, -width));
    const inputs = [this.push(left, [...onLeft, ...whereLeft]), this.push(right, forRight)];
    return filter({ ...node, op: { kind: "join", type, condition: allOf(inJoin) }, inputs }, above);
  }
}
