// The table object's calls.

import type { Once, TablePeer, TableReport, TableSpec } from "../rpc/peers.ts";
import type { Outcome } from "../rpc/problem.ts";
import type { IngestAnswer, IngestRequest, TableCalls, WatermarkAnswer } from "../rpc/worker-calls.ts";
import { type Home, Host } from "../task/lifecycle.ts";
import type { Body } from "./body.ts";
import { Table } from "./table.ts";

export class TableHost extends Host<TableSpec, Table> implements TableCalls, TablePeer {
  protected open(home: Home, { definition }: TableSpec): Table {
    return new Table(home, definition);
  }

  ingest(request: IngestRequest, body: Body): Promise<Outcome<IngestAnswer>> {
    return this.visit(null, (table) => table.ingest(request, body));
  }

  advance(to: string | number, wait: boolean): Promise<Outcome<WatermarkAnswer>> {
    return this.visit(null, (table) => table.advance(to, wait));
  }

  insert(id: string, segment: string, once: Once | null): Promise<Outcome<IngestAnswer>> {
    return this.visit(id, (table) => table.insert(segment, once));
  }

  report(id: string): Promise<Outcome<TableReport>> {
    return this.visit(id, (table) => table.report());
  }
}
