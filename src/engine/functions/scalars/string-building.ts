// Joining and rewriting strings.
import { LIMITS } from "../../core/limits.ts";
import { codePointLength, codePointSlice } from "../../core/types/code-points.ts";
import { MAX_LENGTH, type SqlType, STRING } from "../../core/types/sql-type.ts";
import { FIRST_TYPE, type ScalarCall, type ScalarDefinition, type ScalarOperation } from "../define.ts";
import { bounded, joined, TOO_LONG } from "../failures.ts";
import { AS_INT, AS_TEXT, TEXT } from "../parameters.ts";
import { split } from "../patterns/substring.ts";
import type { Argument, Evaluator } from "../scalar.ts";
import { lengthOf } from "./string.ts";

function summedType(kind: "CHAR" | "VARCHAR", [a, b]: readonly Argument[]): SqlType {
  const length = lengthOf(a.type) + lengthOf(b.type);
  return length >= MAX_LENGTH ? STRING : { kind, length };
}

function prepareConcat({ env }: ScalarCall): ScalarOperation {
  return (...parts: string[]) => {
    let text = "";
    for (const part of parts) {
      text += part;
      if (text.length > LIMITS.valueLength) return env.fail(TOO_LONG);
    }
    return text;
  };
}

function compileConcatWith({ args: [separator, ...parts], env }: ScalarCall): Evaluator {
  return (row) => {
    const between = separator.evaluate(row);
    if (typeof between !== "string") return null;
    const texts = parts.map((part) => part.evaluate(row)).filter((text) => typeof text === "string");
    return joined(texts, between, env);
  };
}

function padding(name: string, where: string, place: (text: string, fill: string) => string): ScalarDefinition {
  return {
    name,
    usage: `${name}(s, n, fill)`,
    summary: `s cut to n characters, or filled up to n at its ${where}.`,
    takes: [TEXT, AS_INT, TEXT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (text: string, length: number, fill: string) => {
        if (length < 0 || fill === "") return null;
        if (length > LIMITS.valueLength) return env.fail(TOO_LONG);
        const missing = length - codePointLength(text);
        if (missing <= 0) return codePointSlice(text, 0, length);
        return place(text, codePointSlice(fill.repeat(Math.ceil(missing / codePointLength(fill))), 0, missing));
      },
  };
}

function overlay(text: string, insert: string, from: number, count = codePointLength(insert)): string {
  if (from < 1 || from > codePointLength(text)) return text;
  return codePointSlice(text, 0, from - 1) + insert + (count < 0 ? "" : codePointSlice(text, from - 1 + count));
}

/** A NULL list of characters counts as empty, as in Flink. */
function compileTranslate({ args: [subject, from, to] }: ScalarCall): Evaluator {
  return (row) => {
    const text = subject.evaluate(row);
    if (typeof text !== "string") return null;
    const [sources, targets] = [from, to].map((arg) => [...String(arg.evaluate(row) ?? "")]);
    const table = new Map(sources.map((source, i) => [source, targets[i] ?? ""] as const).reverse());
    return Array.from(text, (character) => table.get(character) ?? character).join("");
  };
}

export const STRING_BUILDING: readonly ScalarDefinition[] = [
  {
    name: "||",
    usage: "a || b",
    summary: "a followed by b. A value that is not a string is cast to one.",
    takes: [AS_TEXT, AS_TEXT],
    gives: (args) => summedType(args.every(({ type }) => type.kind === "CHAR") ? "CHAR" : "VARCHAR", args),
    prepare: prepareConcat,
  },
  {
    name: "CONCAT",
    usage: "CONCAT(a, b, ...)",
    summary: "The arguments joined. NULL if any is NULL.",
    takes: [AS_TEXT],
    rest: AS_TEXT,
    gives: STRING,
    prepare: prepareConcat,
  },
  {
    name: "CONCAT_WS",
    usage: "CONCAT_WS(separator, a, b, ...)",
    summary: "The arguments that are not NULL, joined with the separator.",
    takes: [TEXT],
    rest: AS_TEXT,
    gives: STRING,
    compile: compileConcatWith,
  },
  {
    name: "UPPER",
    usage: "UPPER(s)",
    summary: "s in upper case.",
    takes: [TEXT],
    gives: FIRST_TYPE,
    apply: (text: string) => text.toUpperCase(),
  },
  {
    name: "LOWER",
    usage: "LOWER(s)",
    summary: "s in lower case.",
    takes: [TEXT],
    gives: FIRST_TYPE,
    apply: (text: string) => text.toLowerCase(),
  },
  {
    name: "INITCAP",
    usage: "INITCAP(s)",
    summary: "Each run of ASCII letters and digits with its first in upper case and the rest in lower.",
    cost: "slow",
    takes: [TEXT],
    gives: FIRST_TYPE,
    apply: (text: string) =>
      text.replace(/[A-Za-z0-9]+/g, (word) => word[0].toUpperCase() + word.slice(1).toLowerCase()),
  },
  {
    name: "REVERSE",
    usage: "REVERSE(s)",
    summary: "The characters in reverse order.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    apply: (text: string) => [...text].reverse().join(""),
  },
  {
    name: "REPEAT",
    usage: "REPEAT(s, n)",
    summary: "s, n times.",
    takes: [TEXT, AS_INT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (text: string, count: number) =>
        text.length * count > LIMITS.valueLength ? env.fail(TOO_LONG) : text.repeat(Math.max(count, 0)),
  },
  padding("LPAD", "start", (text, fill) => fill + text),
  padding("RPAD", "end", (text, fill) => text + fill),
  {
    name: "REPLACE",
    usage: "REPLACE(s, part, replacement)",
    summary: "s with every occurrence of part replaced.",
    takes: [TEXT, TEXT, TEXT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (text: string, part: string, replacement: string) =>
        joined(part === "" ? ["", ...text, ""] : split(text, part), replacement, env),
  },
  {
    name: "OVERLAY",
    usage: "OVERLAY(s PLACING part FROM start [FOR n])",
    summary: "s with n characters from start replaced by part. By default n is the length of part.",
    takes: [TEXT, TEXT, AS_INT],
    optional: [AS_INT],
    gives: (args) => summedType("VARCHAR", args),
    prepare:
      ({ env }) =>
      (text: string, insert: string, from: number, count?: number) =>
        bounded(overlay(text, insert, from, count), env),
  },
  {
    name: "TRANSLATE",
    usage: "TRANSLATE(s, from, to)",
    summary: "s with each character of from changed to the one at its place in to, or removed if to is shorter.",
    cost: "slow",
    takes: [TEXT, TEXT, TEXT],
    gives: STRING,
    compile: compileTranslate,
  },
  {
    name: "ELT",
    usage: "ELT(n, a, b, ...)",
    summary: "The nth of the strings. NULL if there is none.",
    takes: [AS_INT, TEXT],
    rest: TEXT,
    gives: STRING,
    compile:
      ({ args: [index, ...choices] }) =>
      (row) =>
        choices[Number(index.evaluate(row)) - 1]?.evaluate(row) ?? null,
  },
];
