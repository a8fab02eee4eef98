import { expect, test } from "vitest";
import { MemoryBudget } from "../../../src/durable/platform/memory-budget.ts";
import { TUNING } from "../../../src/durable/platform/tuning.ts";
import { isCompaction, runsOf } from "../../../src/durable/storage/lsm/manifest.ts";
import { Pages } from "../../../src/durable/storage/lsm/pages.ts";
import { ScratchState } from "../../../src/durable/storage/scratch.ts";
import type { Store } from "../../../src/durable/storage/store.ts";
import { integerKey } from "../../../src/engine/core/key.ts";
import { END, scan } from "../../../src/engine/core/state.ts";
import { Disk, dice, MB, seeds, TINY } from "../fixtures.ts";
import { InjectedFailure } from "../node-sql.ts";
import { StateModel, scanValues } from "./state-model.ts";

/** A sixteenth of the real sizes. */
const SMALL = {
  ...TUNING,
  journalChars: 192 * 1024,
  checkpointChars: 48 * 1024,
  blockChars: 512,
  largeRunChars: 768 * 1024,
  sstFileChars: 128 * 1024,
};
const TEXT = "x".repeat(90);

/** Every page is either owned by exactly one SST file, or free. */
function checkPages(disk: Disk): void {
  const { levels, allocation } = disk.store.state.levels().manifest;
  const runs = levels.flatMap((level) => (isCompaction(level) ? [...level.inputs, level.output] : [level]));
  const pages = new Pages(disk.sql, "pages");
  const ids = [
    ...runs.flatMap(({ files }) => files.flatMap(({ headPage }) => pages.pagesOf(headPage))),
    ...allocation.free,
  ];
  expect(disk.sql.exec("SELECT id FROM pages ORDER BY id").flat()).toEqual(ids.sort((a, b) => a - b));
}

function runCount(store: Store): number {
  return store.state.levels().manifest.levels.flatMap(runsOf).length;
}

function fill(store: Store, from: number, to: number): void {
  for (let start = from; start < to; start += 1000) {
    store.commit(() => {
      for (let i = start; i < start + 1000; i++)
        store.state.valueState(16).put(integerKey((i * 7919) % 1_000_003), [i, TEXT]);
    });
  }
}

test.each(seeds(12))("state survives restarts, failed commits and a neighbour's pressure, seed %i", (seed) => {
  const roll = dice(1000 + seed);
  const budget = new MemoryBudget([30_000, 100_000, 2 * MB][roll(3)]);
  const tuning = { ...TINY, checkpointChars: [0, 600, 6000][roll(3)], sstFileChars: 700 + roll(1000) };
  const objects = [0, 1].map(() => ({ disk: new Disk(budget, tuning), model: new StateModel(roll) }));
  for (let step = 0; step < 150; step++) {
    const { disk, model } = objects[roll(5) === 0 ? 1 : 0];
    const store = roll(15) === 0 ? disk.restart() : disk.store;
    const fault = roll(12);
    if (fault === 0) disk.sql.failWrite(1 + roll(6));
    try {
      store.commit(() => {
        for (let n = roll(2) === 0 ? roll(6) : roll(120); n > 0; n--) {
          if (roll(3) === 0) model.read(store.state);
          else model.write(store.state);
        }
        if (fault === 1) throw new InjectedFailure();
      });
      model.save();
    } catch (error) {
      if (!(error instanceof InjectedFailure)) throw error;
      model.restore();
    }
    disk.sql.failWrite(0);
    for (let n = roll(8); n > 0; n--) model.read(store.state);
  }
  for (const { disk, model } of objects) {
    model.checkAll(disk.store.state);
    model.checkAll(disk.restart().state);
    checkPages(disk);
  }
});

