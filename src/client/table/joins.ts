// What a join is made of. Its result has the left columns and then the right ones; a right one whose name is taken
// gets the suffix `_right`.

import { type NamedSql, SelectBlock } from "./block.ts";
import type { Source } from "./definition.ts";
import { type Columns, type Condition, columnsOf, type Expr, expressionOf, type Typed } from "./expression.ts";
import { aliasHere, within } from "./scope.ts";
import { quoteName } from "./syntax.ts";
import type { Flat, Nullable, Schema, Type } from "./types.ts";

export type Joined<L extends Schema, R extends Schema> = Flat<
  L & { [Name in keyof R & string as Name extends keyof L ? `${Name}_right` : Name]: R[Name] }
>;

export type JoinCondition<L extends Schema, R extends Schema> = (left: Columns<L>, right: Columns<R>) => Condition;

/** A right side that depends on the left row. */
export interface Lateral<S extends Schema> {
  readonly from: (alias: string) => string;
  readonly columnNames: readonly string[];
  /** Never set. It carries the type. */
  readonly schema?: S;
}

/** A row for each element of an array. */
export function unnest<Element extends Exclude<Type, { readonly row: Schema }>, const Name extends string>(
  array: Typed<{ readonly array: Element } | null>,
  name: Name,
): Lateral<Record<Name, Element>>;
/** A row for each element of an array of ROW, with the named fields. */
export function unnest<Fields extends Schema, const Name extends keyof Fields & string>(
  array: Typed<{ readonly array: { readonly row: Fields } | null } | null>,
  fields: readonly Name[],
): Lateral<Nullable<Pick<Fields, Name>>>;
export function unnest(array: Typed<Type>, names: string | readonly string[]): Lateral<Schema> {
  if (typeof names !== "string") return { from: (alias) => `UNNEST(${array.sql}) AS ${alias}`, columnNames: names };
  return { from: (alias) => `UNNEST(${array.sql}) AS ${alias} (${quoteName(names)})`, columnNames: [names] };
}

export function temporalCall<S extends Schema>(name: string, { columnNames }: Source<S>, time: Expr): Lateral<S> {
  return { from: (alias) => `LATERAL TABLE(${quoteName(name)}(${time.sql})) AS ${alias}`, columnNames };
}

export function versionOf<S extends Schema>({ name, columnNames }: Source<S>, time: Expr): Lateral<S> {
  return { from: (alias) => `${quoteName(name)} FOR SYSTEM_TIME AS OF ${time.sql} AS ${alias}`, columnNames };
}

export type JoinKind = "INNER" | "LEFT" | "RIGHT" | "FULL" | "CROSS";

export function joinBlock<L extends Schema, R extends Schema>(
  kind: JoinKind,
  left: SelectBlock,
  rightOf: (left: Columns<L>) => Lateral<R>,
  on: JoinCondition<L, R> | undefined,
): SelectBlock {
  const [l, r] = [aliasHere("l"), aliasHere("r")];
  const leftColumns = columnsOf<L>(l, left.names);
  const right = within(rightOf, leftColumns);
  const condition = on ? expressionOf(within(on, leftColumns, columnsOf<R>(r, right.columnNames))).sql : "TRUE";
  const from = `${left.input()} AS ${l} ${kind} JOIN ${right.from(r)}${kind === "CROSS" ? "" : ` ON ${condition}`}`;
  const renamed = (name: string): string => (left.names.includes(name) ? `${name}_right` : name);
  return SelectBlock.projecting(from, [
    ...left.names.map((name): NamedSql => [name, `${l}.${quoteName(name)}`]),
    ...right.columnNames.map((name): NamedSql => [renamed(name), `${r}.${quoteName(name)}`]),
  ]);
}
