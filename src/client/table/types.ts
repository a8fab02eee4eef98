// SQL types, for the compiler alone. A column's type is a kind, with `| null` if it may be NULL.
import type { Value } from "../answers.ts";
import type { Decimal } from "../json.ts";

export type Numeric = "INT" | "BIGINT" | "DECIMAL" | "DOUBLE";
export type Timestamp = "TIMESTAMP";
export type Temporal = Timestamp | "DATE" | "TIME";

export type Type =
  | Numeric
  | Temporal
  | "STRING"
  | "BOOLEAN"
  | "INTERVAL"
  | "UNKNOWN"
  | { readonly array: Type }
  | { readonly map: Type }
  | { readonly row: Schema }
  | null;

export type Schema = { readonly [column: string]: Type };

/** Makes the editor show a type's members, not how it came about. */
export type Flat<T> = { [Name in keyof T]: T[Name] } & {};

export type Nullable<S extends Schema> = { [Name in keyof S]: S[Name] | null };
export type NullOf<T> = Extract<T, null>;

/** A value as it is read. A DOUBLE that is not finite is text, which this type leaves out. */
export type ValueOf<T> = T extends "INT" | "DOUBLE"
  ? number
  : T extends "BOOLEAN"
    ? boolean
    : T extends "UNKNOWN"
      ? Value
      : T extends string
        ? string
        : T extends { array: infer Element }
          ? ValueOf<Element>[]
          : T extends { map: infer Entry }
            ? { [key: string]: ValueOf<Entry> }
            : T extends { row: infer Fields }
              ? RowOf<Fields>
              : null;

export type RowOf<S> = { -readonly [Name in keyof S]: ValueOf<S[Name]> } & {};

/** A value as it may be sent in an event. */
export type SentValue<T> = T extends "BIGINT" | "DECIMAL"
  ? number | bigint | string | Decimal
  : T extends Timestamp
    ? string | number | Date
    : T extends { array: infer Element }
      ? readonly SentValue<Element>[]
      : T extends { map: infer Entry }
        ? { readonly [key: string]: SentValue<Entry> } | ReadonlyMap<string | number, SentValue<Entry>>
        : T extends { row: infer Fields }
          ? { readonly [Name in keyof Fields]?: SentValue<Fields[Name]> }
          : ValueOf<T>;

/** The type that SQL text such as `DECIMAL(10, 2) NOT NULL` names. */
export type Parsed<Text extends string> = string extends Text
  ? "UNKNOWN"
  : Text extends `${infer Bare} ${"NOT NULL" | "not null"}`
    ? ParsedNotNull<Trim<Bare>>
    : ParsedNotNull<Trim<Text>> | null;

export type ParsedSchema<Types extends Record<string, string>> = {
  -readonly [Name in keyof Types]: Parsed<Types[Name]>;
};

type ParsedNotNull<Text extends string> = Text extends `${infer Element} ${"ARRAY" | "array"}`
  ? { array: Parsed<Element> }
  : Text extends `${infer Outer}<${infer Inner}>`
    ? Nested<Uppercase<Trim<Outer>>, Inner>
    : Scalar<Uppercase<Before<Before<Text, "(">, " ">>>;

type Nested<Outer, Inner extends string> = Outer extends "ARRAY"
  ? { array: Parsed<Inner> }
  : Outer extends "MAP"
    ? { map: Split<Inner> extends [string, infer Entry extends string] ? Parsed<Entry> : "UNKNOWN" }
    : Outer extends "ROW"
      ? { row: ParsedRowFields<Split<Inner>[number]> }
      : "UNKNOWN";

type ParsedRowFields<Field extends string> = {
  [Each in Field as Unquoted<Before<Each, " ">>]: Each extends `${string} ${infer Text}` ? Parsed<Text> : "UNKNOWN";
};

type Scalar<Name> = Name extends keyof Scalars ? Scalars[Name] : "UNKNOWN";

type Scalars = Record<"TINYINT" | "SMALLINT" | "INT" | "INTEGER", "INT"> &
  Record<"DECIMAL" | "DEC" | "NUMERIC", "DECIMAL"> &
  Record<"FLOAT" | "REAL" | "DOUBLE", "DOUBLE"> &
  Record<"STRING" | "VARCHAR" | "CHAR", "STRING"> &
  Record<"TIMESTAMP" | "TIMESTAMP_LTZ", Timestamp> & { [Same in "BIGINT" | "BOOLEAN" | "DATE" | "TIME"]: Same };

type Before<Text extends string, Mark extends string> = Text extends `${infer Start}${Mark}${string}` ? Start : Text;
type Unquoted<Text extends string> = Text extends `\`${infer Name}\`` ? Name : Text;
type Trim<Text extends string> = Text extends ` ${infer Rest}` | `${infer Rest} ` ? Trim<Rest> : Text;

/** Splits text at the commas that are outside all brackets. */
type Split<Text extends string, Held extends string = ""> = Text extends `${infer Part},${infer Rest}`
  ? Count<`${Held}${Part}`, "<", "("> extends Count<`${Held}${Part}`, ">", ")">
    ? [Trim<`${Held}${Part}`>, ...Split<Rest>]
    : Split<Rest, `${Held}${Part},`>
  : [Trim<`${Held}${Text}`>];

type Count<Text extends string, A extends string, B extends string> = [...Each<Text, A>, ...Each<Text, B>];
type Each<Text extends string, Mark extends string> = Text extends `${string}${Mark}${infer Rest}`
  ? [0, ...Each<Rest, Mark>]
  : [];

/** The type of `A + B`, and of the other arithmetic. A time stays a time. */
export type Widest<A, B> = A extends null
  ? null
  : B extends null
    ? null
    : A extends Numeric
      ? "DOUBLE" extends A | B
        ? "DOUBLE"
        : "DECIMAL" extends A | B
          ? "DECIMAL"
          : "BIGINT" extends A | B
            ? "BIGINT"
            : B
      : A;

/** The type of a number written into SQL, which depends on its digits. */
export type NumberType<N extends number> = number extends N
  ? Numeric
  : `${N}` extends `${string}e${string}`
    ? "DOUBLE"
    : `${N}` extends `${string}.${string}`
      ? "DECIMAL"
      : `${N}` extends TenCharacters
        ? "INT" | "BIGINT"
        : "INT";

/** Each placeholder but the last takes one character. */
type TenCharacters = `${Three}${Three}${Three}${bigint}`;
type Three = `${bigint | "-"}${bigint}${bigint}`;
