import { expect, test } from "vitest";
import { INT } from "../../../src/engine/core/types/sql-type.ts";
import { Disk } from "../fixtures.ts";
import { APPEND, type Change, flat, KEYED, KEYLESS, Subject } from "./subject.ts";

function inserts(count: number, name: string): Change[] {
  return Array.from({ length: count }, (_, id) => ["+I", id, name, 0]);
}

test("rows come with columns, exact digits and the watermark", async () => {
  const subject = new Subject(KEYED);
  subject.commit([["+I", 1, "a", 9007199254740993n]], 5000);
  const text = await (await subject.export({})).text();
  expect(text).toContain('"rows":[{"id":1,"name":"a","score":9007199254740993}]');
  expect(JSON.parse(text)).toMatchObject({
    columns: [
      { name: "id", type: "INT" },
      { name: "name", type: "STRING" },
      { name: "score", type: "BIGINT" },
    ],
    watermark: "1970-01-01T00:00:05.000",
    next: null,
  });
  expect((await subject.rows({ numbers: "string" })).rows[0].score).toBe("9007199254740993");
});

test("a result of at most one row is read and updated", async () => {
  const subject = new Subject({ ...KEYED, key: [] });
  subject.commit([["+I", 1, "a", 0]]);
  subject.commit([
    ["-U", 1, "a", 0],
    ["+U", 2, "b", 0],
  ]);
  expect((await subject.rows()).rows).toEqual([{ id: 2, name: "b", score: 0 }]);
  expect((await subject.rows({ filter: [["id", "1"]] })).rows).toEqual([]);
});

test("a hidden column orders rows and shows nowhere", async () => {
  const order = [{ column: 3, descending: false, nullsFirst: true }];
  const subject = new Subject({ ...KEYED, hidden: [{ name: "rank", type: INT }], order });
  subject.commit([
    ["+I", 1, "a", 0, 10],
    ["+I", 2, "b", 0, 20],
  ]);
  const { cursor } = await subject.rows();
  subject.commit([
    ["-U", 1, "a", 0, 10],
    ["+U", 1, "a", 0, 30],
  ]);
  expect((await subject.rows()).rows.map(Object.values)).toEqual([
    [2, "b", 0],
    [1, "a", 0],
  ]);
  expect(await subject.changes({ cursor })).toMatchObject({ changes: [], more: false });
});

test("a filter on the key reads a block, not the rows", async () => {
  const subject = new Subject(KEYED);
  subject.commit(inserts(40_000, "x".repeat(100)));
  subject.restart();
  expect(subject.relation.log.rowCount).toBe(40_000);
  const before = subject.disk.sql.bytesRead;
  expect((await subject.rows({ filter: [["ID", "31234"]] })).rows).toMatchObject([{ id: 31_234 }]);
  expect(subject.disk.sql.bytesRead - before).toBeLessThan(100_000);
});

test("a bad filter is refused by name", async () => {
  const subject = new Subject(KEYED);
  expect(await subject.rows({ filter: [["nmae", "a"]] })).toMatchObject({ status: 400, code: "invalid_filter" });
  expect((await subject.rows({ filter: [["scor", "1"]] })).detail).toContain("`score`");
  expect(await subject.rows({ filter: [["id", "1.5"]] })).toMatchObject({ status: 400, code: "invalid_filter" });
});

test("an export is one snapshot, though every row changes by more than memory holds", async () => {
  const subject = new Subject(KEYED);
  const [before, after] = ["b".repeat(500), "a".repeat(500)];
  subject.commit(inserts(8000, before));
  const response = await subject.export({ format: "ndjson", limit: 1 });
  subject.commit(
    inserts(9000, "").flatMap(([, id]): Change[] => {
      if (Number(id) >= 8000) return [["+I", id, after, 0]];
      if (Number(id) % 3 === 0) return [["-D", id, before, 0]];
      return [
        ["-U", id, before, 0],
        ["+U", id, after, 0],
      ];
    }),
  );
  const expected = inserts(8000, before).map(([, id, name, score]) => `${JSON.stringify({ id, name, score })}\n`);
  expect((await response.text()) === expected.join("")).toBe(true);
});

test("CSV has a header even with no rows", async () => {
  const subject = new Subject(APPEND);
  expect(await (await subject.export({ format: "csv" })).text()).toBe("id,name,score\r\n");
  expect(await (await subject.export({ format: "ndjson" })).text()).toBe("");
  subject.commit([["+I", 1, "a,b", null]]);
  expect(await (await subject.export({ format: "csv" })).text()).toBe('id,name,score\r\n1,"a,b",\r\n');
});

test("an export that loses its rows breaks rather than ends", async () => {
  const subject = new Subject(APPEND);
  subject.commit(inserts(2000, "x".repeat(500)));
  const response = await subject.export({ format: "csv" });
  subject.trimAll();
  await expect(response.text()).rejects.toThrow("too old");
});