test("the memory totals come back to zero", () => {
  const { store } = new Disk(200_000, TINY);
  const model = new StateModel(dice(5));
  for (let step = 0; step < 60; step++) {
    store.commit(() => {
      for (let n = 0; n < 40; n++) n % 3 === 0 ? model.read(store.state) : model.write(store.state);
    });
  }
  store.commit(() => store.state.valueState(3).put("P1", "y".repeat(4000)));
  store.state.shrink(0);
  const { heapBytes, unflushedBytes, unflushedChars } = store.state.memtable;
  expect({ heapBytes, unflushedBytes, unflushedChars }).toEqual({ heapBytes: 0, unflushedBytes: 0, unflushedChars: 0 });
});

test("entries far over a row's limit are stored, and a range of them comes in parts", () => {
  const disk = new Disk();
  const value = (i: number) => [i, "€😀".repeat(300_000)];
  const group = "S".repeat(700_000);
  for (let i = 0; i < 8; i++)
    disk.store.commit(() => disk.store.state.mapState(16).put(group, integerKey(i), value(i)));
  const maps = disk.restart().state.mapState(16);
  expect(maps.range(group, "", END, 100).length).toBeLessThan(4);
  expect([...scan(maps, group)].map((entry, i) => String(entry.value) === String(value(i)))).toEqual(
    Array(8).fill(true),
  );
  checkPages(disk);
});

test("a put and a delete before a flush cost no page", () => {
  const disk = new Disk(4 * MB, SMALL);
  const { store } = disk;
  const maps = store.state.mapState(17);
  for (let step = 0; step < 100; step++) {
    store.commit(() => {
      for (let i = step * 100; i < step * 100 + 100; i++) {
        maps.put(integerKey(i), "P1", TEXT);
        maps.delete(integerKey(i - 100), "P1");
      }
    });
  }
  expect(disk.count("pages")).toBe(0);
  // 100 lines of Q17, S9900, a separator, P1, a tab, the quoted text and a newline.
  expect(store.stateBytes).toBe(100 * (3 + 5 + 1 + 2 + 1 + 92 + 1));
});

test.each(["queue", "blind deletes", "overwrites"])("stateBytes and the file stay flat under %s", (pattern) => {
  const { store } = new Disk(2 * MB, SMALL);
  const [maps, values] = [store.state.mapState(17), store.state.valueState(16)];
  const live = 10_000;
  for (let step = 0; step < 120; step++) {
    store.commit(() => {
      for (let i = step * 500; i < step * 500 + 500; i++) {
        if (pattern === "queue") maps.put("", integerKey(1e5 + i), TEXT);
        else values.put(integerKey(1e5 + (pattern === "overwrites" ? (i * 7919) % live : i)), TEXT);
        if (i < live) continue;
        if (pattern === "queue") maps.delete("", maps.range("", "", END, 1)[0].key);
        if (pattern === "blind deletes") values.delete(integerKey(1e5 + i - live));
      }
    });
    if (step < 20) continue;
    const expected = live * (3 + 7 + 92 + 2);
    expect(Math.abs(store.stateBytes / expected - 1)).toBeLessThan(0.15);
    expect(store.bytes).toBeLessThan(6 * expected);
  }
});

test("a woken queue does not read what it deleted before the last flush", () => {
  const disk = new Disk(2 * MB, SMALL);
  const maps = disk.store.state.mapState(17);
  for (let step = 0; step < 55; step++) {
    disk.store.commit(() => {
      for (let i = step * 1000; i < step * 1000 + 1000; i++) {
        if (step < 40) maps.put("", integerKey(i), TEXT);
        else maps.delete("", maps.range("", "", END, 1)[0].key);
      }
    });
  }
  disk.store.commit(() => disk.store.state.valueState(16).put("", "x".repeat(SMALL.journalChars)));
  const woken = disk.restart().state.mapState(17);
  disk.store.get("loads the journal");
  const before = disk.sql.bytesRead;
  expect(woken.range("", "", END, 1)[0].key).toBe(integerKey(15_000));
  expect(disk.sql.bytesRead - before).toBeLessThan(100_000);
});

