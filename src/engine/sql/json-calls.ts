// The arguments of the SQL/JSON functions. Clauses that are left out are given their defaults.

import type { Expr } from "./ast.ts";
import { type ArgumentRule, type CallArguments, keyword } from "./calls.ts";
import { call, expression, literal } from "./expressions.ts";
import type { Tokens } from "./tokens.ts";
import { declaredType } from "./types.ts";

export const JSON_FORMS: Readonly<Record<string, ArgumentRule>> = {
  JSON_EXISTS: jsonExists,
  JSON_VALUE: jsonValue,
  JSON_QUERY: jsonQuery,
  JSON_OBJECT: (tokens) => construction(tokens, member, "NULL"),
  JSON_OBJECTAGG: (tokens) => construction(tokens, member, "NULL"),
  JSON_ARRAY: (tokens) => construction(tokens, element, "ABSENT"),
  JSON_ARRAYAGG: (tokens) => construction(tokens, element, "ABSENT"),
};

const CONSTRUCTORS = ["JSON", "JSON_OBJECT", "JSON_ARRAY"];

function documentAndPath(tokens: Tokens): Expr[] {
  const document = expression(tokens);
  tokens.expect(",");
  return [document, expression(tokens)];
}

function returning(tokens: Tokens): Pick<CallArguments, "returning"> {
  return tokens.accept("RETURNING") ? { returning: declaredType(tokens).type } : {};
}

/** The ON EMPTY and ON ERROR clauses, in that order whichever way they are written. */
function behaviours(tokens: Tokens, behaviour: () => Expr[] | null, fallback: Expr[]): Expr[] {
  const chosen = { EMPTY: fallback, ERROR: fallback };
  for (let found = behaviour(); found !== null; found = behaviour()) {
    tokens.expect("ON");
    chosen[tokens.expectOneOf("EMPTY", "ERROR")] = found;
  }
  return [...chosen.EMPTY, ...chosen.ERROR];
}

function jsonExists(tokens: Tokens): CallArguments {
  const args = documentAndPath(tokens);
  const onError = tokens.acceptOneOf("TRUE", "FALSE", "UNKNOWN", "ERROR");
  if (onError !== null) tokens.expect("ON", "ERROR");
  return { args: [...args, keyword(tokens, onError ?? "FALSE")] };
}

function jsonValue(tokens: Tokens): CallArguments {
  const args = documentAndPath(tokens);
  const type = returning(tokens);
  const none = literal("null", "NULL", tokens.at);
  const behaviour = (): Expr[] | null => {
    const word = tokens.acceptOneOf("NULL", "ERROR", "DEFAULT");
    return word === null ? null : [keyword(tokens, word), word === "DEFAULT" ? expression(tokens) : none];
  };
  return { args: [...args, ...behaviours(tokens, behaviour, [keyword(tokens, "NULL"), none])], ...type };
}

function jsonQuery(tokens: Tokens): CallArguments {
  const args = documentAndPath(tokens);
  const type = returning(tokens);
  args.push(keyword(tokens, wrapper(tokens)));
  const behaviour = (): Expr[] | null => {
    const word = tokens.acceptOneOf("NULL", "ERROR", "EMPTY");
    if (word === null) return null;
    return [keyword(tokens, word === "EMPTY" ? `EMPTY ${tokens.expectOneOf("ARRAY", "OBJECT")}` : word)];
  };
  return { args: [...args, ...behaviours(tokens, behaviour, [keyword(tokens, "NULL")])], ...type };
}

function wrapper(tokens: Tokens): string {
  const word = tokens.acceptOneOf("WITH", "WITHOUT");
  if (word === null) return "WITHOUT";
  const mode = word === "WITH" ? (tokens.acceptOneOf("CONDITIONAL", "UNCONDITIONAL") ?? "UNCONDITIONAL") : word;
  tokens.accept("ARRAY");
  tokens.expect("WRAPPER");
  return mode;
}

function construction(tokens: Tokens, item: (tokens: Tokens) => Expr[], fallback: string): CallArguments {
  const isEmpty = tokens.sees(")") || tokens.sees("NULL", "ON") || tokens.sees("ABSENT", "ON");
  const items = isEmpty ? [] : tokens.list(item).flat();
  const onNull = tokens.acceptOneOf("NULL", "ABSENT");
  if (onNull !== null) tokens.expect("ON", "NULL");
  return { args: [keyword(tokens, onNull ?? fallback), ...items] };
}

function element(tokens: Tokens): Expr[] {
  const value = expression(tokens);
  tokens.refuse([["FORMAT JSON", "Nest JSON_OBJECT or JSON_ARRAY instead."]]);
  const isJson = value.kind === "call" && CONSTRUCTORS.includes(value.name);
  return [isJson ? call("NESTED JSON", [value], value.at) : value];
}

function member(tokens: Tokens): Expr[] {
  // Columns may be called `key` and `value`.
  const keyIsColumn = [":", ",", "VALUE"].includes(tokens.peek(1).key);
  if (!keyIsColumn) tokens.accept("KEY");
  const key = expression(tokens);
  tokens.expectOneOf("VALUE", ":", ",");
  return [key, ...element(tokens)];
}
