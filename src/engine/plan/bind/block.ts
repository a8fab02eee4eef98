import { invalid, type Position } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { matchName, suggest } from "../../core/names.ts";
import { type Field, INT, typeName } from "../../core/types/sql-type.ts";
import type { Expr, Name } from "../../sql/ast.ts";
import {
  column,
  columnsOf,
  constant,
  isVolatile,
  rawCall,
  rewrite,
  sameExpression,
  usedColumns,
} from "../expression.ts";
import { type LogicalNode, project, UNIT } from "../logical.ts";
import type { Typer } from "../typer.ts";
import { type BindContext, type Binder, tooLarge } from "./binder.ts";

/** Its tables' columns and all that is computed on the way to its own. */
const MAX_WIDTH = 4 * LIMITS.columns;

export interface Visible {
  readonly name: string;
  readonly expression: Expression;
  readonly table?: string;
  /** A column that USING has merged: only its table's name still reaches it. */
  readonly merged?: boolean;
}

/** Turns an expression over the rows before GROUP BY into one over the groups. */
export interface Grouped {
  readonly before: Block;
  lift(expression: Expression, at: Position): Expression;
}

/** A relation being built, and the names that expressions over it may use. Columns are only ever added to it. */
export class Block {
  readonly id: number;
  readonly context: BindContext;
  readonly visible: readonly Visible[];
  /** Aggregates and window functions that are columns by now. */
  readonly computed = new Map<Expr, Expression>();
  readonly #materialized: [Expression, column: number][] = [];
  #widened: LogicalNode | null = null;
  relation: LogicalNode;
  grouped: Grouped | null = null;
  /** It stands for a single row of a table, where no subquery can run. */
  isRow = false;

  constructor(context: BindContext, relation: LogicalNode, visible: readonly Visible[], at?: Position) {
    this.id = context.binder.nextBlock(at);
    this.context = context;
    this.relation = relation;
    this.visible = visible;
  }

  static ofRow(binder: Binder, visible: readonly Visible[]): Block {
    const block = new Block(binder.root, UNIT, visible);
    block.isRow = true;
    return block;
  }

  get typer(): Typer {
    return this.context.binder.typer;
  }

  /** What a subquery within this block sees. */
  get inner(): BindContext {
    return { ...this.context, outer: this };
  }

  /** The columns that hold these expressions, which are added where needed. */
  materialize(expressions: readonly Expression[]): number[] {
    const all = columnsOf(this.relation.columns);
    const found = expressions.map((expression) => {
      if (expression.kind === "column") return expression.index;
      const known = this.#materialized.find(([each]) => sameExpression(each, expression));
      if (known !== undefined) return known[1];
      if (all.length >= MAX_WIDTH) throw tooLarge();
      if (!isVolatile(expression)) this.#materialized.push([expression, all.length]);
      return all.push(expression) - 1;
    });
    if (all.length > this.relation.columns.length) this.#widen(all);
    return found;
  }

  /** Adds to the projection that it made last where it can, so that many expressions do not make a deep plan. */
  #widen(all: readonly Expression[]): void {
    const { op, inputs, columns } = this.relation;
    const added = all.slice(columns.length);
    const joins =
      this.relation === this.#widened &&
      op.kind === "project" &&
      added.flatMap(usedColumns).every((index) => index < inputs[0].columns.length);
    this.relation = joins ? project(inputs[0], [...op.expressions, ...added]) : project(this.relation, all);
    this.#widened = this.relation;
  }

  /** The same value as a column or a constant. */
  simple(expression: Expression): Expression {
    return expression.kind === "constant" ? expression : column(this.materialize([expression])[0], expression.type);
  }

  has(name: Name): boolean {
    return matchName(name.text, this.visible, (each) => each.name).length > 0;
  }

  resolve(path: readonly Name[]): Expression {
    const own = this.#lookUp(path);
    if (own !== undefined) return own;
    for (let block = this.context.outer; block !== null; block = block.context.outer) {
      const found = block.#lookUp(path);
      if (found === undefined) continue;
      const { id } = block;
      return rewrite(block.grouped?.lift(found, path[0].at) ?? found, (part) =>
        part.kind === "column" ? { kind: "outer", block: id, index: part.index, type: part.type } : undefined,
      );
    }
    const [{ text, at }] = path;
    const names = this.visible.flatMap(({ name, table }) => (path.length > 1 && table ? [table, name] : [name]));
    const advice = suggest(text, names) || (path.length > 1 ? "" : " If it is a string, put it in single quotes.");
    throw invalid(`There is no ${path.length > 1 ? "table or column" : "column"} \`${text}\` here.${advice}`, at);
  }

  ofTable(name: Name): Visible[] {
    return matchName(name.text, this.visible, (each) => each.table ?? "");
  }

  #lookUp(path: readonly Name[]): Expression | undefined {
    const [first, second] = path;
    const ofTable = second ? this.ofTable(first) : [];
    const qualified = second && only(second, ofTable);
    if (qualified) return path.slice(2).reduce(fieldOf, qualified.expression);
    const unqualified = this.visible.filter((each) => !each.merged);
    const plain = only(first, unqualified);
    if (plain && (ofTable.length === 0 || plain.expression.type.kind === "ROW")) {
      return path.slice(1).reduce(fieldOf, plain.expression);
    }
    if (ofTable.length === 0) return undefined;
    const names = ofTable.map((each) => each.name);
    throw invalid(`\`${first.text}\` has no column \`${second.text}\`.${suggest(second.text, names)}`, second.at);
  }
}

export function only(name: Name, visible: readonly Visible[]): Visible | undefined {
  const matches = matchName(name.text, visible, (each) => each.name);
  if (matches.length <= 1) return matches[0];
  const choices = matches.map((each) => (each.table ? `${each.table}.${each.name}` : each.name));
  throw invalid(`The column \`${name.text}\` is ambiguous: it could be ${choices.join(" or ")}.`, name.at);
}

export function findColumn(name: Name, fields: readonly Field[], what = "column"): number {
  const matches = matchName(name.text, fields, (field) => field.name);
  if (matches.length === 1) return fields.indexOf(matches[0]);
  if (matches.length > 1) throw invalid(`The ${what} \`${name.text}\` is ambiguous.`, name.at);
  const names = fields.map((field) => field.name);
  throw invalid(`There is no ${what} \`${name.text}\`.${suggest(name.text, names)}`, name.at);
}

export function fieldOf(row: Expression, name: Name): Expression {
  if (row.type.kind !== "ROW")
    throw invalid(`${typeName(row.type)} is not a ROW, so it has no field \`${name.text}\`.`, name.at);
  const index = findColumn(name, row.type.fields, "field");
  return rawCall("FIELD", [row, constant(index, INT)], row.type.fields[index].type);
}

export function visibleOf(fields: readonly Field[], table?: string, offset = 0): Visible[] {
  return fields.map(({ name, type }, i) => ({ name, table, expression: column(offset + i, type) }));
}
