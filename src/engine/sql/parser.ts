// SQL text to syntax trees. Everything here throws SqlError, and no tree is deeper than LIMITS.sqlNesting.

import type { Expr, Query, Statement } from "./ast.ts";
import { checkDepth } from "./depth.ts";
import { expression } from "./expressions.ts";
import { query } from "./queries.ts";
import { endOfStatement, statement } from "./statements.ts";
import { Tokens } from "./tokens.ts";
import { type DeclaredType, declaredType } from "./types.ts";

/** One or more statements. `?` parameters are numbered from 0 across the whole text. */
export function parseScript(text: string): Statement[] {
  return parseWhole(text, "the script", (tokens) => {
    const statements: Statement[] = [];
    while (tokens.sees(";")) tokens.next();
    do {
      statements.push(statement(tokens));
      endOfStatement(tokens);
    } while (tokens.peek().kind !== "end");
    return statements;
  });
}

export function parseQuery(text: string): Query {
  return parseWhole(text, "the query", (tokens) => {
    const parsed = query(tokens);
    tokens.accept(";");
    return parsed;
  });
}

export function parseExpression(text: string): Expr {
  return parseWhole(text, "the expression", expression);
}

export function parseType(text: string): DeclaredType {
  return parseWhole(text, "the type", declaredType);
}

function parseWhole<T>(text: string, what: string, rule: (tokens: Tokens) => T): T {
  const tokens = new Tokens(text);
  const { at } = tokens;
  const tree = rule(tokens);
  if (tokens.peek().kind !== "end") throw tokens.unexpected(`the end of ${what}`);
  checkDepth(tree, at);
  return tree;
}
