// Uploads and steps that are many times as large as their input or as a piece. Each request rewrites every row of its
// table with a new version, so a reader that sees two versions at once has seen a part of a request or a step.
import assert from "node:assert/strict";
import type { RelationKind } from "../../../src/durable/rpc/address.ts";
import type { Json } from "../client.ts";
import type { Pipeline } from "./pipeline.ts";

const FACTS = 60;
const LABELS = 3;
/** This many rows joined with as many make one step, which keeps next to nothing. */
const SIDE = 120;

const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export const fanOut: Pipeline = async (user, sabotage) => {
  const { random } = user.world;
  const versions = { facts: 0, labels: 0 };
  const rewrite = async (table: "facts" | "labels"): Promise<void> => {
    const version = ++versions[table];
    const rows = random.shuffled(range(table === "facts" ? FACTS : LABELS)).map((id) => ({ id, version }));
    if (sabotage.splitRequests) await user.send(table, rows.splice(1));
    await user.send(table, rows);
  };
  const expectWhole = async (kind: RelationKind, name: string, count: number): Promise<void> => {
    const rows = await user.persist(() => user.rows(name, kind));
    const seen = new Set(rows.map(({ version, label }) => `${version} ${label}`));
    assert(
      rows.length === count && seen.size === 1,
      `a reader of ${name} saw a part: ${rows.length} rows of ${[...seen]}`,
    );
  };
  const watch = async (kind: RelationKind, name: string, count: number): Promise<void> => {
    for (let read = 0; read < 3; read++) {
      await user.world.timeline.sleep(random.below(8));
      await expectWhole(kind, name, count);
    }
  };

  for (const table of ["facts", "labels"] as const) {
    await user.createTable(table, "(id INT PRIMARY KEY NOT ENFORCED, version INT)");
    await rewrite(table);
  }
  await user.createView(
    "fanned",
    "SELECT f.id, l.id AS label_id, f.version, l.version AS label FROM facts f, labels l",
  );
  // A backfill shows as it goes. Where restarts are frequent, its steps may not end until the faults have stopped.
  const isBackfilled = await user.reachesStatus("fanned", "running", 60_000);
  for (const table of random.shuffled(["facts", "labels"] as const)) {
    await user.pause(3000);
    await Promise.all([
      rewrite(table),
      watch("table", "facts", FACTS),
      isBackfilled && watch("query", "fanned", FACTS * LABELS),
    ]);
  }

  await user.createTable("points", "(x INT)");
  await user.createView(
    "pairs",
    "SELECT COUNT(*) AS n, SUM(a.x * b.x) AS total FROM points a, points b WHERE a.x + b.x + RAND() >= 0",
  );
  await user.send(
    "points",
    range(SIDE).map((x) => ({ x })),
  );

  return async () => {
    const { facts: version, labels: label } = versions;
    const fanned: Json[] = range(FACTS).flatMap((id) =>
      range(LABELS).map((i) => ({ id, label_id: i, version, label })),
    );
    await user.expectRows("query", "fanned", fanned);
    await user.expectRows("query", "pairs", [{ n: SIDE ** 2, total: ((SIDE * (SIDE - 1)) / 2) ** 2 }]);
  };
};
