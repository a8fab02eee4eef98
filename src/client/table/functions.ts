// Expressions that are not methods of `Expr`: constants, aggregates, analytic functions and plain SQL.
import type { Parameter } from "../statements.ts";
import {
  type Condition,
  compose,
  Expr,
  expressionOf,
  listOf,
  type Term,
  type Typed,
  type TypeOf,
} from "./expression.ts";
import { type Duration, intervalSql } from "./syntax.ts";
import type { Numeric, Parsed, Timestamp, Type, Widest } from "./types.ts";
import type { OverWindow } from "./windows.ts";

export function lit<const V extends Parameter>(value: V): Expr<TypeOf<V>> {
  return compose`${value}`;
}

export function interval(duration: Duration): Expr<"INTERVAL"> {
  return new Expr(`(${intervalSql(duration)})`);
}

/** The time at which a row is processed, for a window or a look-up join. */
export function proctime(): Expr<Timestamp> {
  return new Expr("PROCTIME()");
}

export function ifThenElse<const A extends Term, const B extends Term>(
  condition: Condition,
  then: A,
  otherwise: B,
): Expr<TypeOf<A> | TypeOf<B>> {
  return compose`(CASE WHEN ${condition} THEN ${then} ELSE ${otherwise} END)`;
}

/** Any SQL function. `cast` gives the result a type. */
export function call(name: string, ...args: readonly Term[]): Expr<"UNKNOWN"> {
  if (!/^[a-z_]\w*$/i.test(name)) throw new TypeError(`${JSON.stringify(name)} is not the name of a function.`);
  return compose`${new Expr(name)}(${listOf(args)})`;
}

/** Any SQL expression, as a tagged template whose values are expressions or constants. */
export function sql(texts: TemplateStringsArray, ...terms: readonly Term[]): Expr<"UNKNOWN"> {
  // Raw, so that a backslash in a pattern stays one. The line break keeps a `--` comment from hiding the `)`.
  const inner = compose(
    texts.raw.map((text) => text.replaceAll("\\`", "`")),
    ...terms,
  );
  return new Expr(`(${inner.sql}${inner.sql.includes("--") ? "\n" : ""})`, inner.aggregates);
}

/** As `sql`, for a condition. */
export function condition(texts: TemplateStringsArray, ...terms: readonly Term[]): Expr<Parsed<"BOOLEAN">> {
  return compose`${sql(texts, ...terms)}`;
}

export interface Analytic<T extends Type> {
  over(window: OverWindow): Expr<T>;
}

export class Aggregate<out T extends Type> extends Expr<T> implements Analytic<T> {
  readonly #name: string;
  readonly #args: string;
  readonly #filter: Condition | null;

  constructor(name: string, args: string, filter: Condition | null = null) {
    super(`${name}(${args})${filter ? ` FILTER (WHERE ${filter.sql})` : ""}`, true);
    this.#name = name;
    this.#args = args;
    this.#filter = filter;
  }

  distinct(): Aggregate<T> {
    return new Aggregate(this.#name, `DISTINCT ${this.#args}`, this.#filter);
  }

  filter(condition: Condition): Aggregate<T> {
    return new Aggregate(this.#name, this.#args, this.#filter?.and(condition) ?? condition);
  }

  over(window: OverWindow): Expr<T> {
    return analytic<T>(this.sql).over(window);
  }
}

function analytic<T extends Type>(call: string): Analytic<T> {
  return { over: (window) => new Expr(`(${call} OVER (${window.sql}))`) };
}

function aggregate<T extends Type>(name: string, ...args: readonly unknown[]): Aggregate<T> {
  return new Aggregate(name, listOf(args).sql);
}

/** Of rows, or of values that are not NULL. */
export function count(value?: Expr): Aggregate<"BIGINT"> {
  return new Aggregate("COUNT", value === undefined ? "*" : expressionOf(value).sql);
}

export function sum<T extends Numeric | null>(value: Typed<T>): Aggregate<Extract<Widest<T, "BIGINT">, Type> | null> {
  return aggregate("SUM", value);
}

/** The average of integers is an integer. */
export function avg<T extends Numeric | null>(value: Typed<T>): Aggregate<T | null> {
  return aggregate("AVG", value);
}

export function min<T extends Type>(value: Typed<T>): Aggregate<T | null> {
  return aggregate("MIN", value);
}

export function max<T extends Type>(value: Typed<T>): Aggregate<T | null> {
  return aggregate("MAX", value);
}

export function firstValue<T extends Type>(value: Typed<T>): Aggregate<T | null> {
  return aggregate("FIRST_VALUE", value);
}

export function lastValue<T extends Type>(value: Typed<T>): Aggregate<T | null> {
  return aggregate("LAST_VALUE", value);
}

export function listAgg(value: Typed<"STRING" | null>, separator = ","): Aggregate<"STRING" | null> {
  return aggregate("LISTAGG", value, separator);
}

export function arrayAgg<T extends Type>(value: Typed<T>): Aggregate<{ array: T } | null> {
  return aggregate("ARRAY_AGG", value);
}

export function rowNumber(): Analytic<"BIGINT"> {
  return analytic("ROW_NUMBER()");
}

export function rank(): Analytic<"BIGINT"> {
  return analytic("RANK()");
}

export function denseRank(): Analytic<"BIGINT"> {
  return analytic("DENSE_RANK()");
}

export function lag<T extends Type>(value: Typed<T>, rows = 1): Analytic<T | null> {
  return analytic(compose`LAG(${value}, ${rows})`.sql);
}

export function lead<T extends Type>(value: Typed<T>, rows = 1): Analytic<T | null> {
  return analytic(compose`LEAD(${value}, ${rows})`.sql);
}
