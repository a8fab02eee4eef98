// The HTTP API by plain fetch, so that neither version's client is part of what is compared.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { Change, Row } from "./rows.ts";

const PATIENCE_MS = 30_000;

export interface Answer<Body> {
  readonly status: number;
  readonly body: Body;
}

export interface Page {
  readonly rows: Row[];
  readonly cursor: string;
  readonly watermark: string | null;
  readonly next: string | null;
}

export interface QueryDescription {
  readonly status: string;
  readonly inputs: { readonly lag: number }[];
  readonly target: { readonly lag: number; readonly error: string | null } | null;
  readonly metrics: Record<string, number>;
}

type Headers = Record<string, string>;

/** Paths start after `/v1/`. A relation is `tables/name` or `queries/name`. */
export class Api {
  readonly url: string;
  readonly #token: string;

  constructor(url: string, token: string) {
    this.url = url;
    this.#token = token;
  }

  withToken(token: string): Api {
    return new Api(this.url, token);
  }

  fetch(method: string, path: string, body?: unknown, headers: Headers = {}): Promise<Response> {
    return fetch(`${this.url}/v1/${path}`, {
      method,
      headers: { Authorization: `Bearer ${this.#token}`, ...headers },
      body: typeof body === "string" || body instanceof Blob ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
  }

  /** A problem's `detail` is left out, since its wording is not promised. */
  async attempt<Body = Row>(method: string, path: string, body?: unknown, headers?: Headers): Promise<Answer<Body>> {
    const response = await this.fetch(method, path, body, headers);
    const { detail: _, ...rest } = JSON.parse((await response.text()) || "{}");
    return { status: response.status, body: rest };
  }

  /** Throws unless the request has taken full effect, which after a 202 it has not. */
  async call<Body = Row>(method: string, path: string, body?: unknown, headers?: Headers): Promise<Body> {
    const response = await this.fetch(method, path, body, headers);
    const text = await response.text();
    assert.ok(response.ok && response.status !== 202, `${method} ${path} answered ${response.status}: ${text}`);
    return JSON.parse(text || "{}");
  }

  get<Body = Row>(path: string): Promise<Body> {
    return this.call("GET", path);
  }

  async sql<Result = Row>(script: string): Promise<Result[]> {
    return (await this.call<{ results: Result[] }>("POST", "sql", script)).results;
  }

  send(table: string, rows: readonly Row[]): Promise<Row> {
    return this.call("POST", `tables/${table}/events?wait=true`, rows);
  }

  sendChanges(table: string, changes: readonly Change[]): Promise<Row> {
    return this.call("POST", `tables/${table}/events?wait=true&format=changelog`, changes);
  }

  /** All rows, or with `page` the rest of that snapshot. */
  async snapshot(relation: string, page: string | null = null): Promise<Page> {
    const first = await this.get<Page>(`${relation}/rows?limit=5000&numbers=string${page ? `&page=${page}` : ""}`);
    if (first.next === null) return first;
    return { ...first, rows: [...first.rows, ...(await this.snapshot(relation, first.next)).rows], next: null };
  }

  async rows(relation: string): Promise<Row[]> {
    return (await this.snapshot(relation)).rows;
  }

  async changes(relation: string, cursor: string): Promise<Change[]> {
    const path = `${relation}/changes?limit=5000&numbers=string&cursor=${cursor}`;
    const page = await this.get<{ changes: Change[]; cursor: string; more: boolean }>(path);
    return page.more ? [...page.changes, ...(await this.changes(relation, page.cursor))] : page.changes;
  }

  /** Without the metrics that depend on how data is stored. */
  async describe(relation: string): Promise<QueryDescription> {
    const description = await this.get<QueryDescription>(relation);
    const { bytes: _, stateBytes: __, rowsWritten: ___, ...metrics } = description.metrics;
    return { ...description, metrics };
  }

  caughtUp(query: string): Promise<void> {
    return until(`${query} to catch up`, async () => {
      const { status, inputs, target } = await this.describe(`queries/${query}`);
      assert.notEqual(status, "failed", `${query} has failed.`);
      return status === "running" && inputs.every(({ lag }) => lag === 0) && !target?.lag;
    });
  }
}

export async function until(what: string, isDone: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await isDone())) {
    assert.ok(Date.now() < deadline, `Waited ${PATIENCE_MS} ms for ${what}.`);
    await sleep(50);
  }
}
