// Reads take bounded work in each call, and bounded memory however many there are.
import { afterEach, expect, test, vi } from "vitest";
import { StorageFull } from "../../../src/durable/platform/sql.ts";
import { TUNING, type Tuning } from "../../../src/durable/platform/tuning.ts";
import { readSnapshotChunk } from "../../../src/durable/relation/snapshot.ts";
import type { RowsRequest } from "../../../src/durable/rpc/read-request.ts";
import type { ResultSchema } from "../../../src/engine/core/schema.ts";
import { INT } from "../../../src/engine/core/types/sql-type.ts";
import { Disk, MB } from "../fixtures.ts";
import { APPEND, type Change, flat, KEYED, type RowsPage, Subject } from "./subject.ts";

const SHORT_PIECES: Tuning = { ...TUNING, pieceUnits: 10_000, undoBytes: 100_000, segmentChars: 10_000 };
const SHORT_SCANS: Tuning = { ...TUNING, scanChars: 12_000 };
const ROWS = 10_000;

afterEach(() => vi.useRealTimers());

function ids(count: number): number[] {
  return Array.from({ length: count }, (_, id) => id);
}

function filled(schema: ResultSchema, count: number, name: (id: number) => string, disk: Disk): Subject {
  const subject = new Subject(schema, disk);
  subject.commit(ids(count).map((id) => ["+I", id, name(id), 0]));
  return subject;
}

/** Takes every row's score from `score - 1` to `score`, in a scattered order. */
function updateAll(subject: Subject, score: number, count = ROWS): void {
  const update = (id: number): Change[] => [
    ["-U", id, "a", score - 1],
    ["+U", id, "a", score],
  ];
  subject.commit(ids(count).flatMap((i) => update((i * 7919) % count)));
}

/** Counts the rows of the log's segments each time that they are read. */
function countLogRows({ relation }: Subject): { rows: number } {
  const count = { rows: 0 };
  const entry = relation.log.entry.bind(relation.log);
  relation.log.entry = (segmentNumber) => {
    const found = entry(segmentNumber);
    count.rows += found.length;
    return found;
  };
  return count;
}

async function readOn(subject: Subject, first: RowsPage, request: Partial<RowsRequest>): Promise<RowsPage[]> {
  const pages = [first];
  for (let { next } = first; next !== null; next = pages[pages.length - 1].next) {
    pages.push(await subject.rows({ ...request, page: next }));
  }
  return pages;
}

function temporaryTables({ disk }: Subject): string[] {
  return disk.tables().filter((name) => name.startsWith("temporary"));
}

test("a late snapshot reads the log once, a little in each call, and leaves nothing behind", async () => {
  vi.useFakeTimers();
  const subject = filled(KEYED, ROWS, () => "a", new Disk(36 * MB, SHORT_PIECES));
  let page = await subject.rows({ limit: 1 });
  for (const score of [1, 2]) updateAll(subject, score);
  const read = countLogRows(subject);
  const found = [...page.rows];
  while (page.next !== null) {
    const before = read.rows;
    page = await subject.rows({ page: page.next });
    expect(read.rows - before).toBeLessThan(SHORT_PIECES.pieceUnits);
    found.push(...page.rows);
  }
  expect(found).toEqual(ids(ROWS).map((id) => ({ id, name: "a", score: 0 })));
  expect([read.rows, temporaryTables(subject).length]).toEqual([4 * ROWS, 1]);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([temporaryTables(subject), vi.getTimerCount()]).toEqual([[], 0]);
});

test("many snapshots all end under steady writes, though their memory is taken between any two calls", async () => {
  const count = 1000;
  const subject = filled(KEYED, count, () => "a", new Disk(36 * MB, { ...SHORT_PIECES, undoBytes: MB }));
  const readers: { page: RowsPage; scores: unknown[] }[] = [];
  for (let score = 1; score <= 8; score++) {
    const page = await subject.rows({ limit: 1 });
    readers.push({ page, scores: page.rows.map((row) => row.score) });
    updateAll(subject, score, count);
  }
  for (let round = 0; readers.some(({ page }) => page.next !== null); round++) {
    expect(round).toBeLessThan(40);
    subject.commit(ids(100).map((i) => ["+I", -1 - round * 100 - i, "new", -1]));
    for (const reader of readers) {
      if (reader.page.next === null) continue;
      subject.relation.cache.shrink(0);
      reader.page = await subject.rows({ limit: 300, page: reader.page.next });
      reader.scores.push(...reader.page.rows.map((row) => row.score));
    }
  }
  expect(readers.map(({ scores }) => scores)).toEqual(ids(8).map((score) => ids(count).map(() => score)));
  subject.server.close();
  expect(temporaryTables(subject)).toEqual([]);
});

