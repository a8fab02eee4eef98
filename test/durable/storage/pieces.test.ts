// A commit in pieces, against a model: readers see all of it or none, whatever happens while it is suspended.
import { expect, test } from "vitest";
import { LOGS, type Store } from "../../../src/durable/storage/store.ts";
import { integerKey } from "../../../src/engine/core/key.ts";
import type { Work } from "../../../src/engine/core/work.ts";
import { type Dice, Disk, dice, seeds, TINY } from "../fixtures.ts";

interface Contents {
  readonly values: Map<string, string>;
  readonly log: string[];
  document: number;
}

const STATE_ID = 3;

function contentsOf(store: Store): Contents {
  const values = new Map<string, string>();
  store.readable.state.valueState<string>(STATE_ID).scan("", (key, value) => values.set(key, value) !== null);
  const log = store.log(LOGS.changes);
  const texts = Array.from({ length: log.head.end.segmentNumber }, (_, i) => log.entry(i).text.trim());
  return { values, log: texts, document: store.get("document") ?? 0 };
}

/** Makes the same random changes to the store and to `model`. */
function* change(store: Store, model: Contents, roll: Dice, pieces: number): Work {
  const values = store.state.valueState<string>(STATE_ID);
  for (let piece = 0; piece < pieces; piece++) {
    if (piece > 0) yield;
    for (let n = roll(60); n > 0; n--) {
      const key = integerKey(roll(150));
      const text = `${roll(1000)}`.repeat(roll(20) + 1);
      expect(values.get(key)).toBe(model.values.get(key));
      if (roll(4) === 0) {
        values.delete(key);
        model.values.delete(key);
      } else {
        values.put(key, text);
        model.values.set(key, text);
      }
      if (roll(8) === 0) {
        // Within a commit, only long entries are sealed into chunks.
        const entry = roll(12) === 0 ? text.padEnd(300_000) : text;
        store.writableLog(LOGS.changes).append(entry, 1, 0, 0);
        model.log.push(entry.trim());
      }
    }
    store.set("document", ++model.document);
  }
}

test.each(seeds(6))("a suspended commit is seen whole or not at all, seed %i", (seed) => {
  const roll = dice(seed);
  const disk = new Disk([20_000, 1e6][roll(2)], TINY);
  let published: Contents = { values: new Map(), log: [], document: 0 };
  let side = 0;
  const outcomes = new Set<string>();
  for (let round = 0; round < 20; round++) {
    const draft = structuredClone(published);
    const commit = disk.store.commitInPieces(change(disk.store, draft, roll, 1 + roll(6)));
    let outcome = "published";
    while (outcome === "published" && !commit.next().done) {
      if (roll(2) === 0) disk.store.commit(() => disk.store.set("side", ++side));
      if (roll(2) === 0) expect(contentsOf(disk.store)).toEqual(published);
      outcome = ["restarted", "cancelled"][roll(10)] ?? outcome;
    }
    if (outcome === "published") published = draft;
    else if (outcome === "restarted") disk.restart();
    else expect(() => commit.throw(new Error("Cancelled"))).toThrow("Cancelled");
    outcomes.add(outcome);
    if (roll(3) === 0) disk.store.deleteLeftovers();
    if (roll(4) === 0) disk.restart();
    expect([contentsOf(disk.store), disk.store.get("side") ?? 0]).toEqual([published, side]);
  }
  expect(outcomes.size).toBeGreaterThan(1);
});

test("what a rolled back commit has written is deleted, also after a restart", () => {
  const disk = new Disk(20_000, TINY);
  const model: Contents = { values: new Map(), log: [], document: 0 };
  const commit = disk.store.commitInPieces(change(disk.store, model, dice(1), 50));
  for (let piece = 0; piece < 40; piece++) commit.next();
  expect(Math.min(disk.count("pages"), disk.count("chunks"))).toBeGreaterThan(0);
  const store = disk.restart();
  do store.deleteLeftovers();
  while (store.hasLeftovers);
  expect([disk.count("pages"), disk.count("chunks")]).toEqual([0, 0]);
});
