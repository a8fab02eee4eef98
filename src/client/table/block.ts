// One SELECT under construction. A clause joins the block where SQL's order of evaluation allows; otherwise the
// block becomes a subquery of a new one.
import { type Columns, columnsOf, type Expr, expressionOf, type Ordering, orderSql } from "./expression.ts";
import { aliasHere } from "./scope.ts";
import { countSql, quoteName, quoteNames } from "./syntax.ts";
import type { Schema } from "./types.ts";

export type NamedSql = readonly [name: string, sql: string];

export interface Clauses {
  readonly from: string;
  /** What FROM calls its one input. A join has none. */
  readonly alias?: string;
  /** The names of the output columns. */
  readonly names: readonly string[];
  /** The SQL of each output column. Without it, they are the input's columns by those names. */
  readonly items?: readonly string[];
  readonly distinct?: boolean;
  readonly where?: readonly string[];
  readonly groupBy?: readonly string[];
  readonly having?: readonly string[];
  readonly order?: readonly Ordering[];
  readonly offset?: number;
  readonly limit?: number;
}

export class SelectBlock {
  readonly clauses: Clauses;
  /** Set while the block is a table, view or query and nothing more. */
  readonly relation: string | undefined;
  /** Set while the block is a VALUES list and nothing more. */
  readonly values: string | undefined;

  constructor(clauses: Clauses, { relation, values }: { relation?: string; values?: string } = {}) {
    if (clauses.names.length === 0) throw new TypeError("A table needs at least one column.");
    const twice = clauses.names.find((name, i) => clauses.names.indexOf(name) !== i);
    if (twice !== undefined) throw new TypeError(`Two columns would be called ${quoteName(twice)}. Rename one first.`);
    this.clauses = clauses;
    this.relation = relation;
    this.values = values;
  }

  static of({ name, columnNames }: { readonly name: string; readonly columnNames: readonly string[] }): SelectBlock {
    return new SelectBlock(SelectBlock.over(quoteName(name), columnNames).clauses, { relation: quoteName(name) });
  }

  static over(input: string, names: readonly string[]): SelectBlock {
    const alias = aliasHere("t");
    return new SelectBlock({ from: `${input} AS ${alias}`, alias, names });
  }

  static values(types: Record<string, string>, rows: readonly Record<string, unknown>[]): SelectBlock {
    const names = Object.keys(types);
    // A cast cannot be NOT NULL.
    const casts = names.map((name) => types[name].replace(/ NOT NULL$/i, ""));
    const tuple = (row: Record<string, unknown>): string =>
      `(${names.map((name, i) => `CAST(${expressionOf(row[name] ?? null).sql} AS ${casts[i]})`).join(", ")})`;
    // VALUES needs a row.
    const values = `VALUES ${(rows.length > 0 ? rows : [{}]).map(tuple).join(", ")}`;
    const clauses = { from: `(${values}) AS t (${quoteNames(names)})`, alias: "t", names };
    return rows.length > 0 ? new SelectBlock(clauses, { values }) : new SelectBlock({ ...clauses, where: ["FALSE"] });
  }

  static projecting(from: string, items: readonly NamedSql[], clauses: Partial<Clauses> = {}): SelectBlock {
    return new SelectBlock({
      ...clauses,
      from,
      names: items.map(([name]) => name),
      items: items.map(([, sql]) => sql),
    });
  }

  get names(): readonly string[] {
    return this.clauses.names;
  }

  /** The `$` for callbacks. Only valid on a block that `open` returned. */
  columns<S extends Schema>(): Columns<S> {
    return columnsOf(this.clauses.alias ?? "", this.names);
  }

  with(clauses: Partial<Clauses>): SelectBlock {
    return new SelectBlock({ ...this.clauses, ...clauses });
  }

  get hasLimitOrOffset(): boolean {
    return this.clauses.limit !== undefined || this.clauses.offset !== undefined;
  }

  /** The same rows in the same order, as a block that can take WHERE, GROUP BY, ORDER BY or a select list. */
  open(): SelectBlock {
    const { names, alias, items, distinct, order = [] } = this.clauses;
    if (items === undefined && !distinct && !this.hasLimitOrOffset && alias === aliasHere("t")) return this;
    if (order.length === 0) return SelectBlock.over(this.input(), names);
    // The sort keys may be missing from the select list, so the subquery returns them as extra columns.
    const carried = order.map((_, i) => `$order${i}`);
    const inner = this.with({ names: [...names, ...carried], items: [...this.#items, ...order.map(({ sql }) => sql)] });
    const keys = order.map(({ direction }, i) => ({ sql: `${aliasHere("t")}.${quoteName(carried[i])}`, direction }));
    return SelectBlock.over(inner.input(), names).with({ order: keys });
  }

  get #items(): readonly string[] {
    const { items, names, alias } = this.clauses;
    return items ?? names.map((name) => `${alias}.${quoteName(name)}`);
  }

  /** Drops the ORDER BY, unless a LIMIT or OFFSET depends on it. */
  unordered(): SelectBlock {
    return this.hasLimitOrOffset || !this.clauses.order?.length ? this : this.with({ order: [] });
  }

  /** This block as it is written in another's FROM, without an alias. */
  input(): string {
    return this.relation ?? `(${this.unordered().toSql()})`;
  }

  /** Sets the select list. Only valid on a block that `open` returned. */
  select(projection: object): SelectBlock {
    const terms = Object.entries(projection).map(([name, term]): [string, Expr] => [name, expressionOf(term)]);
    const { from, order, ...clauses } = this.clauses;
    const isAggregate = clauses.groupBy !== undefined || terms.some(([, term]) => term.aggregates);
    const items = terms.map(([name, term]): NamedSql => [name, term.sql]);
    return SelectBlock.projecting(from, items, { ...clauses, order: isAggregate ? [] : order });
  }

  toSql(): string {
    const { from, names, alias, distinct, where = [], groupBy = [], having = [], order = [] } = this.clauses;
    const { limit, offset } = this.clauses;
    const list = this.#items.map((sql, i) => {
      const name = quoteName(names[i]);
      return sql === `${alias}.${name}` ? sql : `${sql} AS ${name}`;
    });
    const parts = [`SELECT ${distinct ? "DISTINCT " : ""}${list.join(", ")}`, `FROM ${from}`];
    if (where.length > 0) parts.push(`WHERE ${where.join(" AND ")}`);
    if (groupBy.length > 0) parts.push(`GROUP BY ${groupBy.join(", ")}`);
    if (having.length > 0) parts.push(`HAVING ${having.join(" AND ")}`);
    if (order.length > 0) parts.push(orderSql(order));
    if (limit !== undefined) parts.push(`LIMIT ${countSql(limit)}`);
    if (offset !== undefined) parts.push(`OFFSET ${countSql(offset)}`);
    return parts.join(" ");
  }
}
