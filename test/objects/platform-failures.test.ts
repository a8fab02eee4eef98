// Cloudflare's own errors, met by one object that calls another.
import { expect, vi } from "vitest";
import { failingStub, PLATFORM_ERRORS } from "../platform-errors.ts";
import type { World } from "../simulation/world.ts";
import { deployed, refusalOf } from "./deployment.ts";

/** Gives the function that mends the object. */
function replaceObject(world: World, name: string, stub: object): () => void {
  const real = world.stub.bind(world);
  const spy = vi.spyOn(world, "stub").mockImplementation((...args) => (args[1] === name ? stub : real(...args)));
  return () => spy.mockRestore();
}

for (const [message, flags, status, code, retryAfter] of PLATFORM_ERRORS) {
  deployed(`a statement that meets "${message}" answers ${code}`, async (client, world) => {
    await client.sql("CREATE TABLE t (n INT)");
    replaceObject(world, "t", failingStub(message, flags));
    for (const sql of ["INSERT INTO t VALUES (1)", "SELECT * FROM t"]) {
      expect(await refusalOf(client.sql(sql))).toMatchObject({ status, code, retryAfter, statement: 1 });
    }
  });

  deployed(`a push that meets "${message}" is repeated after ${retryAfter} s`, async (client, world) => {
    await client.sql("CREATE TABLE t (n INT); CREATE MATERIALIZED VIEW q AS SELECT n FROM t");
    await client.settle("q");
    const onCall = vi.fn();
    const mend = replaceObject(world, "q", failingStub(message, flags, onCall));
    await client.post("t", [{ n: 1 }], { wait: false });
    await world.timeline.sleep(1000 * retryAfter - 100);
    expect(onCall).toHaveBeenCalledTimes(1);
    mend();
    await world.timeline.sleep(1000);
    expect(await client.rows("q")).toEqual([{ n: 1 }]);
  });
}