test("large rows end a page early", async () => {
  const subject = new Subject(APPEND);
  subject.commit(inserts(12, "x".repeat(900_000)));
  const [rows, changes] = [await subject.rows(), await subject.changes()];
  expect([rows.rows.length, rows.next !== null, changes.changes.length, changes.more]).toEqual([5, true, 5, true]);
});

test("what retention took gives 410, and current rows stay", async () => {
  const subject = new Subject(KEYED);
  subject.commit(inserts(3, "a"));
  const first = await subject.rows({ limit: 1 });
  subject.commit([["-D", 0, "a", 0]]);
  const { cursor } = await subject.rows();
  subject.commit([], 1000);
  subject.trimAll();
  expect(await subject.changes()).toMatchObject({ status: 410, code: "cursor_expired" });
  expect(await subject.changes({ cursor: first.cursor })).toMatchObject({ status: 410 });
  expect(await subject.rows({ page: first.next ?? "" })).toMatchObject({ status: 410, code: "page_expired" });
  expect((await subject.rows()).rows).toHaveLength(2);
  // Only a watermark is gone after this one.
  subject.commit([["+I", 9, "b", 0]]);
  expect(flat((await subject.changes({ cursor })).changes)).toEqual([["+I", 9, "b", 0]]);
});

test("an append-only relation starts at what it still holds", async () => {
  const subject = new Subject(APPEND);
  subject.commit(inserts(3, "old"));
  subject.trimAll();
  subject.commit(inserts(1, "new"));
  expect(flat((await subject.changes()).changes)).toEqual([["+I", 0, "new", 0]]);
  expect((await subject.rows()).rows).toHaveLength(1);
  expect(subject.disk.store.stateBytes).toBe(0);
});

test("the watermark of a page is not ahead of its changes", async () => {
  const subject = new Subject(APPEND);
  subject.commit(inserts(1, "a"), 1000);
  subject.commit(inserts(2, "b"), 2000);
  const page = await subject.changes({ limit: 2 });
  expect(page).toMatchObject({ more: true, watermark: "1970-01-01T00:00:01.000" });
  expect(await subject.changes(page)).toMatchObject({ more: false, watermark: "1970-01-01T00:00:02.000" });
});

test("a namesake's token gets 410, and one that was never given 400", async () => {
  const subject = new Subject(APPEND);
  subject.commit(inserts(3, "a"));
  const { cursor, next } = await subject.rows({ limit: 1 });
  const namesake = new Subject(APPEND, new Disk(), "second");
  expect((await namesake.changes({ cursor })).status).toBe(410);
  expect((await namesake.rows({ page: next ?? "" })).status).toBe(410);
  expect((await namesake.stream({ cursor })).status).toBe(410);
  const altered = [
    [1, "c", "first", 9, 0],
    [1, "c", "first", 0, 4],
    [1, "c", "first", 0.5, 0],
    [2, "c", "first", 0, 0],
    7,
  ];
  for (const bad of [
    "",
    "é",
    cursor.slice(0, -3),
    next ?? "",
    ...altered.map((token) => btoa(JSON.stringify(token))),
  ]) {
    expect(await subject.changes({ cursor: bad })).toMatchObject({ status: 400, code: "invalid_cursor" });
  }
  expect(await subject.rows({ page: cursor })).toMatchObject({ status: 400, code: "invalid_page" });
});

test("upserts need a key, unless nothing is ever retracted", async () => {
  expect(await new Subject(KEYLESS).changes({ mode: "upsert" })).toMatchObject({ status: 400, code: "no_key" });
  expect((await new Subject(KEYLESS).stream({ mode: "upsert" })).status).toBe(400);
  expect((await new Subject(APPEND).changes({ mode: "upsert" })).status).toBe(200);
});

test("errors and late rows are paged, oldest first", async () => {
  const { relation, server, disk } = new Subject(APPEND);
  disk.store.commit(() => {
    for (const message of ["a", "b", "c"]) relation.errors.add(JSON.stringify({ message }));
    relation.late.add('{"row":{"id":1},"watermark":null}');
  });
  const read = async (kind: "errors" | "late", page?: string) =>
    (await (await server.read({ kind, limit: 2, page })).json()) as { next: string };
  const first = await read("errors");
  expect(first).toMatchObject({ errors: [{ message: "a" }, { message: "b" }] });
  expect(await read("errors", first.next)).toEqual({ errors: [{ message: "c" }], next: null });
  expect(await read("late")).toEqual({ rows: [{ row: { id: 1 }, watermark: null }], next: null });
  expect(await read("late", first.next)).toMatchObject({ status: 400 });
});
