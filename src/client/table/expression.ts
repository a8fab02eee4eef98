// An expression is its SQL text, and for the compiler its SQL type. An operation's text is in parentheses.
import type { Decimal } from "../json.ts";
import type { Parameter } from "../statements.ts";
import { literalSql, quoteName } from "./syntax.ts";
import type { NullOf, NumberType, Numeric, Parsed, Schema, Temporal, Timestamp, Type, Widest } from "./types.ts";

/** An expression or a constant. */
export type Term = Expr | Parameter;
export type Condition = Expr<"BOOLEAN" | null>;

export type TypeOf<V> = V extends { readonly sql: string; readonly type?: infer T extends Type }
  ? T
  : V extends number
    ? NumberType<V>
    : V extends readonly (infer Element)[]
      ? { array: TypeOf<Element> }
      : V extends bigint
        ? "BIGINT"
        : V extends Decimal
          ? "DECIMAL"
          : V extends Date
            ? Timestamp
            : V extends string
              ? "STRING"
              : V extends boolean
                ? "BOOLEAN"
                : null;

/** Stands in for `Expr<T>` in parameter types, because the compiler compares it much faster than the class. */
export interface Typed<T> {
  readonly sql: string;
  readonly type?: T;
}

/** What can be compared with a `T`. */
export type Operand<T> = T extends Numeric
  ? number | bigint | Decimal | Typed<Numeric | null>
  : T extends Temporal
    ? string | Date | Typed<Temporal | null>
    : T extends "STRING"
      ? string | Typed<"STRING" | null>
      : T extends "BOOLEAN"
        ? boolean | Typed<"BOOLEAN" | null>
        : T extends null
          ? never
          : Term;

type Addend<T> = T extends Numeric ? Operand<T> : T extends Temporal ? Typed<"INTERVAL" | null> : never;
type Truth<T, V = never> = Expr<"BOOLEAN" | NullOf<T | TypeOf<V>>>;
type Arithmetic<T, V> = Expr<Extract<Widest<T, TypeOf<V>>, Type>>;
type Text = Typed<"STRING" | null>;
type MemberType<T, Name> = T extends { array: infer Element extends Type }
  ? Element
  : T extends { map: infer Entry extends Type }
    ? Entry
    : T extends { row: infer Fields extends Schema }
      ? Fields[Name & string]
      : null;
type MemberKey<T> = T extends { array: Type } ? number : T extends { map: Type } ? string | number : never;
type FieldName<T> = T extends { row: infer Fields } ? keyof Fields & string : never;

/** The `$` of a callback. */
export type Columns<S extends Schema> = { readonly [Name in keyof S]: Expr<S[Name]> };
export type Projection = { readonly [name: string]: Term };
export type SchemaOfProjection<P> = { -readonly [Name in keyof P]: TypeOf<P[Name]> };
export type ValuesRow<S extends Schema> = { readonly [Name in keyof S]: Operand<S[Name]> | NullOf<S[Name]> };

export interface Ordering {
  readonly sql: string;
  readonly direction: string;
}

export interface OrderingOptions {
  /** By default NULL is the lowest value. */
  readonly nulls?: "first" | "last";
}

export class Expr<out T extends Type = Type> {
  readonly sql: string;
  /** Whether it holds an aggregate with no OVER. */
  readonly aggregates: boolean;
  /** Never set. It carries the type. */
  declare readonly type?: T;

  constructor(sql: string, aggregates = false) {
    this.sql = sql;
    this.aggregates = aggregates;
  }

