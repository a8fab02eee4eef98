// Every way of reading, against a list of rows and a list of changes, while writes and restarts go on.
import { describe, expect, test } from "vitest";
import { readSnapshotChunk } from "../../../src/durable/relation/snapshot.ts";
import type { ResultSchema } from "../../../src/engine/core/schema.ts";
import { type Dice, Disk, dice, seeds, TINY } from "../fixtures.ts";
import { APPEND, type Change, flat, KEYED, KEYLESS, Subject } from "./subject.ts";

type Item = [id: number, name: string, score: number];

const BY_SCORE = [{ column: 2, descending: true, nullsFirst: false }];
const SCHEMAS: Record<string, ResultSchema> = {
  append: APPEND,
  keyed: KEYED,
  keyless: KEYLESS,
  "keyed by two columns": { ...KEYED, key: [1, 0] },
  "keyed and ordered": { ...KEYED, order: BY_SCORE },
  "keyless and ordered": { ...KEYLESS, order: BY_SCORE },
};
/** The long ones agree in more than a page token holds of a position. */
const NAMES = ["", "a", 'é"\n😀', `${"long".repeat(70)}1`, `${"long".repeat(70)}2`];

class Model {
  readonly subject: Subject;
  readonly rows: Item[] = [];
  readonly changes: Change[] = [];
  readonly #schema: ResultSchema;
  readonly #roll: Dice;

  constructor(schema: ResultSchema, roll: Dice, tuning = TINY) {
    this.subject = new Subject(schema, new Disk(100_000, tuning));
    this.#schema = schema;
    this.#roll = roll;
  }

  step(restarts = true): void {
    const roll = this.#roll;
    const { key, changelogMode } = this.#schema;
    const changes: Change[] = [];
    for (let n = roll(12); n > 0; n--) {
      const row: Item = [roll(key === null ? 4 : 40), NAMES[roll(NAMES.length)], roll(3)];
      const held = key === null ? -1 : this.rows.findIndex((other) => key.every((c) => other[c] === row[c]));
      if (changelogMode === "updating" && this.rows.length > 0 && roll(4) === 0) {
        changes.push(["-D", ...this.rows.splice(roll(this.rows.length), 1)[0]]);
        continue;
      }
      if (held >= 0) changes.push(["-U", ...this.rows.splice(held, 1)[0]]);
      changes.push([held >= 0 ? "+U" : "+I", ...row]);
      this.rows.push(row);
    }
    this.subject.commit(changes, this.subject.now);
    this.changes.push(...changes);
    if (restarts && roll(8) === 0) this.subject.restart();
  }

  check(found: unknown[][], expected: Item[]): void {
    const text = (rows: unknown[][]) => rows.map((row) => JSON.stringify(row));
    if (this.#schema.changelogMode === "append") expect(found).toEqual(expected);
    else expect(text(found).sort()).toEqual(text(expected).sort());
    if (this.#schema.order.length === 0) return;
    expect(found.map((row) => row[2])).toEqual(expected.map((row) => row[2]).sort((a, b) => b - a));
  }
}

describe.each(Object.entries(SCHEMAS))("%s", (_, schema) => {
  test.each(seeds(4))("pages show one snapshot, and changes continue it, seed %i", async (seed) => {
    const roll = dice(seed);
    const model = new Model(schema, roll);
    const { subject } = model;
    for (let round = 0; round < 6; round++) {
      for (let n = 0; n < 5; n++) model.step();
      const sample = model.rows[roll(model.rows.length)];
      const columns = [[], [], [0], [1], [1, 0], [0, 2]][round];
      const filter = columns.map((c) => [schema.columns[c].name, String(sample[c])] as const);
      const expected = model.rows.filter((row) => columns.every((c) => row[c] === sample[c]));
      const seen = model.changes.length;
      const limit = 1 + roll(5);

      let page = await subject.rows({ limit, filter });
      const { cursor, watermark } = page;
      const found = [...page.rows];
      while (page.next !== null) {
        expect([page.rows.length, page.next.length < 600]).toEqual([limit, true]);
        if (roll(2) === 0) model.step();
        page = await subject.rows({ limit, filter, page: page.next });
        expect([page.cursor, page.watermark, page.rows.length > 0]).toEqual([cursor, watermark, true]);
        found.push(...page.rows);
      }
      model.check(found.map(Object.values), expected);

      const mode = schema.key !== null && round % 2 === 1 ? "upsert" : "retract";
      const later: unknown[][] = [];
      for (let next = { cursor, more: true }; next.more; ) {
        const changes = await subject.changes({ cursor: next.cursor, limit, mode });
        expect(changes.more ? changes.changes.length : limit).toBe(limit);
        later.push(...flat(changes.changes));
        next = changes;
      }
      expect(later).toEqual(model.changes.slice(seen).filter(([op]) => mode === "retract" || op !== "-U"));
    }
  });

  test.each(seeds(4))("pages that end early still show one snapshot, seed %i", async (seed) => {
    const roll = dice(seed);
    const model = new Model(schema, roll, { ...TINY, scanChars: 300, pieceUnits: 200 });
    const { subject } = model;
    for (let n = 0; n < 20; n++) model.step();
    const name = NAMES[roll(NAMES.length)];
    const filter = seed % 2 === 0 ? [] : [["name", name] as const];
    const expected = model.rows.filter((row) => filter.length === 0 || row[1] === name);
    let page = await subject.rows({ limit: 1, filter });
    const found = [...page.rows];
    for (let n = 0; page.next !== null; n++) {
      if (n < 40) model.step();
      page = await subject.rows({ limit: 1 + roll(3), filter, page: page.next });
      found.push(...page.rows);
    }
    model.check(found.map(Object.values), expected);
  });

  test.each(seeds(2))("a backfill gets the rows as of its index, seed %i", (seed) => {
    const model = new Model(schema, dice(seed));
    for (let n = 0; n < 20; n++) model.step();
    if (schema !== APPEND) model.subject.trimAll();
    const [at, expected] = [model.subject.relation.log.end, [...model.rows]];
    const found: unknown[][] = [];
    for (let next: string | null = null, first = true; first || next !== null; first = false) {
      model.step();
      const chunk = readSnapshotChunk(model.subject.relation, at, next, 4);
      found.push(...chunk.rows);
      next = chunk.next;
    }
    model.check(found, expected);
  });

  test.each(seeds(2))("a subscriber that keeps reconnecting sees no gap or repeat, seed %i", async (seed) => {
    const roll = dice(seed);
    const model = new Model(schema, roll);
    for (let n = 0; n < 10; n++) model.step();
    let subscription = await model.subject.subscribe();
    expect((await subscription.next()).event).toBe("reset");
    const [expected, seen] = [[...model.rows], model.changes.length];
    model.step(false);
    const opening = await subscription.until("ready");
    expect(opening.slice(0, -1).map(({ id }) => id)).toEqual(opening.slice(1).map(() => undefined));
    model.check(
      opening.flatMap(({ data }) => flat(data.changes).map((change) => change.slice(1))),
      expected,
    );
    let cursor = opening[opening.length - 1].id;
    const later: unknown[][] = [];
    for (let round = 0; round < 20; round++) {
      if (roll(3) === 0) {
        await subscription.reader.cancel();
        model.step();
        subscription = await model.subject.subscribe({ cursor });
      }
      model.step(false);
      while (seen + later.length < model.changes.length) {
        const { id, data } = await subscription.next();
        later.push(...flat(data.changes));
        cursor = id ?? cursor;
      }
    }
    expect(later).toEqual(model.changes.slice(seen));
    await subscription.reader.cancel();
  });
});
