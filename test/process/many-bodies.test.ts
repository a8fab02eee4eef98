import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { liveBytes, MB } from "./memory.ts";
import { Server } from "./server.ts";

const COPIES = 20;
/** Bodies of just under what the Worker buffers. They are mostly padding, so that the test's time goes into reading. */
const PADDING = Buffer.alloc(4 * MB - 100, " ");
const UPLOADS = [
  { path: "/v1/tables/a/events", start: PADDING, ending: '{"n":1}', isChunked: false },
  { path: "/v1/tables/b/events", start: PADDING, ending: '{"n":1}', isChunked: true },
  { path: "/v1/sql", start: PADDING.subarray(2 * MB), ending: '{"sql":"INSERT INTO c VALUES (1)"}', isChunked: false },
];

test("200 MB of bodies that arrive at once take bounded memory, and all are accepted", async () => {
  const server = await Server.start();
  onTestFinished(() => server.stop());
  await server.call("/v1/sql", "CREATE TABLE a (n INT); CREATE TABLE b (n INT); CREATE TABLE c (n INT)");
  const idle = await liveBytes(server);

  const uploads = UPLOADS.flatMap((upload) => Array(COPIES).fill(upload)).map(({ path, start, ending, isChunked }) => {
    const headers = isChunked ? {} : { "Content-Length": start.length + ending.length };
    const post = request(server.url + path, { method: "POST", agent: false, headers });
    post.write(start);
    const status = once(post, "response").then(([response]) => text(response).then(() => response.statusCode));
    return { status, finish: () => post.end(ending) };
  });
  // No body has ended, so the Worker reads until it has all that it will take.
  let held = 0;
  for (let before = -MB; held < 8 * MB || held - before >= MB; ) {
    [before, held] = [held, (await liveBytes(server)) - idle];
  }
  console.info(`live MB of bodies: ${(held / MB).toFixed(1)}`);
  expect(held).toBeLessThan(24 * MB);
  expect(await server.call("/v1/tables/a/events", '{"n":0}')).toMatchObject({ accepted: 1 });

  for (const { finish } of uploads) finish();
  expect(await Promise.all(uploads.map(({ status }) => status))).toEqual(uploads.map(() => 200));
  const total = "SELECT SUM(n) AS n FROM (SELECT n FROM a UNION ALL SELECT n FROM b UNION ALL SELECT n FROM c)";
  expect(await server.call("/v1/sql", total)).toMatchObject({ results: [{ rows: [{ n: uploads.length }] }] });
});
