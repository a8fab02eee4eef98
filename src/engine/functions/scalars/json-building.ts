// Functions that write JSON. The parser passes JSON_OBJECT and JSON_ARRAY their ON NULL clause as a first argument.
import { STRING } from "../../core/types/sql-type.ts";
import type { Value } from "../../core/types/value.ts";
import type { ScalarCall, ScalarDefinition } from "../define.ts";
import { bounded, quoted } from "../failures.ts";
import { jsonText, objectText, parseJson } from "../json/document.ts";
import { JSON_TEXT, jsonWriter } from "../json/from-sql.ts";
import { ANY, TEXT } from "../parameters.ts";
import type { Evaluator } from "../scalar.ts";
import { compileList } from "./collection.ts";

function compileObject(call: ScalarCall): Evaluator {
  const [onNull, ...args] = call.args;
  const evaluate = compileList({ ...call, args });
  const writers = args.map((arg) => jsonWriter(arg.type));
  return (row) => {
    const values = evaluate(row);
    if (values === null) return null;
    const members: [string, string][] = [];
    for (let i = 0; i < values.length; i += 2) {
      const key = values[i];
      const value = values[i + 1];
      if (key === null) return call.env.fail("A key of JSON_OBJECT is NULL.");
      if (value !== null || onNull.constant === "NULL") members.push([String(key), writers[i + 1](value)]);
    }
    return bounded(objectText(members), call.env);
  };
}

function compileArray(call: ScalarCall): Evaluator {
  const [onNull, ...args] = call.args;
  const evaluate = compileList({ ...call, args });
  const writers = args.map((arg) => jsonWriter(arg.type));
  return (row) => {
    const texts = evaluate(row)?.flatMap((value, i) =>
      value !== null || onNull.constant === "NULL" ? writers[i](value) : [],
    );
    return texts === undefined ? null : bounded(`[${texts.join(",")}]`, call.env);
  };
}

function quote(text: string): string {
  const asCode = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text)
    .replaceAll("/", "\\/")
    .replace(/[\u0080-\uffff]/g, asCode);
}

export const JSON_BUILDING: readonly ScalarDefinition[] = [
  {
    name: "JSON_OBJECT",
    usage: "JSON_OBJECT([KEY] key VALUE x, ... [NULL | ABSENT ON NULL])",
    summary: "An object with its keys in order. JSON_OBJECT, JSON_ARRAY or JSON written directly as a value is nested.",
    takes: [TEXT],
    rest: ANY,
    gives: (args) =>
      args.length % 2 === 1 && args.every((arg, i) => i % 2 === 0 || TEXT(arg.type)) ? STRING : undefined,
    compile: compileObject,
  },
  {
    name: "JSON_ARRAY",
    usage: "JSON_ARRAY(x, ... [NULL | ABSENT ON NULL])",
    summary: "An array. NULLs are left out by default.",
    takes: [TEXT],
    rest: ANY,
    gives: STRING,
    compile: compileArray,
  },
  {
    name: "JSON",
    usage: "JSON(s)",
    summary: "s as a nested value of JSON_OBJECT or JSON_ARRAY, rather than a string. Invalid JSON is an error.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (text: string) => {
        if (text.trim() === "") return null;
        const json = parseJson(text);
        return json === undefined ? env.fail(`${quoted(text)} is not JSON.`) : jsonText(json);
      },
  },
  {
    name: "JSON_STRING",
    usage: "JSON_STRING(x)",
    summary: "Any value as JSON text.",
    takes: [ANY],
    gives: STRING,
    prepare: ({ args: [{ type }], env }) => {
      const write = jsonWriter(type);
      return (value: Value) => bounded(write(value), env);
    },
  },
  {
    name: "JSON_QUOTE",
    usage: "JSON_QUOTE(s)",
    summary: "s as a JSON string, in ASCII.",
    takes: [TEXT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (text: string) =>
        bounded(quote(text), env),
  },
  {
    name: "JSON_UNQUOTE",
    usage: "JSON_UNQUOTE(s)",
    summary: "The content of a JSON string. Anything else stays as it is.",
    takes: [TEXT],
    gives: STRING,
    apply: (text: string) => {
      const json = text.startsWith('"') ? parseJson(text) : undefined;
      return typeof json === "string" ? json : text;
    },
  },
];

/** The parser puts this around a JSON constructor that stands directly inside another. */
export const NESTED_JSON: ScalarDefinition = {
  name: "NESTED JSON",
  usage: "JSON(s)",
  summary: "Marks text as JSON.",
  takes: [TEXT],
  gives: JSON_TEXT,
  apply: (text: string) => [text],
};