test("every chunk of a late snapshot has a new offset, also one with no rows", () => {
  const subject = filled(KEYED, ROWS, () => "a", new Disk(36 * MB, SHORT_PIECES));
  const at = subject.relation.log.end;
  updateAll(subject, 1);
  const chunks = [readSnapshotChunk(subject.relation, at, null, 1000)];
  for (let { next } = chunks[0]; next !== null; next = chunks[chunks.length - 1].next) {
    if (chunks.length === 3) subject.restart();
    chunks.push(readSnapshotChunk(subject.relation, at, next, 1000));
  }
  expect([chunks[0].rows, chunks[1].rows]).toEqual([[], []]);
  expect(new Set(chunks.map(({ next }) => next)).size).toBe(chunks.length);
  expect(chunks.flatMap(({ rows }) => rows)).toEqual(ids(ROWS).map((id) => [id, "a", 0]));
});

test("a late snapshot expires when there is no room to undo its changes, and a new one is read", async () => {
  const subject = filled(KEYED, ROWS, () => "a", new Disk(36 * MB, { ...TUNING, undoBytes: 100_000 }));
  const { next } = await subject.rows({ limit: 1 });
  updateAll(subject, 1);
  vi.spyOn(subject.disk.sql, "transaction").mockImplementation(() => {
    throw new StorageFull();
  });
  expect(await subject.rows({ page: next ?? "" })).toMatchObject({ status: 410, code: "page_expired" });
  expect((await subject.rows({ limit: 1 })).rows).toEqual([{ id: 0, name: "a", score: 1 }]);
});

test("keys with a long common start are not passed again for each page", async () => {
  const name = "x".repeat(300);
  const subject = filled({ ...KEYED, key: [1, 0] }, ROWS, () => name, new Disk());
  subject.restart();
  const first = await subject.rows({ limit: 200 });
  const before = subject.disk.sql.bytesRead;
  const pages = await readOn(subject, first, { limit: 200 });
  expect(pages.flatMap(({ rows }) => rows.map(({ id }) => id))).toEqual(ids(ROWS));
  expect(subject.disk.sql.bytesRead - before).toBeLessThan(2 * ROWS * 2 * name.length);
});

test("a page ends early among rows that came after its snapshot", async () => {
  const subject = new Subject(KEYED, new Disk(36 * MB, SHORT_SCANS));
  subject.commit([-2, -1, 1000].map((id) => ["+I", id, "a", 0]));
  const first = await subject.rows({ limit: 1 });
  subject.commit(ids(150).map((id) => ["+I", id, "a", 0]));
  const pages = await readOn(subject, first, {});
  expect(pages.map(({ rows }) => rows.map(({ id }) => id))).toEqual([[-2], [-1], [1000]]);
});

test("a page ends early among tombstones", async () => {
  const subject = filled(KEYED, 1000, () => "a", new Disk(36 * MB, { ...SHORT_SCANS, unflushedBytes: 0 }));
  subject.commit(ids(150).map((id) => ["-D", id, "a", 0]));
  const pages = await readOn(subject, await subject.rows(), {});
  expect(pages[0].rows).toEqual([]);
  expect(pages.flatMap(({ rows }) => rows.map(({ id }) => id))).toEqual(ids(1000).slice(150));
});

test("a page of changes ends early among those that show nothing", async () => {
  const subject = new Subject({ ...KEYED, hidden: [{ name: "rank", type: INT }] }, new Disk(36 * MB, SHORT_SCANS));
  const { cursor } = await subject.rows();
  for (const rank of ids(40)) {
    subject.commit([
      ["-U", 1, "a", 0, rank],
      ["+U", 1, "a", 0, rank + 1],
    ]);
  }
  subject.commit([["+I", 2, "b", 0, 0]]);
  const page = await subject.changes({ cursor });
  expect(page).toMatchObject({ changes: [], more: true });
  expect(flat((await subject.changes(page)).changes)).toEqual([["+I", 2, "b", 0]]);
});

