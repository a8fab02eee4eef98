// A chain of views that is longer than a chain of calls may be.
import assert from "node:assert/strict";
import { CALL_DEPTH } from "../world.ts";
import type { Pipeline } from "./pipeline.ts";

const LINKS = CALL_DEPTH + 3;

export const chain: Pipeline = async (user, sabotage) => {
  const { world } = user;
  await user.createTable("link_0", "(n INT)");
  await user.send("link_0", [{ n: 100 }]);
  for (let link = 1; link <= LINKS; link++)
    await user.createView(`link_${link}`, `SELECT n + 1 AS n FROM link_${link - 1}`);
  await user.pause(4000);
  await user.send("link_0", [{ n: 200 }]);

  return async () => {
    const expected = [100, 200, 300].map((n) => ({ n: n + LINKS }));
    await user.expectRows("query", `link_${LINKS}`, expected.slice(0, 2));
    if (sabotage.shallowCalls) world.maxCallDepth = 3;
    const before = world.callsTooDeep;
    const { pending } = await user.post("link_0", [{ n: 300 }]);
    assert.equal(world.callsTooDeep, before, "a chain of calls was too deep");
    assert(!pending, "wait=true gave up on a long chain");
    await user.expectRows("query", `link_${LINKS}`, expected);
  };
};
