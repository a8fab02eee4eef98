import { spawn } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { LIMITS } from "../../src/engine/core/limits.ts";
import { Server } from "./server.ts";

/** Node has its EventSource only behind a flag, so this runs in a process of its own. */
const PROGRAM = `
  const source = new EventSource(process.argv[1]);
  for (const type of ["problem", "changes"]) source.addEventListener(type, ({ data }) => console.log(type, data));
  setInterval(() => {}, 1000);
`;

test("a plain EventSource that is refused for now connects again by itself", async () => {
  const server = await Server.start();
  onTestFinished(() => server.stop());
  await server.call("/v1/sql", "CREATE TABLE t (n INT)");
  const longPoll = (): Promise<Response> => fetch(`${server.url}/v1/tables/t/changes?wait=60`);
  const polls = Array.from({ length: LIMITS.subscribers + 1 }, longPoll);
  expect((await Promise.race(polls)).status).toBe(429);

  const flags = ["--experimental-eventsource", "--no-warnings"];
  const child = spawn(process.execPath, [...flags, "-e", PROGRAM, `${server.url}/v1/tables/t/stream`]);
  onTestFinished(() => void child.kill());
  let heard = "";
  child.stdout.on("data", (chunk) => {
    heard += chunk;
  });
  await expect.poll(() => heard, { timeout: 20_000 }).toMatch(/^problem .*"too_many_subscribers"/);

  // The row ends the long-polls, which frees their places.
  await server.call("/v1/tables/t/events", '{"n":7}');
  await Promise.all(polls);
  await expect.poll(() => heard, { timeout: 30_000 }).toMatch(/\nchanges .*"n":7/);
});