  eq<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} = ${other})`;
  }
  ne<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} <> ${other})`;
  }
  lt<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} < ${other})`;
  }
  le<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} <= ${other})`;
  }
  gt<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} > ${other})`;
  }
  ge<V extends Operand<T>>(other: V): Truth<T, V> {
    return compose`(${this} >= ${other})`;
  }
  between(low: Operand<T>, high: Operand<T>): Condition {
    return compose`(${this} BETWEEN ${low} AND ${high})`;
  }
  /** Takes a list, or a table of one column. */
  in(values: readonly Operand<T>[] | { toSql(): string }): Condition {
    if ("toSql" in values) return compose`(${this} IN (${new Expr(values.toSql())}))`;
    return values.length === 0 ? compose`FALSE` : compose`(${this} IN (${listOf(values)}))`;
  }
  isNull(): Expr<"BOOLEAN"> {
    return compose`(${this} IS NULL)`;
  }
  isNotNull(): Expr<"BOOLEAN"> {
    return compose`(${this} IS NOT NULL)`;
  }

  and(this: Typed<"BOOLEAN" | null>, other: Condition): Condition {
    return compose`(${this} AND ${other})`;
  }
  or(this: Typed<"BOOLEAN" | null>, other: Condition): Condition {
    return compose`(${this} OR ${other})`;
  }
  not(this: Typed<"BOOLEAN" | null>): Truth<T> {
    return compose`(NOT ${this})`;
  }

  plus<const V extends Addend<T>>(other: V): Arithmetic<T, V> {
    return compose`(${this} + ${other})`;
  }
  minus<const V extends Addend<T>>(other: V): Arithmetic<T, V> {
    return compose`(${this} - ${other})`;
  }
  times<const V extends Operand<T & Numeric>>(other: V): Arithmetic<T, V> {
    return compose`(${this} * ${other})`;
  }
  /** Integers divide to an integer. */
  dividedBy<const V extends Operand<T & Numeric>>(other: V): Arithmetic<T | null, V> {
    return compose`(${this} / ${other})`;
  }
  mod<const V extends Operand<T & Numeric>>(other: V): Arithmetic<T | null, V> {
    return compose`(${this} % ${other})`;
  }
  round(this: Typed<Numeric | null>, places = 0): Expr<T> {
    return compose`ROUND(${this}, ${places})`;
  }

  like(this: Text, pattern: string | Text): Condition {
    return compose`(${this} LIKE ${pattern})`;
  }
  concat<V extends string | Text>(this: Text, other: V): Expr<"STRING" | NullOf<T | TypeOf<V>>> {
    return compose`(${this} || ${other})`;
  }
  upperCase(this: Text): Expr<T> {
    return compose`UPPER(${this})`;
  }
  lowerCase(this: Text): Expr<T> {
    return compose`LOWER(${this})`;
  }

  cast<const Target extends string>(type: Target): Expr<Parsed<Target>> {
    return compose`CAST(${this} AS ${new Expr(type)})`;
  }
  ifNull<const V extends Operand<T>>(other: V): Arithmetic<Exclude<T, null>, V> {
    return compose`COALESCE(${this}, ${other})`;
  }
  /** An array's element, counted from 1, or a map's value. */
  at(index: MemberKey<T>): Expr<MemberType<T, never> | null> {
    return compose`${this}[${index}]`;
  }
  /** A ROW's field. */
  get<Name extends FieldName<T>>(field: Name): Expr<MemberType<T, Name>> {
    return compose`(${this}).${new Expr(quoteName(field))}`;
  }

  asc(options?: OrderingOptions): Ordering {
    return ordering(this, "ASC", options);
  }
  desc(options?: OrderingOptions): Ordering {
    return ordering(this, "DESC", options);
  }
}

function ordering({ sql }: Expr, direction: string, { nulls }: OrderingOptions = {}): Ordering {
  return { sql, direction: nulls ? `${direction} NULLS ${nulls === "first" ? "FIRST" : "LAST"}` : direction };
}

export function orderingOf(key: Expr | Ordering): Ordering {
  return "direction" in key ? key : key.asc();
}

export function orderSql(keys: readonly Ordering[]): string {
  return `ORDER BY ${keys.map(({ sql, direction }) => `${sql} ${direction}`).join(", ")}`;
}

/** Takes `unknown`, since `literalSql` refuses what is no constant. */
export function expressionOf(term: unknown): Expr {
  return term instanceof Expr ? term : new Expr(literalSql(term as Parameter));
}

/** SQL text around expressions and constants. The caller says what type it has. */
export function compose<T extends Type>(texts: readonly string[], ...terms: readonly unknown[]): Expr<T> {
  const parts = terms.map(expressionOf);
  // After a minus sign, a negative number would start a comment.
  const gap = (i: number): string => (texts[i].endsWith("-") ? " " : "");
  const sql = parts.reduce((text, part, i) => text + gap(i) + part.sql + texts[i + 1], texts[0]);
  return new Expr(
    sql,
    parts.some((part) => part.aggregates),
  );
}

export function listOf(terms: readonly unknown[]): Expr {
  return compose(["", ...terms.map((_, i) => (i < terms.length - 1 ? ", " : ""))], ...terms);
}

/** The named columns of what FROM calls `alias`. */
export function columnsOf<S extends Schema>(alias: string, names: readonly string[]): Columns<S> {
  const columns = Object.fromEntries(names.map((name) => [name, new Expr(`${alias}.${quoteName(name)}`)]));
  // The cast holds because `names` are the keys of S. The proxy catches a misspelt column in plain JavaScript.
  return new Proxy(columns, {
    get(target, name) {
      if (typeof name === "symbol" || Object.hasOwn(target, name)) return Reflect.get(target, name);
      throw new TypeError(`There is no column ${quoteName(name)}. The columns are ${names.join(", ")}.`);
    },
  }) as Columns<S>;
}
