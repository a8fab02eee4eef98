// Expressions. Operators are parsed by precedence climbing, and become calls.

import { type Position, unsupported } from "../core/errors.ts";
import type { DatetimeForm, Expr, Literal, Name } from "./ast.ts";
import { functionCall } from "./calls.ts";
import { intervalLiteral, seesIntervalLiteral, seesUnit, unitInterval } from "./intervals.ts";
import { query, seesQuery } from "./queries.ts";
import type { Refusals, Tokens } from "./tokens.ts";

// Flink's precedences, lowest first. As in Flink, `||` binds as tightly as `*`.
const OR = 1;
const AND = 2;
const NOT = 3;
const IS = 4;
const COMPARISON = 5;
const PREDICATE = 6;
const SUM = 7;
const PRODUCT = 8;
const SIGN = 9;

const PREDICATES = ["BETWEEN", "IN", "LIKE", "ILIKE", "RLIKE", "SIMILAR"];
const PRECEDENCES = new Map<string, number>([
  ["OR", OR],
  ["AND", AND],
  ["IS", IS],
  ...["=", "==", "<>", "!=", "<", "<=", ">", ">=", "<=>"].map((key) => [key, COMPARISON] as const),
  ...[...PREDICATES, "NOT"].map((key) => [key, PREDICATE] as const),
  ...["+", "-"].map((key) => [key, SUM] as const),
  ...["*", "/", "%", "||"].map((key) => [key, PRODUCT] as const),
]);
const SYNONYMS: Readonly<Record<string, string>> = { "==": "=", "!=": "<>", RLIKE: "REGEXP", SIMILAR: "SIMILAR TO" };

const REFUSED_OPERATORS: Refusals = [
  ["::", "Write CAST(value AS type)."],
  ["AT TIME ZONE", "Use CONVERT_TZ, or set 'table.local-time-zone'."],
  ["COLLATE", "Strings compare by code point. Use LOWER to ignore case."],
  ["OVERLAPS", "Compare the bounds: start1 <= end2 AND start2 <= end1."],
  ["MEMBER OF", "Use ARRAY_CONTAINS."],
  ["UESCAPE", "Use the backslash."],
];

