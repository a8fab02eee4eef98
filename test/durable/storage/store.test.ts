import { expect, test } from "vitest";
import { ObjectSql, type ObjectStorage, StorageFull } from "../../../src/durable/platform/sql.ts";
import { Changelog } from "../../../src/durable/relation/changelog.ts";
import {
  FORMAT_VERSION,
  MIGRATIONS,
  migrate,
  NewerFormat,
  storedVersion,
} from "../../../src/durable/storage/format.ts";
import { FilterBuilder, hashKey, mayContain } from "../../../src/durable/storage/lsm/bloom.ts";
import { Store } from "../../../src/durable/storage/store.ts";
import { integerKey } from "../../../src/engine/core/key.ts";
import { Segment } from "../../../src/engine/core/segment/segment.ts";
import type { Row } from "../../../src/engine/core/types/value.ts";
import { Disk, dice, dropStoreTables, MB, TINY } from "../fixtures.ts";
import { InjectedFailure, NodeSql } from "../node-sql.ts";

function inserts(rows: Row[]) {
  return { rows, ops: null, watermarks: [], idle: false };
}

test("an object that holds nothing writes nothing", () => {
  const disk = new Disk();
  const { store } = disk;
  store.commit(() => {
    store.set("absent", undefined);
    store.state.valueState(16).put("P1", 1);
    store.state.valueState(16).delete("P1");
    new Changelog(store).append(inserts([]), 0);
  });
  new Changelog(store).trim(1e12, 99);
  expect([store.get("absent"), store.stateBytes, store.rowsWritten, disk.tables()]).toEqual([undefined, 0, 0, []]);
});

test("a small commit is one row, and the count survives a restart", () => {
  const disk = new Disk();
  const step = (store: Store, n: number) =>
    store.commit(() => {
      store.set("progress", { n });
      store.state.valueState(16).put(integerKey(n), [n]);
      new Changelog(store).append(inserts([[n, "row"]]), n);
    });
  step(disk.store, 0);
  disk.store.countAlarm();
  const before = disk.sql.rowsWritten;
  step(disk.store, 1);
  expect(disk.sql.rowsWritten).toBe(before + 1);
  expect(disk.restart().rowsWritten).toBe(before + 2);
  expect(disk.store.get("progress")).toEqual({ n: 1 });
});

test("documents of any size are kept, replaced and deleted across checkpoints", () => {
  const disk = new Disk(MB, TINY);
  const large = { text: "€😀\ud800".repeat(600_000) };
  disk.store.commit(() => {
    disk.store.set("large", large);
    disk.store.set("null", null);
    disk.store.set("gone", 1);
  });
  disk.store.commit(() => disk.store.set("gone", undefined));
  for (let n = 0; n < 9; n++) {
    const store = disk.restart();
    expect([store.get("null"), store.get("gone"), store.get("n")]).toEqual([
      null,
      undefined,
      n === 0 ? undefined : n - 1,
    ]);
    store.commit(() => store.set("n", n));
  }
  expect(disk.restart().get<typeof large>("large")?.text === large.text).toBe(true);
});

test("a failed commit changes nothing, whichever write fails", () => {
  for (let nth = 1; ; nth++) {
    const disk = new Disk(MB, TINY);
    const { store } = disk;
    const log = new Changelog(store);
    let commits = 0;
    store.afterCommit(() => commits++);
    disk.sql.failWrite(nth);
    try {
      store.commit(() => {
        store.set("a", 1);
        for (let i = 0; i < 200; i++) store.state.valueState(16).put(integerKey(i), "some text");
        store.commit(() => log.append(inserts(Array.from({ length: 200 }, (_, i) => [i])), 0));
      });
      expect([nth > 8, commits, log.rowCount]).toEqual([true, 1, 200]);
      return;
    } catch (error) {
      if (!(error instanceof InjectedFailure)) throw error;
    }
    expect([store.get("a"), store.state.valueState(16).get("P1"), log.end, commits]).toEqual([
      undefined,
      undefined,
      0,
      0,
    ]);
    expect(disk.tables()).toEqual([]);
  }
});

test("a full disk refuses writes, still reads, and can be trimmed even if nothing can be written", () => {
  const disk = new Disk();
  const log = new Changelog(disk.store);
  const append = (time: number) => disk.store.commit(() => log.append(inserts([[time, "x".repeat(100_000)]]), time));
  for (let time = 0; time < 20; time++) append(time);
  disk.sql.capacity = MB;
  expect(() => append(20)).toThrow(StorageFull);
  expect([log.rowCount, new Segment(log.entry(0).text).row(0)[0]]).toEqual([20, 0]);
  log.trim(5, log.end);
  expect([log.start, new Changelog(disk.restart()).start]).toEqual([5, 5]);
  const woken = new Changelog(disk.store);
  woken.trim(15, woken.end);
  disk.store.commit(() => woken.append(inserts([[20, ""]]), 20));
  expect([woken.start, woken.rowCount]).toEqual([15, 21]);
});

test("SQLite's error for a full disk becomes StorageFull, even if the rollback fails too", () => {
  const storage: ObjectStorage = {
    sql: {
      exec() {
        throw new Error("database or disk is full: SQLITE_FULL");
      },
      databaseSize: 0,
    },
    transactionSync(work) {
      try {
        return work();
      } catch {
        throw new Error("no such savepoint");
      }
    },
    sync: async () => {},
  };
  const sql = new ObjectSql(storage);
  expect(() => sql.transaction(() => sql.exec("INSERT"))).toThrow(StorageFull);
});

