// A table, or a query's result: its log of changes, its current rows and all ways to read them.

import type { ResultSchema, Schema } from "../../engine/core/schema.ts";
import type { Changes } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { problemResponse } from "../rpc/problem.ts";
import type { ReadRequest } from "../rpc/read-request.ts";
import { Refusal } from "../rpc/refusal.ts";
import { readChanges } from "../serving/changes.ts";
import { NO_FILTER } from "../serving/filter.ts";
import { Frames } from "../serving/frames.ts";
import { dropped } from "../serving/responses.ts";
import { readRows } from "../serving/rows.ts";
import { readNotes } from "../serving/side-output.ts";
import { type Channel, RUNNING, readStream, statusJson } from "../serving/stream.ts";
import { Audience } from "../serving/subscribers.ts";
import { LOGS, type Store } from "../storage/store.ts";
import { Changelog } from "./changelog.ts";
import { CurrentRows } from "./current-rows.ts";
import { SideOutput } from "./side-output.ts";
import { FIRST_PLACE, isKept, type Place, scanSnapshot } from "./snapshot.ts";
import { Undo } from "./undo.ts";

const CHUNK_CHARS = 1024 * 1024;

export interface RelationOptions {
  /** Differs from that of any earlier object of the same name. Cursors carry it. */
  readonly id: string;
  readonly schema: Schema | ResultSchema;
}

export interface SnapshotChunk {
  readonly rows: Row[];
  /** Null after the last chunk. It stays valid over restarts. */
  readonly next: string | null;
}

export class Relation implements Channel {
  readonly id: string;
  readonly schema: ResultSchema;
  readonly log: Changelog;
  readonly current: CurrentRows;
  readonly errors: SideOutput;
  readonly late: SideOutput;
  readonly frames = new Frames(this);
  readonly audience = new Audience(() => this.frames.clear());
  status = RUNNING;
  closed = false;
  readonly #store: Store;
  readonly #stopListening: () => void;

  constructor(store: Store, { id, schema }: RelationOptions) {
    this.id = id;
    this.schema = { hidden: [], order: [], ...schema };
    this.log = new Changelog(store);
    this.current = new CurrentRows(store.state, this.schema);
    this.errors = new SideOutput(store, LOGS.errors);
    this.late = new SideOutput(store, LOGS.late);
    this.#store = store;
    this.#stopListening = store.afterCommit(() => this.audience.wake());
  }

  /** In a commit. A retraction must carry the whole row that it removes. */
  append(changes: Changes, now: number): void {
    if (this.schema.changelogMode === "updating") this.current.apply(changes);
    this.log.append(changes, now);
  }

  async read(request: ReadRequest): Promise<Response> {
    try {
      if (this.closed) throw dropped();
      switch (request.kind) {
        case "rows":
          return readRows(this, request);
        case "changes":
          return await readChanges(this, this.audience, request);
        case "stream":
          return readStream(this, request);
        case "errors":
        case "late":
          return readNotes(this.id, this[request.kind], request);
      }
    } catch (error) {
      if (error instanceof Refusal) return problemResponse(error.problem);
      throw error;
    }
  }

  /** The rows as of the log index `at`, in chunks. The caller keeps the log from there on, and calls it between commits. */
  snapshot(at: number, after: string | null, maxRows: number): SnapshotChunk {
    const place = after === null ? FIRST_PLACE : (JSON.parse(after) as Place);
    if (!isKept(this, at, place)) throw new RangeError(`The log no longer holds the snapshot at ${at}.`);
    const rows: Row[] = [];
    let chars = 0;
    const next = scanSnapshot(this, at, place, NO_FILTER, (row) => {
      if (rows.length >= maxRows || chars >= CHUNK_CHARS) return false;
      rows.push(row);
      chars += sizeOf(row, JSON_CHARS);
      return true;
    });
    return { rows, next: next && JSON.stringify(next) };
  }

  /** Tells subscribers, if it is news. It is not stored. */
  setStatus(status: string, error: string | null): void {
    const json = statusJson(status, error);
    if (json === this.status) return;
    this.status = json;
    this.audience.wake();
  }

  /** For when it is dropped: ends streams and long-polls. */
  close(): void {
    this.closed = true;
    this.#stopListening();
    this.audience.close();
    Undo.forget(this);
  }

  durable(): Promise<void> {
    return this.#store.sql.sync();
  }
}
