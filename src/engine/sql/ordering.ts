// ORDER BY lists, and the windows of analytic functions.

import { invalid, SqlError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import type { FrameBound, OrderItem, Window } from "./ast.ts";
import { arithmetic, expression } from "./expressions.ts";
import type { Tokens } from "./tokens.ts";

const BOUND_ORDER = ["unboundedPreceding", "preceding", "currentRow", "following", "unboundedFollowing"];
const WINDOW_CLAUSES = ["PARTITION", "ORDER", "ROWS", "RANGE", "GROUPS"];

/** Empty when no ORDER BY comes next. */
export function orderBy(tokens: Tokens): OrderItem[] {
  const items = tokens.acceptPhrase("ORDER", "BY") ? tokens.list(orderItem) : [];
  if (items.length <= LIMITS.columns) return items;
  throw new SqlError(
    "sql_limit",
    `ORDER BY takes at most ${LIMITS.columns} keys.`,
    items[LIMITS.columns].expression.at,
  );
}

function orderItem(tokens: Tokens): OrderItem {
  return {
    expression: expression(tokens),
    descending: tokens.acceptOneOf("ASC", "DESC") === "DESC",
    nulls: tokens.accept("NULLS") ? tokens.expectOneOf("FIRST", "LAST") : null,
  };
}

/** What follows OVER. */
export function windowReference(tokens: Tokens): Window {
  if (tokens.sees("(")) return windowDefinition(tokens);
  return { base: tokens.name("a window, in parentheses or by name"), partitionBy: [], orderBy: [], frame: null };
}

export function windowDefinition(tokens: Tokens): Window {
  tokens.expect("(");
  const hasBase = !WINDOW_CLAUSES.includes(tokens.peek().key) && tokens.seesName() && tokens.peek(1).key !== "BY";
  const window = {
    base: hasBase ? tokens.name() : null,
    partitionBy: tokens.acceptPhrase("PARTITION", "BY") ? tokens.list(expression) : [],
    orderBy: orderBy(tokens),
    frame: frame(tokens),
  };
  tokens.expect(")");
  return window;
}

function frame(tokens: Tokens): Window["frame"] {
  const { at } = tokens;
  tokens.refuse([["GROUPS", "Use ROWS or RANGE."]]);
  const unit = tokens.acceptOneOf("ROWS", "RANGE");
  if (unit === null) return null;
  const between = tokens.accept("BETWEEN");
  const start = frameBound(tokens);
  if (between) tokens.expect("AND");
  const end: FrameBound = between ? frameBound(tokens) : { kind: "currentRow" };
  const isBackward = BOUND_ORDER.indexOf(start.kind) > BOUND_ORDER.indexOf(end.kind);
  if (isBackward || start.kind === "unboundedFollowing" || end.kind === "unboundedPreceding") {
    throw invalid("This frame ends before it starts. Write the earlier bound first.", at);
  }
  if (!tokens.accept("EXCLUDE", "NO", "OTHERS")) tokens.refuse([["EXCLUDE"]]);
  return { unit, start, end };
}

function frameBound(tokens: Tokens): FrameBound {
  if (tokens.acceptPhrase("CURRENT", "ROW")) return { kind: "currentRow" };
  const distance = tokens.accept("UNBOUNDED") ? null : arithmetic(tokens);
  const precedes = tokens.expectOneOf("PRECEDING", "FOLLOWING") === "PRECEDING";
  if (distance === null) return { kind: precedes ? "unboundedPreceding" : "unboundedFollowing" };
  return { kind: precedes ? "preceding" : "following", distance };
}
