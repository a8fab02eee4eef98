// A relation of (id, name, score) with a client's view of it.
import { createParser } from "eventsource-parser";
import { SYSTEM_CLOCK } from "../../../src/durable/platform/clock.ts";
import { Relation } from "../../../src/durable/relation/relation.ts";
import type { ChangesRequest, RowsRequest, StreamRequest } from "../../../src/durable/rpc/read-request.ts";
import { RelationServer } from "../../../src/durable/serving/server.ts";
import type { ResultSchema } from "../../../src/engine/core/schema.ts";
import { ROW_KIND_NAMES, type RowKind } from "../../../src/engine/core/segment/segment.ts";
import { BIGINT, INT, STRING, TIMESTAMP_3 } from "../../../src/engine/core/types/sql-type.ts";
import type { Row } from "../../../src/engine/core/types/value.ts";
import { Disk } from "../fixtures.ts";

export const APPEND: ResultSchema = {
  columns: [
    { name: "id", type: INT },
    { name: "name", type: STRING },
    { name: "score", type: BIGINT },
  ],
  changelogMode: "append",
  key: null,
  watermarkType: TIMESTAMP_3,
  hidden: [],
  order: [],
};
export const KEYLESS: ResultSchema = { ...APPEND, changelogMode: "updating" };
export const KEYED: ResultSchema = { ...KEYLESS, key: [0] };

export type Change = [op: (typeof ROW_KIND_NAMES)[number], ...row: Row];
export type Json = Record<string, unknown>;

export interface RowsPage {
  status: number;
  code?: string;
  detail?: string;
  rows: Json[];
  cursor: string;
  watermark: string | null;
  next: string | null;
}

export interface ChangesPage extends Omit<RowsPage, "rows" | "next"> {
  changes: { op: string; row: Json }[];
  more: boolean;
}

export interface Event {
  event?: string;
  id?: string;
  data: Partial<ChangesPage> & Json;
}

export function flat(changes: ChangesPage["changes"] = []): unknown[][] {
  return changes.map(({ op, row }) => [op, ...Object.values(row)]);
}

export class Subject {
  readonly disk: Disk;
  relation: Relation;
  server: RelationServer;
  now = 0;
  pauses = 0;

  constructor(schema: ResultSchema, disk = new Disk(), id = "first") {
    this.disk = disk;
    this.relation = new Relation(disk.store, id, schema);
    this.server = new RelationServer(this.relation, SYSTEM_CLOCK, this);
  }

  /** Stands for the object's pacer. */
  async pause(): Promise<void> {
    this.pauses++;
    await new Promise((resolve) => setImmediate(resolve));
    this.relation.meter.refill();
  }

  restart(): void {
    this.relation = new Relation(this.disk.restart(), this.relation.id, this.relation.schema);
    this.server = new RelationServer(this.relation, SYSTEM_CLOCK, this);
  }

  commit(changes: readonly Change[], watermark?: number): void {
    const ops = changes.map(([op]) => ROW_KIND_NAMES.indexOf(op) as RowKind);
    const watermarks = watermark === undefined ? [] : [changes.length, watermark];
    const rows = changes.map(([, ...row]) => row);
    this.disk.store.commit(() => this.relation.append({ rows, ops, watermarks, idle: false }, this.now++));
  }

  trimAll(): void {
    this.relation.log.trim(this.now, this.relation.log.end);
  }

  export(request: Partial<RowsRequest>): Promise<Response> {
    return this.server.read({ kind: "rows", format: "json", limit: 1000, filter: [], numbers: "number", ...request });
  }

  async rows(request: Partial<RowsRequest> = {}): Promise<RowsPage> {
    return body(await this.export(request));
  }

  async changes(request: Partial<ChangesRequest> = {}): Promise<ChangesPage> {
    const defaults = { kind: "changes", limit: 1000, mode: "retract", waitSeconds: 0, numbers: "number" } as const;
    return body(await this.server.read({ ...defaults, ...request }));
  }

  stream(request: Partial<StreamRequest> = {}): Promise<Response> {
    return this.server.read({ kind: "stream", mode: "retract", numbers: "number", ...request });
  }

  async subscribe(request: Partial<StreamRequest> = {}): Promise<Subscription> {
    return new Subscription(await this.stream(request));
  }
}

async function body<T>(response: Response): Promise<T> {
  return { ...((await response.json()) as T), status: response.status };
}

/** Reads with a parser that is not ours. A comment comes as the event `comment`, and the end as `end`. */
export class Subscription {
  readonly reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #events: Event[] = [];
  readonly #parser = createParser({
    onEvent: ({ event, id, data }) => this.#events.push({ event, id, data: JSON.parse(data) }),
    onComment: () => this.#events.push({ event: "comment", data: {} }),
  });

  constructor(response: Response) {
    this.reader = (response.body as ReadableStream<Uint8Array>).getReader();
  }

  async next(): Promise<Event> {
    while (this.#events.length === 0) {
      const { done, value } = await this.reader.read();
      if (done) return { event: "end", data: {} };
      this.#parser.feed(new TextDecoder().decode(value));
    }
    return this.#events.shift() as Event;
  }

  /** Up to and including the first event of this name. */
  async until(name: string): Promise<Event[]> {
    const events = [await this.next()];
    while (![name, "end"].includes(events[events.length - 1].event ?? "")) events.push(await this.next());
    return events;
  }
}
