// What a reader holds: a change cursor, the id of a server-sent event, and a page token partway through a snapshot.
import assert from "node:assert/strict";
import type { Api, Page } from "../api.ts";
import { applied, bag, range } from "../rows.ts";
import type { Observations, Scenario, SecondHalf } from "../scenario.ts";
import { Stream } from "../stream.ts";

async function startReading(api: Api, relation: string): Promise<SecondHalf> {
  const whole = await api.snapshot(relation);
  const { rows: firstPage, next, cursor } = await api.get<Page>(`${relation}/rows?limit=4&numbers=string`);
  assert.ok(next, `${relation} has only one page.`);
  await using stream = await Stream.open(api, relation);
  await stream.next("ready");
  const { lastEventId } = stream;

  return async () => {
    const rest = await api.snapshot(relation, next);
    assert.deepEqual([...firstPage, ...rest.rows], whole.rows);

    const now = bag(await api.rows(relation));
    assert.notDeepEqual(now, bag(whole.rows));
    const changes = await api.changes(relation, cursor);
    assert.deepEqual(applied(whole.rows, changes), now);

    await using resumed = await Stream.open(api, relation, lastEventId);
    await resumed.next("ready");
    assert.ok(!resumed.events.some(({ event }) => event === "reset"), `The stream of ${relation} began again.`);
    assert.deepEqual(resumed.changes, changes);
    return { snapshot: JSON.stringify(whole.rows), changes: bag(changes) };
  };
}

export const cursors: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE votes (song INT, points INT);
    CREATE MATERIALIZED VIEW chart AS SELECT song, SUM(points) AS total FROM votes GROUP BY song ORDER BY total DESC`);
  // Songs 0 to 4 get one vote each, so their rows stay as the release wrote them.
  const vote = (from: number, to: number): Promise<unknown> =>
    api.send(
      "votes",
      range(from, to).map((n) => ({ song: n < 10 ? n : 5 + (n % 8), points: (n * n) % 101 })),
    );
  await vote(0, 10);
  const readers = { log: await startReading(api, "tables/votes"), result: await startReading(api, "queries/chart") };
  // The old snapshot is found by undoing changes, of which each version writes some.
  await vote(10, 18);

  return async (): Promise<Observations> => {
    await vote(18, 40);
    assert.deepEqual((await api.get<Page>("queries/chart/rows?filter[song]=3")).rows, [{ song: 3, total: 9 }]);
    return { log: await readers.log(), result: await readers.result() };
  };
};
