// LIKE, SIMILAR TO and regular expressions. The patterns are compiled in ../patterns.
import { codePointLength } from "../../core/types/code-points.ts";
import { BOOLEAN, INT, type SqlType, STRING } from "../../core/types/sql-type.ts";
import type { Value } from "../../core/types/value.ts";
import type { WorkMeter } from "../../core/work.ts";
import type { ScalarCall, ScalarDefinition, ScalarOperation, TypeStrategy } from "../define.ts";
import { bounded, joined } from "../failures.ts";
import { AS_INT, AS_TEXT, TEXT } from "../parameters.ts";
import { compileLike, compileSimilar, type TextTest } from "../patterns/like.ts";
import { cachingCompiler, checkConstant, checkingConstant } from "../patterns/pattern-argument.ts";
import { compileRegex, matchesOf, type Regex, splitBy } from "../patterns/regex.ts";
import { ArgumentError, type Environment } from "../scalar.ts";
import { arrayOf } from "./collection.ts";

function wildcards(
  name: string,
  summary: string,
  compile: (pattern: string, escaper?: string, meter?: WorkMeter) => TextTest,
): ScalarDefinition {
  return {
    name,
    usage: `s [NOT] ${name} pattern [ESCAPE c]`,
    summary,
    takes: [AS_TEXT, TEXT],
    optional: [TEXT],
    gives: (args) => {
      const escaper = args.at(2)?.constant;
      if (args.length > 2 && escaper === undefined) throw new ArgumentError("ESCAPE takes a constant.");
      const check = (pattern: string): TextTest => compile(pattern, typeof escaper === "string" ? escaper : undefined);
      checkConstant(args.at(1), check);
      return BOOLEAN;
    },
    prepare: ({ args, env }) => {
      const escaper = args.at(2)?.constant?.toString();
      const testOf = cachingCompiler((pattern) => compile(pattern, escaper, env.meter), env);
      return (text: string, pattern: string) => testOf(pattern)?.(text) ?? null;
    },
  };
}

function compileCaseless(pattern: string, escaper?: string, meter?: WorkMeter): TextTest {
  const test = compileLike(pattern.toLowerCase(), escaper?.toLowerCase(), meter);
  return (text) => test(text.toLowerCase());
}

function regexGiving(type: SqlType): TypeStrategy {
  return checkingConstant(1, compileRegex, type);
}

function searching<Extra>(
  search: (regex: Regex, text: string, extra: Extra, env: Environment) => Value,
): (call: ScalarCall) => ScalarOperation {
  return ({ env }) => {
    const regexOf = cachingCompiler(compileRegex, env);
    return (text: string, source: string, extra: Extra) => {
      const regex = regexOf(source);
      return regex && search(regex, text, extra, env);
    };
  };
}

function extract(regex: Regex, text: string, group: number | undefined): string | null {
  return regex.find(text, 0)?.[group ?? 0] ?? null;
}

function extractAll(regex: Regex, text: string, group: number | undefined, env: Environment): Value {
  const index = group ?? 1;
  if (index < 0 || index > regex.groups) return null;
  return bounded(
    Array.from(matchesOf(regex, text), (match) => match[index] ?? null),
    env,
  );
}

export const PATTERN: readonly ScalarDefinition[] = [
  wildcards("LIKE", "Whether all of s matches: % is any run of characters, and _ is any one.", compileLike),
  wildcards("ILIKE", "As LIKE, ignoring case.", compileCaseless),
  wildcards("SIMILAR TO", "As LIKE, with the | * + ? {m,n} ( ) and [ ] of regular expressions.", compileSimilar),
  {
    name: "REGEXP",
    aliases: ["REGEXP_LIKE"],
    usage: "REGEXP(s, regex), s RLIKE regex",
    summary: "Whether any part of s matches.",
    takes: [TEXT, TEXT],
    gives: regexGiving(BOOLEAN),
    prepare: searching((regex, text) => regex.test(text)),
  },
  {
    name: "REGEXP_EXTRACT",
    aliases: ["REGEXP_SUBSTR"],
    usage: "REGEXP_EXTRACT(s, regex[, group])",
    summary: "The first match, or a group of it. NULL if there is none.",
    takes: [TEXT, TEXT],
    optional: [AS_INT],
    gives: regexGiving(STRING),
    prepare: searching(extract),
  },
  {
    name: "REGEXP_EXTRACT_ALL",
    usage: "REGEXP_EXTRACT_ALL(s, regex[, group])",
    summary: "An array of one group, by default the first, of every match. Group 0 is the whole match.",
    takes: [TEXT, TEXT],
    optional: [AS_INT],
    gives: regexGiving(arrayOf(STRING)),
    prepare: searching(extractAll),
  },
  {
    name: "REGEXP_REPLACE",
    usage: "REGEXP_REPLACE(s, regex, replacement)",
    summary: "s with every match replaced. As in Flink, the replacement is plain text: $1 is not a group.",
    takes: [TEXT, TEXT, TEXT],
    gives: regexGiving(STRING),
    prepare: searching((regex, text, replacement: string, env) => joined(splitBy(regex, text), replacement, env)),
  },
  {
    name: "REGEXP_COUNT",
    usage: "REGEXP_COUNT(s, regex)",
    summary: "The number of matches.",
    takes: [TEXT, TEXT],
    gives: regexGiving(INT),
    prepare: searching((regex, text) => matchesOf(regex, text).reduce((count) => count + 1, 0)),
  },
  {
    name: "REGEXP_INSTR",
    usage: "REGEXP_INSTR(s, regex)",
    summary: "The position of the first match, from 1, or 0.",
    takes: [TEXT, TEXT],
    gives: regexGiving(INT),
    prepare: searching((regex, text) => {
      const match = regex.find(text, 0);
      return match === null ? 0 : codePointLength(text.slice(0, match.index)) + 1;
    }),
  },
];
