import { expect, test } from "vitest";
import { Changelog } from "../../../src/durable/relation/changelog.ts";
import { SideOutput } from "../../../src/durable/relation/side-output.ts";
import { LOGS } from "../../../src/durable/storage/store.ts";
import {
  type Changes,
  NO_WATERMARK,
  type RowKind,
  Segment,
  UPDATE_BEFORE,
} from "../../../src/engine/core/segment/segment.ts";
import { Disk, dice, MB, seeds, TINY } from "../fixtures.ts";
import { InjectedFailure } from "../node-sql.ts";

/** Rows and watermarks in one sequence, however they are cut into segments. */
function events({ rows, ops, watermarks }: Changes): string[] {
  const result: string[] = [];
  for (let i = 0, mark = 0; i <= rows.length; i++) {
    for (; watermarks[mark] === i; mark += 2) result.push(`watermark ${watermarks[mark + 1]}`);
    if (i < rows.length) result.push(`${ops?.[i] ?? 0} ${rows[i]}`);
  }
  return result;
}

test.each(seeds(12))("a log gives back what was appended and not trimmed, seed %i", (seed) => {
  const roll = dice(seed);
  const disk = new Disk(MB, TINY);
  let log = new Changelog(disk.store);
  let commits: { time: number; from: number; rowOffset: number; watermark: number; events: string[] }[] = [];
  let [rows, watermark] = [0, NO_WATERMARK];
  for (let time = 0; time < 120; time++) {
    if (roll(10) === 0) log = new Changelog(disk.restart());
    const changes = { rows: [] as string[][], ops: [] as RowKind[], watermarks: [0, time * 1000], idle: roll(2) === 0 };
    for (let n = [0, 1, 3, 60][roll(4)]; n > 0; n--) {
      for (const op of roll(2) === 0 ? ([1, 2] as const) : ([0] as const)) {
        changes.ops.push(op);
        changes.rows.push([`${time}.${n}`, "\n\x1e😀".repeat(roll(5))]);
      }
      if (roll(3) === 0) changes.watermarks.push(changes.rows.length, time * 1000 + changes.rows.length);
    }
    const trims = roll(6) === 0;
    const olderThan = time - roll(30);
    const keepFrom = commits[roll(commits.length + 5)]?.from ?? log.end;
    const from = log.end;
    if (roll(8) === 0) disk.sql.failWrite(1 + roll(2));
    try {
      disk.store.commit(() => {
        log.append(changes, time);
        if (trims) log.trim(olderThan, keepFrom);
      });
      commits.push({ time, from, rowOffset: rows, watermark, events: events(changes) });
      if (trims) commits = commits.filter((commit) => commit.time >= olderThan || commit.from >= keepFrom);
      [rows, watermark] = [rows + changes.rows.length, changes.watermarks[changes.watermarks.length - 1]];
      expect(log.idle).toBe(changes.idle);
    } catch (error) {
      if (!(error instanceof InjectedFailure)) throw error;
    }
    disk.sql.failWrite(0);
    expect([log.rowCount, log.watermark, log.oldestTime]).toEqual([rows, watermark, commits[0]?.time ?? null]);
    if (commits.length === 0) continue;

    const first = roll(commits.length);
    const { from: segmentNumber, rowOffset, watermark: before } = commits[first];
    expect([log.start, log.rowOffsetAt(segmentNumber), log.watermarkAt(segmentNumber)]).toEqual([
      commits[0].from,
      rowOffset,
      before,
    ]);
    const entries = log.read(segmentNumber, 8000);
    const end = segmentNumber + entries.length;
    expect(end === log.end || commits.some((commit) => commit.from === end)).toBe(true);
    const segments = entries.map(({ text }) => new Segment(text));
    expect(segments.some(({ ops }) => ops?.at(-1) === UPDATE_BEFORE)).toBe(false);
    const expected = commits.slice(first).filter((commit) => commit.from < end);
    expect(segments.flatMap((segment) => events(segment.changes()))).toEqual(
      expected.flatMap((commit) => commit.events),
    );
  }
  log.trim(1000, log.end);
  expect([log.start, log.oldestTime, disk.count("chunks")]).toEqual([log.end, null, 0]);
});

test("watermarks that do not rise are left out", () => {
  const { store } = new Disk();
  const log = new Changelog(store);
  const append = (watermarks: number[], rows: number[][] = []) =>
    store.commit(() => log.append({ rows, ops: null, watermarks, idle: false }, 0));
  append([0, 50]);
  append([0, 50]);
  append([0, 40, 1, 60], [[1]]);
  expect(log.read(0, 1000).map(({ text }) => new Segment(text).watermarks)).toEqual([
    [0, 50],
    [1, 60],
  ]);
});

test("one commit of many megabytes holds little in memory, and is read in parts", () => {
  const disk = new Disk();
  const log = new Changelog(disk.store);
  const wide = "€\u0001".repeat(400_000);
  disk.store.commit(() => {
    for (let i = 0; i < 20; i++) {
      log.append(
        { rows: Array.from({ length: 500 }, () => [i, "x".repeat(1000)]), ops: null, watermarks: [], idle: false },
        0,
      );
      expect(disk.store.heapBytes).toBeLessThan(2 * MB);
    }
    log.append({ rows: [[20, wide]], ops: null, watermarks: [], idle: false }, 0);
  });
  const woken = new Changelog(disk.restart());
  expect(woken.read(0, MB).reduce((chars, { text }) => chars + text.length, 0)).toBeLessThan(MB);
  const [last] = woken.read(woken.end - 1, 1);
  expect([last.rowOffset, last.last, new Segment(last.text).row(0)[1] === wide]).toEqual([10_000, true, true]);
});

test("the records of a side output are all counted, and the newest are kept within their bound", () => {
  const disk = new Disk(MB, TINY);
  for (let n = 0; n < 600; n += 3) {
    const store = n % 60 === 0 ? disk.restart() : disk.store;
    store.commit(() => {
      for (let i = n; i < n + 3; i++) new SideOutput(store, LOGS.errors).add(`{"message":"${String(i).padStart(26)}"}`);
    });
  }
  const errors = new SideOutput(disk.restart(), LOGS.errors);
  expect([errors.count, new SideOutput(disk.store, LOGS.late).count]).toEqual([600, 0]);
  expect(600 - errors.start).toBeGreaterThanOrEqual(TINY.sideOutputChars / 40);
  expect(600 - errors.start).toBeLessThan((TINY.sideOutputChars + TINY.chunkChars) / 40);
  for (let i = errors.start; i < 600; i++) expect(Number(JSON.parse(errors.at(i)).message)).toBe(i);
});