const CONSTANTS: Readonly<Record<string, Literal["form"]>> = { NULL: "null", TRUE: "true", FALSE: "false" };
const DATETIMES: Readonly<Record<string, DatetimeForm>> = {
  DATE: "date",
  TIME: "time",
  TIMESTAMP: "timestamp",
  TIMESTAMP_LTZ: "timestamp_ltz",
};
const TIME_KEYWORDS = new Set(["CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "LOCALTIME", "LOCALTIMESTAMP"]);

export function call(name: string, args: readonly Expr[], at: Position): Expr {
  return { kind: "call", name, args, at };
}

export function literal(form: Literal["form"], text: string, at: Position): Expr {
  return { kind: "literal", form, text, at };
}

export function expression(tokens: Tokens): Expr {
  return expressionAbove(tokens, 0);
}

/** An expression that stops before any comparison or predicate, such as the IN of POSITION. */
export function arithmetic(tokens: Tokens): Expr {
  return expressionAbove(tokens, PREDICATE);
}

/** `(a, b)` or `ROW(a, b)` as its items, and any other expression alone. */
export function expressionOrRow(tokens: Tokens): readonly Expr[] {
  const { at } = tokens;
  const parsed = expression(tokens);
  return parsed.kind === "call" && parsed.name === "ROW" && parsed.at === at ? parsed.args : [parsed];
}

function negatedIf(negated: boolean, test: Expr): Expr {
  return negated ? call("NOT", [test], test.at) : test;
}

/** An expression that stops before any operator whose precedence is `floor` or lower. */
function expressionAbove(tokens: Tokens, floor: number): Expr {
  return tokens.nested(() => {
    let left = prefixed(tokens);
    for (;;) {
      tokens.refuse(REFUSED_OPERATORS);
      const precedence = PRECEDENCES.get(tokens.peek().key) ?? 0;
      if (precedence <= floor) return left;
      left = infix(tokens, left, precedence);
    }
  });
}

function prefixed(tokens: Tokens): Expr {
  const { key, at } = tokens.peek();
  if (key !== "NOT" && key !== "-" && key !== "+") return postfixed(tokens);
  tokens.next();
  const operand = expressionAbove(tokens, key === "NOT" ? NOT : SIGN);
  return key === "+" ? operand : call(key === "-" ? "NEGATE" : key, [operand], at);
}

function infix(tokens: Tokens, left: Expr, precedence: number): Expr {
  if (precedence === PREDICATE) return negatedIf(tokens.accept("NOT"), predicate(tokens, left));
  const { key, at } = tokens.next();
  if (precedence === IS) return negatedIf(tokens.accept("NOT"), isTest(tokens, left, at));
  if (key === "<=>") return negatedIf(true, call("IS DISTINCT FROM", [left, expressionAbove(tokens, precedence)], at));
  const name = SYNONYMS[key] ?? key;
  if (precedence === COMPARISON && (tokens.sees("ALL") || tokens.sees("ANY", "(") || tokens.sees("SOME", "("))) {
    const all = tokens.next().key === "ALL";
    return { kind: "quantified", left, op: name, all, query: tokens.parenthesized(query), at };
  }
  const args = [left, expressionAbove(tokens, precedence)];
  // A chain of ANDs or ORs is one call, so that a long one does not make a deep tree.
  while (precedence <= AND && tokens.accept(key)) args.push(expressionAbove(tokens, precedence));
  return call(name, args, at);
}

function isTest(tokens: Tokens, left: Expr, at: Position): Expr {
  const test = tokens.expectOneOf("NULL", "TRUE", "FALSE", "UNKNOWN", "DISTINCT", "JSON");
  if (test === "DISTINCT") {
    tokens.expect("FROM");
    return call("IS DISTINCT FROM", [left, expressionAbove(tokens, COMPARISON)], at);
  }
  if (test !== "JSON") return call(`IS ${test === "UNKNOWN" ? "NULL" : test}`, [left], at);
  const shape = tokens.acceptOneOf("VALUE", "SCALAR", "ARRAY", "OBJECT") ?? "VALUE";
  return call("IS JSON", [left, literal("string", shape, at)], at);
}

function predicate(tokens: Tokens, left: Expr): Expr {
  const { at } = tokens;
  const key = tokens.expectOneOf(...PREDICATES);
  if (key === "IN") {
    if (!tokens.sees("(") || !seesQuery(tokens, 1)) return call("IN", [left, ...tokens.group(expression)], at);
    return { kind: "quantified", left, op: "=", all: false, query: tokens.parenthesized(query), at };
  }
  if (key === "BETWEEN") {
    const symmetric = tokens.acceptOneOf("SYMMETRIC", "ASYMMETRIC") === "SYMMETRIC";
    const low = arithmetic(tokens);
    tokens.expect("AND");
    return call(symmetric ? "BETWEEN SYMMETRIC" : "BETWEEN", [left, low, arithmetic(tokens)], at);
  }
  if (key === "SIMILAR") tokens.expect("TO");
  const args = [left, arithmetic(tokens)];
  if (tokens.accept("ESCAPE")) args.push(arithmetic(tokens));
  return call(SYNONYMS[key] ?? key, args, at);
}

function postfixed(tokens: Tokens): Expr {
  let operand = primary(tokens);
  for (;;) {
    const { at } = tokens;
    if (tokens.accept("[")) {
      operand = call("ITEM", [operand, expression(tokens)], at);
      tokens.expect("]");
    } else if (tokens.accept(".")) operand = { kind: "field", of: operand, name: tokens.fieldName(), at };
    else return operand;
  }
}

function primary(tokens: Tokens): Expr {
  const { kind, key, at } = tokens.peek();
  if (kind === "number" || kind === "string") return literal(kind, tokens.next().text, at);
  if (key in CONSTANTS) return literal(CONSTANTS[key], tokens.next().key, at);
  if (key === "(") return parenthesized(tokens);
  if (tokens.accept("?")) return { kind: "parameter", index: tokens.nextParameter(), at };
  if (key === "CASE") return caseExpression(tokens);
  if (!tokens.seesName()) throw tokens.unexpectedForName("an expression");
  return keywordForm(tokens) ?? (tokens.peek(1).key === "(" ? functionCall(tokens) : columnName(tokens));
}

/** An expression that starts with a non-reserved keyword, such as DATE or ARRAY. Null if the word is just a name. */
function keywordForm(tokens: Tokens): Expr | null {
  const { key, at } = tokens.peek();
  const after = tokens.peek(1);
  if (key in DATETIMES && after.kind === "string") {
    tokens.next();
    return literal(DATETIMES[key], tokens.next().text, at);
  }
  if (key === "TIMESTAMP" && after.key === "WITH" && tokens.peek(2).key === "LOCAL") {
    tokens.expect("TIMESTAMP", "WITH", "LOCAL", "TIME", "ZONE");
    return literal("timestamp_ltz", tokens.string("a timestamp"), at);
  }
  if (key === "INTERVAL") return interval(tokens);
  if (key === "EXISTS" && after.key === "(") {
    tokens.next();
    return { kind: "exists", query: tokens.parenthesized(query), at };
  }
  if (key === "MULTISET" && after.key === "[") throw unsupported("MULTISET", at, "Use an ARRAY.");
  if ((key === "ARRAY" || key === "MAP") && after.key === "[") {
    tokens.expect(key, "[");
    const items = tokens.sees("]") ? [] : tokens.list(expression);
    tokens.expectOneOf(",", "]");
    return call(key, items, at);
  }
  return TIME_KEYWORDS.has(key) && after.key !== "(" ? call(tokens.next().key, [], at) : null;
}

/** A literal, or `INTERVAL n SECOND` with a column, a parameter or a parenthesised count. */
function interval(tokens: Tokens): Expr | null {
  if (seesIntervalLiteral(tokens)) return intervalLiteral(tokens);
  const { key } = tokens.peek(1);
  if (key !== "(" && key !== "?" && !tokens.seesName(1)) return null;
  if (!seesUnit(tokens, key === "(" ? tokens.pastGroup(1) : 2)) return null;
  const { at } = tokens.next();
  const count = tokens.seesName() ? columnName(tokens) : primary(tokens);
  return call("*", [count, unitInterval(tokens)], at);
}

function columnName(tokens: Tokens): Expr {
  const path: Name[] = [tokens.name()];
  while (tokens.accept(".")) path.push(tokens.fieldName());
  return { kind: "name", path, at: path[0].at };
}

function parenthesized(tokens: Tokens): Expr {
  const { at } = tokens;
  if (seesQuery(tokens, 1)) return { kind: "scalarQuery", query: tokens.parenthesized(query), at };
  const items = tokens.group(expression);
  return items.length === 1 ? items[0] : call("ROW", items, at);
}

function caseExpression(tokens: Tokens): Expr {
  const { at } = tokens.next();
  const before = tokens.expandedCount;
  const operand = tokens.sees("WHEN") ? null : expression(tokens);
  const operandSize = tokens.expandedCount - before;
  const whenTest = (): Expr => {
    const value = expression(tokens);
    if (operand === null) return value;
    tokens.countRepeat(operandSize);
    return call("=", [operand, value], value.at);
  };
  const args: Expr[] = [];
  tokens.expect("WHEN");
  do {
    const tests = operand === null ? [whenTest()] : tokens.list(whenTest);
    tokens.expect("THEN");
    args.push(tests.length === 1 ? tests[0] : call("OR", tests, tests[0].at), expression(tokens));
  } while (tokens.accept("WHEN"));
  args.push(tokens.accept("ELSE") ? expression(tokens) : literal("null", "NULL", at));
  tokens.expect("END");
  return call("CASE", args, at);
}
