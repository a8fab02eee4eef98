// Function calls: the plain form, those with keywords among their arguments, and what may follow an aggregate.

import { unsupported } from "../core/errors.ts";
import type { Call, Expr } from "./ast.ts";
import { arithmetic, call, expression, literal } from "./expressions.ts";
import { datePart } from "./intervals.ts";
import { JSON_FORMS } from "./json-calls.ts";
import { orderBy, windowReference } from "./ordering.ts";
import type { Tokens } from "./tokens.ts";
import { declaredType } from "./types.ts";

/** Reads what stands between a call's parentheses. */
export type ArgumentRule = (tokens: Tokens) => CallArguments;
export type CallArguments = Omit<Call, "kind" | "name">;

const SPECIAL_FORMS: Readonly<Record<string, ArgumentRule>> = {
  CAST: cast,
  TRY_CAST: cast,
  EXTRACT: extract,
  FLOOR: rounding,
  CEIL: rounding,
  CEILING: rounding,
  TIMESTAMPADD: unitFirst,
  TIMESTAMPDIFF: unitFirst,
  TRIM: trim,
  POSITION: (tokens) => keywordSeparated(tokens, arithmetic(tokens), "IN", "FROM"),
  SUBSTRING: (tokens) => keywordSeparated(tokens, expression(tokens), "FROM", "FOR"),
  SUBSTR: (tokens) => keywordSeparated(tokens, expression(tokens), "FROM", "FOR"),
  OVERLAY: (tokens) => keywordSeparated(tokens, expression(tokens), "PLACING", "FROM", "FOR"),
};

const TAKING_NULL_TREATMENT = ["FIRST_VALUE", "LAST_VALUE", "ARRAY_AGG", "LAG", "LEAD"];

export function functionCall(tokens: Tokens): Expr {
  const { text, at } = tokens.name();
  const name = text.toUpperCase();
  const rule = SPECIAL_FORMS[name] ?? JSON_FORMS[name] ?? (name === "COUNT" ? count : plainArguments);
  tokens.expect("(");
  if (tokens.sees("SELECT")) {
    const advice =
      name === "ARRAY" ? "Use (SELECT ARRAY_AGG(...) ...)." : "Put the subquery in parentheses of its own.";
    throw unsupported(`A query as the argument of ${name}`, tokens.at, advice);
  }
  const inner = rule(tokens);
  tokens.expect(")");
  // UNIX_TIMESTAMP() reads the clock. Rewriting it keeps UNIX_TIMESTAMP(text) deterministic, so that the planner can
  // fold and move that form.
  if (name === "UNIX_TIMESTAMP" && inner.args.length === 0) {
    return call("EXTRACT", [literal("string", "EPOCH", at), call("CURRENT_TIMESTAMP", [], at)], at);
  }
  return { kind: "call", name, ...inner, ...suffixes(tokens, name), at };
}

/** The string literal that stands for a keyword argument, at the position of the token just read. */
export function keyword(tokens: Tokens, text: string): Expr {
  return literal("string", text, tokens.peek(-1).at);
}

function count(tokens: Tokens): CallArguments {
  return tokens.accept("*") ? { args: [] } : plainArguments(tokens);
}

function plainArguments(tokens: Tokens): CallArguments {
  if (tokens.sees(")")) return { args: [] };
  const distinct = tokens.acceptOneOf("DISTINCT", "ALL") === "DISTINCT";
  const args = tokens.list(expression);
  if (tokens.sees("=>")) throw unsupported("A named argument here", tokens.at, "Give the arguments in order.");
  return {
    args,
    ...(distinct && { distinct }),
    ...nullTreatment(tokens),
    ...(tokens.sees("ORDER") && { orderBy: orderBy(tokens) }),
    ...nullTreatment(tokens),
  };
}

function nullTreatment(tokens: Tokens): Pick<Call, "nulls"> {
  if (tokens.accept("IGNORE", "NULLS")) return { nulls: "IGNORE" };
  return tokens.accept("RESPECT", "NULLS") ? { nulls: "RESPECT" } : {};
}

function suffixes(tokens: Tokens, name: string): Omit<CallArguments, "args"> {
  tokens.refuse([["WITHIN DISTINCT"]]);
  return {
    // In ARRAY_AGG(UPPER(s) IGNORE NULLS), IGNORE NULLS belongs to ARRAY_AGG and not to UPPER.
    ...((TAKING_NULL_TREATMENT.includes(name) || tokens.peek(2).key === "OVER") && nullTreatment(tokens)),
    ...(tokens.accept("WITHIN", "GROUP") && { orderBy: tokens.parenthesized(orderBy) }),
    ...(tokens.sees("FILTER", "(") && { filter: filter(tokens) }),
    ...(tokens.accept("OVER") && { over: windowReference(tokens) }),
  };
}

function filter(tokens: Tokens): Expr {
  tokens.expect("FILTER", "(", "WHERE");
  const condition = expression(tokens);
  tokens.expect(")");
  return condition;
}

function cast(tokens: Tokens): CallArguments {
  const value = expression(tokens);
  tokens.expect("AS");
  return { args: [value], returning: declaredType(tokens).type };
}

function extract(tokens: Tokens): CallArguments {
  const part = keyword(tokens, datePart(tokens));
  tokens.expect("FROM");
  return { args: [part, expression(tokens)] };
}

function rounding(tokens: Tokens): CallArguments {
  const value = expression(tokens);
  return { args: tokens.accept("TO") ? [value, keyword(tokens, datePart(tokens))] : [value] };
}

function unitFirst(tokens: Tokens): CallArguments {
  const part = keyword(tokens, datePart(tokens));
  tokens.expect(",");
  return { args: [part, ...tokens.list(expression)] };
}

function trim(tokens: Tokens): CallArguments {
  const side = tokens.peek(1).key === ")" ? null : tokens.acceptOneOf("BOTH", "LEADING", "TRAILING");
  const sides = keyword(tokens, side ?? "BOTH");
  const space = keyword(tokens, " ");
  if (tokens.accept("FROM")) return { args: [sides, space, expression(tokens)] };
  const first = expression(tokens);
  return { args: tokens.accept("FROM") ? [sides, first, expression(tokens)] : [sides, space, first] };
}

/** Further arguments, each after its keyword or after a comma. */
function keywordSeparated(tokens: Tokens, first: Expr, ...separators: string[]): CallArguments {
  const args = [first];
  for (const separator of separators) {
    if (tokens.acceptOneOf(separator, ",") === null) break;
    args.push(expression(tokens));
  }
  return { args };
}
