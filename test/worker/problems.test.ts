import { beforeAll, expect, test, vi } from "vitest";
import { LIMITS } from "../../src/engine/core/limits.ts";
import { Client } from "./client.ts";

const api = new Client();
const EVENTS = "POST /v1/tables/t/events";

function gzip(source: ReadableStream): Promise<Uint8Array> {
  return new Response(source.pipeThrough(new CompressionStream("gzip"))).bytes();
}

function repeated(text: string, times: number): ReadableStream {
  let left = times;
  return new ReadableStream({
    pull: (controller) => (left-- > 0 ? controller.enqueue(new TextEncoder().encode(text)) : controller.close()),
  });
}

beforeAll(() =>
  api.ok("POST /v1/sql", "CREATE TABLE t (v INT, s STRING); CREATE MATERIALIZED VIEW q AS SELECT v FROM t"),
);

type Case = [
  line: string,
  body: string | object | undefined,
  status: number,
  code: string,
  says: RegExp,
  headers?: Record<string, string>,
];

const columns = (count: number): object[] => Array.from({ length: count }, (_, i) => ({ name: `c${i}`, type: "INT" }));

test.each<Case>([
  ["GET /v1/tabels", undefined, 404, "no_such_route", /Did you mean `\/v1\/tables`/],
  ["PUT /v1/tables/t", "", 405, "method_not_allowed", /GET, HEAD, DELETE/],
  ["GET /v1/tables/tt/rows", undefined, 404, "not_found", /Did you mean `t`/],
  ["GET /v1/tables/q/rows", undefined, 404, "not_found", /query/],
  ["GET /v1/tables/%E0%A4%A/rows", undefined, 404, "not_found", /table/],
  [`GET /v1/tables/${"x".repeat(5000)}/rows`, undefined, 404, "not_found", /table/],
  ["POST /v1/tables/none/events", "{}", 404, "not_found", /none/],
  ["GET /v1/tables/t/rows?limt=1", undefined, 400, "invalid_request", /Did you mean `limit`/],
  ["GET /v1/tables/t/rows?limit=10001", undefined, 400, "invalid_request", /1 to 10000/],
  ["GET /v1/tables/t/rows?limit=1&limit=2", undefined, 400, "invalid_request", /twice/],
  ["GET /v1/tables/t/changes?wait=61", undefined, 400, "invalid_request", /0 to 60/],
  ["POST /v1/tables", "{", 400, "invalid_json", /JSON/],
  ["POST /v1/tables", { name: "u", colums: [] }, 400, "invalid_request", /Did you mean `columns`/],
  ["POST /v1/tables", { name: "u", columns: [{ name: "a" }] }, 400, "invalid_request", /`type` or `as`/],
  ["POST /v1/tables", { name: "t", columns: columns(1) }, 409, "name_in_use", /`t`/],
  ["POST /v1/tables", { name: "u", columns: columns(LIMITS.columns + 1) }, 400, "sql_limit", /1000|1,000/],
  ["POST /v1/queries", { name: "u" }, 400, "invalid_request", /`sql` is missing/],
  ["POST /v1/sql", `SELECT ${"(".repeat(5000)}1${")".repeat(5000)}`, 400, "sql_limit", /nest/],
  ["POST /v1/sql", " ".repeat(LIMITS.textBodyBytes + 1), 413, "body_too_large", /2 MB/],
  [
    "POST /v1/sql",
    `{"sql": "SELECT ?", "params": ${"[".repeat(50_000)}${"]".repeat(50_000)}}`,
    400,
    "invalid_json",
    /nested/,
  ],
  ["POST /v1/tables/t/watermark", { to: "2024-05-01" }, 400, "no_watermark", /WATERMARK/],
  [EVENTS, "", 400, "empty_body", /empty/],
  [EVENTS, "v,s1,a2,b", 422, "invalid_csv", /--data-binary/],
  [EVENTS, { s: "x".repeat(LIMITS.rowBytes) }, 413, "row_too_large", /1 MB/],
  [EVENTS, "{}", 413, "body_too_large", /100 MB/, { "Content-Length": String(LIMITS.bodyBytes + 1) }],
  [EVENTS, { v: 1 }, 415, "unsupported_encoding", /br/, { "Content-Encoding": "br" }],
  [EVENTS, { v: 1 }, 400, "invalid_gzip", /gzip/, { "Content-Encoding": "gzip" }],
  [EVENTS, { v: 1 }, 400, "invalid_request", /Idempotency-Key/, { "Idempotency-Key": "k".repeat(256) }],
  [`${EVENTS}?csv.delimiter=;`, { v: 1 }, 400, "invalid_option", /csv.field-delimiter/],
  [`${EVENTS}?format=avro`, { v: 1 }, 400, "invalid_request", /debezium-json/],
])("case %# is refused with its cause", async (line, body, status, code, says, headers) => {
  const answer = await api.call(line, body, headers);
  expect(answer).toMatchObject({ status, body: { status, code, detail: expect.stringMatching(says) } });
});

test("bad SQL has its statement, line and column", async () => {
  const { body } = await api.call("POST /v1/sql", "SELECT 1;\nSELECT w FROM t");
  expect(body).toMatchObject({ status: 400, statement: 2, line: 2, column: 8 });
});

test("bad rows have their row and column", async () => {
  const { body } = await api.call(EVENTS, [{ v: 1 }, { v: 1.5 }, { w: 1 }]);
  const errors = [
    { row: 2, column: "v" },
    { row: 3, column: null },
  ];
  expect(body).toMatchObject({ status: 422, code: "bad_rows", errors });
});

test("the limit on a body holds once it is unzipped", async () => {
  const body = await gzip(repeated("\n".repeat(2 ** 20), 101));
  expect(await api.call(EVENTS, body)).toMatchObject({ body: { status: 413, code: "body_too_large" } });
});

test("none of that added a row", async () => {
  expect(await api.ok("GET /v1/tables/t/rows")).toMatchObject({ rows: [] });
});

test("a body of unknown length is taken, short or long, and gzip files may be joined", async () => {
  const row = `{"s":"${"x".repeat(100_000)}"}\n`;
  for (const count of [2, 60]) expect(await api.ok(EVENTS, repeated(row, count))).toMatchObject({ accepted: count });
  const part = await gzip(repeated('{"v":1}\n', 3));
  expect(await api.ok(EVENTS, new Uint8Array([...part, ...part]))).toMatchObject({ accepted: 6 });
});

test.each([
  [{ overloaded: true }, 429, "5"],
  [{ retryable: true }, 503, "1"],
  [{}, 500, null],
])("an object that fails with %j gives %i, and no token is logged", async (flags, status, retryAfter) => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const failing = { getByName: () => ({ ingest: () => Promise.reject(Object.assign(new Error("down"), flags)) }) };
  const client = new Client({ secret: "hush", token: "hush", bindings: { TABLES: failing as never } });
  const answer = await client.call(`${EVENTS}?token=hush`, { v: 1 });
  expect([answer.status, answer.headers.get("Retry-After")]).toEqual([status, retryAfter]);
  expect(String(log.mock.calls)).not.toContain("hush");
  log.mockRestore();
});