test("streams that catch up wait for the same alarms, and take turns", async () => {
  const subject = new Subject(APPEND, new Disk(36 * MB, SHORT_PIECES));
  const { cursor } = await subject.rows();
  subject.commit(ids(ROWS).map((id) => ["+I", id, "x".repeat(200), 0]));
  const finished: number[] = [];
  const follow = async (): Promise<unknown[]> => {
    const subscription = await subject.subscribe({ cursor });
    const events = await subscription.until("ready");
    finished.push(subject.pauses);
    await subscription.reader.cancel();
    return events.flatMap(({ data }) => data.changes?.map(({ row }) => row.id) ?? []);
  };
  for (const found of await Promise.all(ids(10).map(follow))) expect(found).toEqual(ids(ROWS));
  expect(Math.min(...finished)).toBeGreaterThan(5);
  expect(Math.max(...finished) - Math.min(...finished)).toBeLessThan(3);
});

test.each([
  ["append-only", APPEND],
  ["keyed", KEYED],
])("stalled readers of large %s rows hold little memory, and all can go on", async (_, schema) => {
  const count = 30;
  const name = (id: number): string => String(id % 10).repeat(500_000);
  const subject = new Subject(schema, new Disk(8 * MB));
  const cursors: string[] = [];
  for (const id of ids(count)) {
    cursors.push((await subject.rows({ limit: 1 })).cursor);
    subject.commit([["+I", id, name(id), 0]]);
  }
  let taken = 0;
  /** Takes one chunk, as the runtime does for a client that reads nothing. Gives the function that reads on. */
  const stall = async (answer: Promise<Response>): Promise<(end: RegExp) => Promise<string>> => {
    const reader = ((await answer).body as ReadableStream<Uint8Array>).getReader();
    const { value = new Uint8Array() } = await reader.read();
    taken += value.buffer.byteLength;
    return async (end) => {
      const decoder = new TextDecoder();
      const texts = [decoder.decode(value)];
      while (!end.test(texts.slice(-2).join("").slice(-200))) texts.push(decoder.decode((await reader.read()).value));
      await reader.cancel();
      return texts.join("");
    };
  };
  const streams = await Promise.all(cursors.map((cursor) => stall(subject.stream({ cursor }))));
  const pages = await Promise.all(ids(5).map(() => stall(subject.export({ limit: 3 }))));
  const exports = await Promise.all(ids(5).map(() => stall(subject.export({ format: "csv", end: "END" }))));
  // Half of the budget, and the smallest chunk for each reader.
  expect(taken).toBeLessThan(4 * MB + 40 * 16 * 1024);
  expect(subject.disk.budget.used).toBeLessThan(10 * MB);
  expect(subject.disk.budget.used).toBeGreaterThan(subject.disk.store.heapBytes + taken);

  const row = (id: number): object => ({ id, name: name(id), score: 0 });
  expect((await subject.rows({ limit: 2 })).rows).toEqual([row(0), row(1)]);
  subject.commit(schema === KEYED ? [["-D", 1, name(1), 0]] : []);
  for (const id of [10, 20]) {
    const frame = await streams[id](/\n\n$/);
    expect(JSON.parse(frame.slice(frame.indexOf("{")))).toEqual({ changes: [{ op: "+I", row: row(id) }] });
  }
  expect(JSON.parse(await pages[0](/"next":".*"}$/)).rows).toEqual([row(0), row(1), row(2)]);
  const lines = ids(count).map((id) => `${id},${name(id)},0\r\n`);
  expect((await exports[0](/END\r\n$/)) === `id,name,score\r\n${lines.join("")}END\r\n`).toBe(true);
  subject.server.close();
});

test("more readers than the cache has room for do not render their rows again for each chunk", async () => {
  const count = 30;
  const subject = new Subject(APPEND, new Disk(4 * MB));
  const cursors: string[] = [];
  for (const id of ids(count)) {
    cursors.push((await subject.rows({ limit: 1 })).cursor);
    subject.commit([["+I", id, "x".repeat(500_000), 0]]);
  }
  const read = countLogRows(subject);
  const pages = await Promise.all(cursors.map((cursor) => subject.changes({ cursor, limit: 1 })));
  expect(pages.map(({ changes }) => changes[0].row.id)).toEqual(ids(count));
  // Rendering a page reads its segment and the next, and so does checking its cursor.
  expect(read.rows).toBeLessThan(10 * count);
});
