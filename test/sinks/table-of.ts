import type { TableDefinition } from "../../src/engine/core/schema.ts";
import { defineTable } from "../../src/engine/plan/table.ts";
import { parseScript } from "../../src/engine/sql/parser.ts";
import { withClause } from "./with-clause.ts";

export function tableOf(columns: string, options: Record<string, string | undefined>): TableDefinition {
  const [statement] = parseScript(`CREATE TABLE t (${columns}) ${withClause(options)}`);
  if (statement.kind !== "createTable") throw new Error(`It parsed as ${statement.kind}.`);
  return defineTable(statement, {});
}
