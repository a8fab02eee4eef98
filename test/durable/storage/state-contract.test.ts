// One suite for every implementation of `StateBackend`.
import { describe, expect, test } from "vitest";
import { MemoryBudget } from "../../../src/durable/platform/memory-budget.ts";
import { ScratchState } from "../../../src/durable/storage/scratch.ts";
import { integerKey } from "../../../src/engine/core/key.ts";
import { END, type StateBackend, scan } from "../../../src/engine/core/state.ts";
import { MemoryState } from "../../engine/memory-state.ts";
import { Disk, dice, seeds, TINY } from "../fixtures.ts";
import { NodeSql } from "../node-sql.ts";
import { checkValues, StateModel } from "./state-model.ts";

type Step = (work: (state: StateBackend) => void) => void;

function direct(state: StateBackend): Step {
  return (work) => work(state);
}

function committed(disk: Disk, restart = false): Step {
  return (work) => {
    const store = restart ? disk.restart() : disk.store;
    store.commit(() => work(store.state));
  };
}

const IMPLEMENTATIONS: Record<string, () => Step> = {
  memory: () => direct(new MemoryState()),
  stored: () => committed(new Disk()),
  "stored, with tiny pages and little memory": () => committed(new Disk(60_000, TINY)),
  "stored, restarted before every step": () => committed(new Disk(200_000, TINY), true),
  scratch: () => direct(new ScratchState(new NodeSql(), new MemoryBudget(40_000), TINY)),
};

describe.each(Object.entries(IMPLEMENTATIONS))("%s", (_, open) => {
  test("keeps states and groups apart, and tells NULL from absent", () => {
    const step = open();
    step((state) => {
      state.valueState(1).put("", null);
      state.valueState(10).put("P1", 1);
      state.mapState(2).put("P1", "P2", "in P1");
      state.mapState(2).put("P1P2", "", "in P1P2");
      state.mapState(2).put("", "P1P2", "in the empty group");
    });
    step((state) => {
      checkValues(state.valueState(1), new Map([["", null]]), "", 9);
      expect(state.valueState(1).get("P1")).toBeUndefined();
      expect(state.mapState(2).range("P1", "", END, 9)).toEqual([{ key: "P2", value: "in P1" }]);
      expect(state.mapState(2).get("P1P2", "")).toBe("in P1P2");
      expect(state.mapState(2).get("", "P1P2")).toBe("in the empty group");
      expect(state.mapState(2).range("P3", "", END, 9)).toEqual([]);
    });
  });

  test("includes a range's start and leaves out its end, both ways", () => {
    const step = open();
    step((state) => {
      for (let i = 0; i < 700; i++) state.mapState(5).put("", integerKey((i * 37) % 700), (i * 37) % 700);
    });
    step((state) => {
      const values = (limit: number, backward: boolean) =>
        state
          .mapState(5)
          .range("", integerKey(126), integerKey(131), limit, backward)
          .map(({ value }) => value);
      expect(values(9, false)).toEqual([126, 127, 128, 129, 130]);
      expect(values(2, true)).toEqual([130, 129]);
    });
  });

  test("lets a scan delete what it passes", () => {
    const step = open();
    step((state) => {
      for (let i = 0; i < 500; i++) state.mapState(5).put("P1", integerKey(i), [i]);
    });
    const seen: unknown[] = [];
    step((state) => {
      for (const entry of scan(state.mapState(5), "P1")) {
        state.mapState(5).delete("P1", entry.key);
        seen.push(entry.value);
      }
    });
    expect(seen).toEqual(Array.from({ length: 500 }, (_, i) => [i]));
    step((state) => expect(state.mapState(5).range("P1", "", END, 1)).toEqual([]));
  });

  test.each(seeds(2))("agrees with a model, seed %i", (seed) => {
    const roll = dice(seed);
    const model = new StateModel(roll);
    const step = open();
    for (let i = 0; i < 50; i++) {
      step((state) => {
        for (let n = roll(120); n > 0; n--) roll(3) === 0 ? model.read(state) : model.write(state);
      });
    }
    step((state) => model.checkAll(state));
  });
});
