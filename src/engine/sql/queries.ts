// SELECT, VALUES, set operations, WITH, and ORDER BY, LIMIT and OFFSET.

import { type Position, unsupported } from "../core/errors.ts";
import type { CommonTable, Expr, Grouping, Name, Query, Select, SelectItem } from "./ast.ts";
import { expression, expressionOrRow, literal } from "./expressions.ts";
import { fromClause } from "./from.ts";
import { orderBy, windowDefinition } from "./ordering.ts";
import type { Tokens } from "./tokens.ts";

const AFTER_QUERY = new Set([")", "UNION", "INTERSECT", "EXCEPT", "MINUS", "ORDER", "LIMIT", "OFFSET", "FETCH"]);

/**
 * Whether a query starts at this look-ahead distance, just after a `(`. `((SELECT 1) UNION ...)` is a query and
 * `((SELECT 1) + 2)` is not. The token after each inner `)` tells them apart, so the parser need not backtrack.
 */
export function seesQuery(tokens: Tokens, ahead: number): boolean {
  let first = ahead;
  for (; tokens.peek(first).key === "("; first++) {
    if (!AFTER_QUERY.has(tokens.peek(tokens.pastGroup(first)).key)) return false;
  }
  const { key } = tokens.peek(first);
  const after = tokens.peek(first + 1).key;
  if (key === "TABLE") return after !== "(";
  return key === "SELECT" || key === "WITH" || (key === "VALUES" && after !== ")" && after !== ",");
}

export function query(tokens: Tokens): Query {
  const { at } = tokens;
  tokens.refuse([["WITH RECURSIVE"]]);
  if (!tokens.accept("WITH")) return ordered(tokens);
  return { kind: "with", tables: tokens.list(commonTable), body: ordered(tokens), at };
}

/** `SELECT * FROM name`. */
export function wholeTable(name: Name, at: Position): Query {
  return {
    kind: "select",
    distinct: false,
    items: [{ kind: "star", qualifier: [], at }],
    from: { kind: "table", name, asOf: null, alias: null, at: name.at },
    where: null,
    groupBy: null,
    having: null,
    windows: [],
    qualify: null,
    at,
  };
}

function commonTable(tokens: Tokens): CommonTable {
  const name = tokens.name();
  const columns = tokens.sees("(") ? tokens.names() : null;
  tokens.expect("AS");
  return { name, columns, query: tokens.parenthesized(query) };
}

function ordered(tokens: Tokens): Query {
  const body = union(tokens);
  const { at } = tokens;
  const order = orderBy(tokens);
  const leadingLimit = rowLimit(tokens);
  const offset = tokens.accept("OFFSET") ? expression(tokens) : null;
  if (offset !== null) tokens.acceptOneOf("ROW", "ROWS");
  const limit = leadingLimit ?? rowLimit(tokens);
  if (order.length === 0 && limit === null && offset === null) return body;
  return { kind: "ordered", body, orderBy: order, limit, offset, at };
}

function rowLimit(tokens: Tokens): Expr | null {
  const { at } = tokens;
  if (tokens.accept("LIMIT")) {
    const count = tokens.accept("ALL") ? null : expression(tokens);
    if (tokens.sees(",")) throw unsupported("LIMIT with two numbers", at, "Write LIMIT count OFFSET start.");
    return count;
  }
  if (!tokens.accept("FETCH")) return null;
  tokens.expectOneOf("FIRST", "NEXT");
  const count = tokens.sees("ROW") || tokens.sees("ROWS") ? literal("number", "1", at) : expression(tokens);
  tokens.refuse([["PERCENT", "Filter on NTILE."]]);
  tokens.expectOneOf("ROW", "ROWS");
  tokens.refuse([["WITH TIES", "Use QUALIFY RANK() OVER (ORDER BY ...) <= n."]]);
  tokens.expect("ONLY");
  return count;
}

function union(tokens: Tokens): Query {
  return setOperations(tokens, intersection, "UNION", "EXCEPT", "MINUS");
}

function intersection(tokens: Tokens): Query {
  return setOperations(tokens, simpleQuery, "INTERSECT");
}