test("a range tombstone that is a run's last line still hides what is under it", () => {
  const disk = new Disk(MB, { ...TINY, journalChars: 0, checkpointChars: 0 });
  const maps = disk.store.state.mapState(17);
  disk.store.commit(() => {
    for (let i = 0; i < 100; i++) maps.put("", integerKey(i), i);
  });
  disk.store.commit(() => {
    for (let i = 0; i < 3; i++) maps.delete("", integerKey(i));
  });
  expect(runCount(disk.restart())).toBe(2);
  expect([2, 3].map((i) => disk.store.state.mapState(17).get("", integerKey(i)))).toEqual([undefined, 3]);
});

test("waking, memory and the number of runs stay bounded as state grows", () => {
  const disk = new Disk(2 * MB, SMALL);
  for (let size = 0; size < 120_000; size += 20_000) {
    fill(disk.store, size, size + 20_000);
    expect(disk.budget.used).toBeLessThan(2 * MB);
    expect(runCount(disk.store)).toBeLessThan(18);
    const before = disk.sql.bytesRead;
    expect(disk.restart().state.valueState(16).get(integerKey(7919))).toEqual([1, TEXT]);
    expect(disk.sql.bytesRead - before).toBeLessThan(400_000);
  }
  expect(disk.store.stateBytes).toBeGreaterThan(12e6);
});

test("one huge step spills, and is still all or nothing", () => {
  const disk = new Disk(2 * MB, { ...SMALL, unpackedEntries: 256 });
  const values = disk.store.state.valueState(16);
  const step = (fail: boolean) => () => {
    for (let i = 0; i < 30_000; i++) {
      values.put(integerKey(i), [i, TEXT]);
      if (i % 1000 === 0) expect(disk.budget.used).toBeLessThan(2 * MB);
    }
    if (fail) throw new InjectedFailure();
  };
  expect(() => disk.store.commit(step(true))).toThrow(InjectedFailure);
  expect(values.get("P5")).toBeUndefined();
  expect(disk.tables()).toEqual([]);
  disk.store.commit(step(false));
  expect(scanValues(disk.restart().state.valueState(16), "", 1e6)).toHaveLength(30_000);
});

test("ten objects share one budget", () => {
  const budget = new MemoryBudget(8 * MB);
  const disks = Array.from({ length: 10 }, () => new Disk(budget, SMALL));
  for (let size = 0; size < 8000; size += 1000) {
    for (const { store } of disks) {
      fill(store, size, size + 1000);
      expect(disks.reduce((bytes, disk) => bytes + disk.store.heapBytes, 0)).toBeLessThan(8 * MB);
    }
  }
  for (const { store } of disks) expect(store.state.valueState(16).get(integerKey(7919))).toEqual([1, TEXT]);
});

test("scratch state writes only what outgrows memory, and leaves nothing", () => {
  const disk = new Disk(MB);
  const scratch = new ScratchState(disk.sql, disk.budget, SMALL);
  const values = scratch.valueState(16);
  for (let i = 0; i < 1000; i++) values.put(integerKey(i), i);
  expect(disk.sql.rowsWritten).toBe(0);
  for (let i = 1000; i < 20_000; i++) values.put(integerKey(i), i);
  expect(disk.restart().get("anything")).toBeUndefined();
  expect(disk.tables()).toHaveLength(1);
  expect(values.get("P7")).toBe(7);
  scratch.close();
  expect(disk.tables()).toEqual([]);
});

test("misuse is refused", () => {
  const { store } = new Disk();
  const values = store.state.valueState(16);
  expect(() => values.put("P1", 1)).toThrow("only in a commit");
  expect(() => store.commit(() => values.put("raw\nkey", 1))).toThrow("not an encoded key");
  expect(() => store.commit(() => store.state.mapState(17).put("raw\tgroup", "", 1))).toThrow("not an encoded key");
  expect(() => store.state.mapState(16)).toThrow("holds cells");
});
