// Three-valued logic. AND and OR stop at the first operand that decides them, so one may guard the next.
import { BOOLEAN } from "../../core/types/sql-type.ts";
import type { ScalarDefinition } from "../define.ts";
import { ANY, CONDITION } from "../parameters.ts";

function connective(name: string, decisive: boolean, summary: string): ScalarDefinition {
  return {
    name,
    usage: `a ${name} b`,
    summary,
    takes: [CONDITION],
    rest: CONDITION,
    gives: BOOLEAN,
    compile: ({ args }) => {
      const operands = args.map((arg) => arg.evaluate);
      return (row) => {
        let result: boolean | null = !decisive;
        for (let i = 0; i < operands.length; i++) {
          const value = operands[i](row);
          if (value === decisive) return decisive;
          if (value === null) result = null;
        }
        return result;
      };
    },
  };
}

function test(word: string, expected: boolean | null): ScalarDefinition {
  return {
    name: `IS ${word}`,
    usage: `x IS [NOT] ${word}`,
    summary: `Whether x is ${word}. Never NULL.`,
    cost: "shallow",
    takes: [expected === null ? ANY : CONDITION],
    gives: BOOLEAN,
    compile:
      ({ args: [{ evaluate }] }) =>
      (row) =>
        evaluate(row) === expected,
  };
}

export const LOGIC: readonly ScalarDefinition[] = [
  connective("AND", false, "FALSE if either is, else NULL if either is. b is not evaluated once a is FALSE."),
  connective("OR", true, "TRUE if either is, else NULL if either is. b is not evaluated once a is TRUE."),
  {
    name: "NOT",
    usage: "NOT a",
    summary: "The opposite of a.",
    takes: [CONDITION],
    gives: BOOLEAN,
    apply: (value: boolean) => !value,
  },
  test("NULL", null),
  test("TRUE", true),
  test("FALSE", false),
];