test("migrations go forward together or not at all, and a newer format is refused untouched", () => {
  const disk = new Disk();
  disk.store.commit(() => disk.store.set("a", 1));
  const { sql } = disk;
  const next = [...MIGRATIONS, () => void sql.exec("CREATE TABLE later (x)")];
  sql.failWrite(2);
  expect(() => migrate(sql, FORMAT_VERSION, next)).toThrow(InjectedFailure);
  expect([storedVersion(sql), disk.tables().includes("later")]).toEqual([FORMAT_VERSION, false]);
  migrate(sql, FORMAT_VERSION, next);
  expect([storedVersion(sql), disk.tables().includes("later")]).toEqual([FORMAT_VERSION + 1, true]);
  const written = sql.rowsWritten;
  expect(() => disk.restart().get("a")).toThrow(NewerFormat);
  expect(() => disk.store.commit(() => disk.store.set("a", 2))).toThrow(`format version ${FORMAT_VERSION + 1}`);
  expect(sql.rowsWritten).toBe(written);
});

test("the filters' hash is FNV-1a, by its published test vectors", () => {
  expect(["", "a", "foobar"].map((key) => hashKey(key) >>> 0)).toEqual([0x811c9dc5, 0xe40c292c, 0xbf9cf968]);
});

test.each([
  { maxBytes: 1e6, most: 0.015 },
  { maxBytes: 0, most: 0.17 },
])(
  "a filter of up to $maxBytes bytes holds its keys, and passes as few others as theory says",
  ({ maxBytes, most }) => {
    const builder = new FilterBuilder();
    for (let i = 0; i < 20_000; i++) builder.add(integerKey(2 * i));
    const filter = new Uint8Array(builder.build(maxBytes));
    const passed = [0, 0];
    for (let i = 0; i < 40_000; i++) if (mayContain(filter, hashKey(integerKey(i)))) passed[i % 2]++;
    expect(passed[0]).toBe(20_000);
    expect(passed[1] / 20_000).toBeLessThan(most);
  },
);

test("a store starts empty once its tables are deleted", () => {
  const disk = new Disk();
  disk.store.commit(() => disk.store.state.valueState(16).put("P1", 1));
  dropStoreTables(disk.sql);
  const store = disk.restart();
  expect([disk.tables(), store.state.valueState(16).get("P1"), store.rowsWritten]).toEqual([[], undefined, 0]);
  store.commit(() => store.set("a", 1));
  expect(disk.restart().get("a")).toBe(1);
});

test("a spill gives back what it took, in order, and neither it nor a crash leaves anything", () => {
  const disk = new Disk();
  const texts = ["small", "😀".repeat(400_000), `a${"😀".repeat(900_000)}`, "", "last"];
  const spill = disk.store.spill();
  for (const text of texts.slice(0, 2)) spill.add(text);
  expect(disk.sql.rowsWritten).toBe(0);
  for (const text of texts.slice(2)) spill.add(text);
  disk.restart().get("loading must spare a spill in use");
  expect([...spill.texts()].map((text, i) => text === texts[i])).toEqual(Array(5).fill(true));
  spill.discard();
  expect(disk.tables()).toEqual([]);

  disk.sql.exec("CREATE TABLE temporary_of_an_earlier_life (id INTEGER PRIMARY KEY, text TEXT)");
  disk.restart().get("anything");
  expect(disk.tables()).toEqual([]);
});

test.each([
  { events: 1000, requests: 150, most: 20 / 1000 },
  { events: 1, requests: 1500, most: 4 },
])("a table and a query that keeps every row write few rows for requests of $events", ({ events, requests, most }) => {
  const [table, query] = [new Disk(), new Disk()];
  const logs = [new Changelog(table.store), new Changelog(query.store)];
  const roll = dice(1);
  for (let n = 0; n < requests; n++) {
    const rows = Array.from({ length: events }, (_, i) => [roll(1e5), n * events + i, roll(1e7), "x".repeat(90)]);
    for (const [i, { store }] of [table, query].entries()) {
      store.commit(() => {
        store.set("progress", n);
        logs[i].append(inserts(rows), n);
        logs[i].trim(n - 20, logs[i].end);
        if (i === 1)
          for (const row of rows) store.state.mapState(16).put(integerKey(+row[0]), integerKey(+row[1]), row);
      });
    }
  }
  expect((table.sql.rowsWritten + query.sql.rowsWritten) / (events * requests)).toBeLessThan(most);
});

test("the test database holds production's limits", () => {
  const sql = new NodeSql();
  sql.exec("CREATE TABLE t (x)");
  expect(() => sql.exec("INSERT INTO t VALUES (?)", "€".repeat(700_000))).toThrow("2 MB");
  expect(() => sql.exec("INSERT INTO t VALUES (?)", "\ud800")).toThrow("damage");
  expect(() => sql.exec("INSERT INTO t VALUES (?)", Number.NaN)).toThrow("damage");
  expect(() => sql.exec(`SELECT ${"?,".repeat(100)}?`, ...Array(101).fill(1))).toThrow("100 parameters");
  expect(() => sql.exec(`SELECT '${"x".repeat(100_000)}'`)).toThrow("100 KB");
  expect(() => sql.exec("BEGIN")).toThrow("refuses");
  expect(() => new Store(sql).set("a", 1)).toThrow("only in a commit");
});
