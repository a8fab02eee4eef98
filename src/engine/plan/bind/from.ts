// What can stand in FROM, apart from joins.
import { isSink, sinkHoldsNoRows } from "../../connectors/names.ts";
import { invalid } from "../../core/errors.ts";
import { matchName } from "../../core/names.ts";
import type { Column, Schema } from "../../core/schema.ts";
import type { Field } from "../../core/types/sql-type.ts";
import type { Alias, From, Name } from "../../sql/ast.ts";
import { parseQuery } from "../../sql/parser.ts";
import { column, columnsOf, rawCall } from "../expression.ts";
import { type LogicalNode, project, UNIT } from "../logical.ts";
import type { BindContext } from "./binder.ts";
import { Block, type Visible, visibleOf } from "./block.ts";
import { bindJoin, bindUnnest } from "./joins.ts";
import { bindRelation } from "./query.ts";
import { bindWindowFunction, windowKind } from "./windows.ts";

export function bindFrom(from: From, context: BindContext): Block {
  const block = (relation: LogicalNode, alias: Alias | null, name?: Name): Block =>
    new Block(context, relation, aliased(relation.columns, alias, name), from.at);
  switch (from.kind) {
    case "table":
      if (from.asOf) throw invalid("FOR SYSTEM_TIME AS OF belongs on the right side of a join.", from.asOf.at);
      return block(bindNamed(from.name, context), from.alias, from.name);
    case "subquery":
      return block(bindRelation(from.query, context), from.alias);
    case "unnest":
      return bindUnnest(new Block(context, UNIT, [], from.at), from, null);
    case "function": {
      const kind = windowKind(from.name.text);
      if (kind !== undefined) return block(bindWindowFunction(kind, from, context), from.alias);
      context.binder.find(from.name, "table function");
      throw invalid(
        `\`${from.name.text}\` is not a window, and a temporal function belongs on the right side of a join.`,
        from.at,
      );
    }
    case "join":
      return bindJoin(from, context);
  }
}

function renamed(fields: readonly Field[], names: readonly Name[] | null): readonly Field[] {
  if (names === null) return fields;
  if (names.length !== fields.length)
    throw invalid(`There are ${fields.length} columns, but ${names.length} names.`, names[0].at);
  return fields.map(({ type }, i) => ({ name: names[i].text, type }));
}

export function aliased(fields: readonly Field[], alias: Alias | null, name?: Name, offset = 0): Visible[] {
  return visibleOf(renamed(fields, alias?.columns ?? null), (alias?.name ?? name)?.text, offset);
}

export function withNames(relation: LogicalNode, names: readonly Name[] | null): LogicalNode {
  return { ...project(relation, columnsOf(relation.columns)), columns: renamed(relation.columns, names) };
}

/** A WITH table, or else a table, view or query. */
export function bindNamed(name: Name, context: BindContext): LogicalNode {
  const common = matchName(name.text, context.tables, ({ table }) => table.name.text).at(0);
  if (common) return withNames(bindRelation(common.table.query, common.context), common.table.columns);
  const { binder } = context;
  const definition = binder.find(name, "table, view or query");
  switch (definition.kind) {
    case "table":
      if (isSink(definition)) throw invalid(sinkHoldsNoRows(definition.name), name.at);
      return scan(definition.name, true, definition);
    case "query":
      return scan(definition.name, false, definition.result);
    case "view": {
      const relation = binder.inside(name, definition.dependencies, () =>
        bindRelation(parseQuery(definition.sql), binder.root),
      );
      const names = definition.columns.map((each) => each.name);
      return project(relation, columnsOf(relation.columns), names);
    }
    case "function":
      throw invalid(`\`${name.text}\` is a temporal function. Join it as LATERAL TABLE(${name.text}(time)).`, name.at);
  }
}

function scan(name: string, isTable: boolean, { columns, changelogMode, key, watermarkType }: Schema): LogicalNode {
  const stored = columns.map(({ name, type, time, window }): Column => ({ name, type, time, window }));
  const schema: Schema = { columns: stored, changelogMode, key, watermarkType };
  const relation: LogicalNode = {
    op: { kind: "scan", name, isTable, schema, fields: columns.map((_, i) => [i]) },
    inputs: [],
    columns: stored,
  };
  // Processing time is the reader's clock, not the one that was stored.
  const values = columns.map(({ type, time }, i) =>
    time === "processing" ? rawCall("PROCTIME", [], type) : column(i, type),
  );
  const names = columns.map((each) => each.name);
  return project(relation, values, names);
}
