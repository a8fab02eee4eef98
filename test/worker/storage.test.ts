// The store on a real Durable Object's SQLite, which differs from Node's in what it allows and how it bills.
import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { MemoryBudget } from "../../src/durable/platform/memory-budget.ts";
import { ObjectSql, type Sql } from "../../src/durable/platform/sql.ts";
import { Changelog } from "../../src/durable/relation/changelog.ts";
import { tableNames } from "../../src/durable/storage/format.ts";
import { ScratchState } from "../../src/durable/storage/scratch.ts";
import { Store } from "../../src/durable/storage/store.ts";
import { Segment } from "../../src/engine/core/segment/segment.ts";
import { dice, dropStoreTables, TINY } from "../durable/small.ts";
import { StateModel } from "../durable/storage/state-model.ts";

function withSql(work: (sql: Sql) => void): Promise<void> {
  const stub = env.TABLES.get(env.TABLES.newUniqueId());
  return runInDurableObject(stub, (_, { storage }) => work(new ObjectSql(storage)));
}

test("state agrees with a model through rollbacks and restarts", () =>
  withSql((sql) => {
    const roll = dice(3);
    const model = new StateModel(roll);
    for (let step = 0; step < 40; step++) {
      const store = new Store(sql, new MemoryBudget(60_000), TINY);
      const work = () => {
        for (let n = 0; n < 60; n++) roll(3) === 0 ? model.read(store.state) : model.write(store.state);
        if (step % 5 === 0) throw new Error("ordered");
      };
      if (step % 5 === 0) {
        expect(() => store.commit(work)).toThrow("ordered");
        model.restore();
      } else store.commit(work);
      model.save();
      model.checkAll(store.state);
    }
  }));

test("a small commit is billed as one row, also when it overwrites one", () =>
  withSql((sql) => {
    const store = new Store(sql, new MemoryBudget(1e6), TINY);
    store.commit(() => store.set("n", 0));
    const before = sql.rowsWritten;
    for (let n = 1; n <= 20; n++) store.commit(() => store.set("n", n));
    expect(sql.rowsWritten - before).toBe(20);
  }));

test("a spilled body and scratch state leave no table beside the store's own", () =>
  withSql((sql) => {
    const store = new Store(sql);
    const log = new Changelog(store);
    const spill = store.spill();
    const text = `a${"😀".repeat(600_000)}`;
    for (let i = 0; i < 3; i++) spill.add(text);
    store.commit(() => {
      for (const spilled of spill.texts()) log.append({ rows: [[spilled]], ops: null, watermarks: [], idle: false }, 0);
    });
    spill.discard();
    expect([0, 1, 2].map((i) => new Segment(log.entry(i).text).row(0)[0] === text)).toEqual([true, true, true]);

    const scratch = new ScratchState(sql, new MemoryBudget(30_000), TINY);
    const model = new StateModel(dice(4));
    for (let n = 0; n < 1500; n++) model.write(scratch);
    model.checkAll(scratch);
    expect(tableNames(sql).filter((name) => name.startsWith("temporary_"))).toHaveLength(1);
    scratch.close();
    store.close();
    dropStoreTables(sql);
    expect(tableNames(sql).filter((name) => !name.startsWith("_"))).toEqual([]);
  }));