function setOperations(
  tokens: Tokens,
  operand: (tokens: Tokens) => Query,
  ...words: ("UNION" | "EXCEPT" | "MINUS" | "INTERSECT")[]
): Query {
  for (let left = operand(tokens); ; ) {
    const { at } = tokens;
    const word = tokens.acceptOneOf(...words);
    if (word === null) return left;
    const all = tokens.acceptOneOf("ALL", "DISTINCT") === "ALL";
    left = { kind: "setOperation", op: word === "MINUS" ? "EXCEPT" : word, all, left, right: operand(tokens), at };
  }
}

function simpleQuery(tokens: Tokens): Query {
  const { at } = tokens;
  if (tokens.sees("(")) return tokens.parenthesized(query);
  if (tokens.accept("SELECT")) return { ...select(tokens), at };
  if (tokens.accept("TABLE")) return wholeTable(tokens.objectName(), at);
  if (tokens.sees("VALUES")) return values(tokens);
  throw tokens.unexpected("a query", ["VALUES"]);
}

export function values(tokens: Tokens): Query {
  const { at } = tokens.next();
  return { kind: "values", rows: tokens.list(expressionOrRow), at };
}

function select(tokens: Tokens): Select {
  tokens.refuse([["DISTINCT ON", "Use QUALIFY ROW_NUMBER() OVER (PARTITION BY ... ORDER BY ...) = 1."]]);
  const clause = (word: string): Expr | null => (tokens.accept(word) ? expression(tokens) : null);
  const head = {
    distinct: tokens.acceptOneOf("DISTINCT", "ALL") === "DISTINCT",
    items: tokens.list(selectItem),
    from: tokens.accept("FROM") ? fromClause(tokens) : null,
    where: clause("WHERE"),
    groupBy: tokens.acceptPhrase("GROUP", "BY") ? groupBy(tokens) : null,
    having: clause("HAVING"),
  };
  const leadingQualify = clause("QUALIFY");
  const windows = tokens.accept("WINDOW") ? tokens.list(namedWindow) : [];
  const qualify = leadingQualify ?? clause("QUALIFY");
  tokens.refuse([["EMIT", "Set the option 'table.exec.emit.early-fire.enabled' to see open windows."]]);
  return { kind: "select", ...head, windows, qualify };
}

function namedWindow(tokens: Tokens): Select["windows"][number] {
  const name = tokens.name("the window's name");
  tokens.expect("AS");
  return { name, window: windowDefinition(tokens) };
}

function selectItem(tokens: Tokens): SelectItem {
  const { at } = tokens;
  let ahead = 0;
  while (tokens.seesName(ahead) && tokens.peek(ahead + 1).key === ".") ahead += 2;
  if (tokens.peek(ahead).key !== "*")
    return { kind: "expression", expression: expression(tokens), alias: tokens.alias() };
  const qualifier: Name[] = [];
  while (!tokens.accept("*")) {
    qualifier.push(tokens.name());
    tokens.expect(".");
  }
  if (tokens.sees("EXCLUDE") || (tokens.sees("EXCEPT", "(") && !seesQuery(tokens, 2))) {
    throw unsupported(`* ${tokens.peek().key}`, tokens.at, "List the columns that you want.");
  }
  return { kind: "star", qualifier, at };
}

function groupBy(tokens: Tokens): Grouping[] {
  const { key, at } = tokens.peek();
  if (key === "ALL" || key === "DISTINCT") throw unsupported(`GROUP BY ${key}`, at, "List the expressions.");
  const groupings = tokens.list(grouping);
  tokens.refuse([
    ["WITH ROLLUP", "Write GROUP BY ROLLUP (a, b)."],
    ["WITH CUBE", "Write GROUP BY CUBE (a, b)."],
  ]);
  return groupings;
}

function grouping(tokens: Tokens): Grouping {
  if (tokens.accept("GROUPING", "SETS")) return { kind: "sets", sets: tokens.group(grouping) };
  if (tokens.sees("ROLLUP", "(") || tokens.sees("CUBE", "(")) {
    return { kind: tokens.next().key === "CUBE" ? "cube" : "rollup", lists: tokens.group(expressionOrRow) };
  }
  return { kind: "list", expressions: tokens.accept("(", ")") ? [] : expressionOrRow(tokens) };
}
