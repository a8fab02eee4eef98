import { expect, test } from "vitest";
import type { ClientOptions } from "../../src/client/index.ts";
import { faultyNetwork } from "./faulty-network.ts";
import { numbered, startService } from "./service.ts";

const { tm, connect } = await startService();
await tm.sql("CREATE TABLE t (n INT)");
await tm.table("t").ingest(numbered(0, 50_000));

async function textOf(stream: Promise<ReadableStream<Uint8Array>>): Promise<string> {
  return Buffer.concat(await Array.fromAsync(await stream)).toString();
}

test("an export has the rows and nothing else", async () => {
  const table = tm.table("t");
  const lines = numbered(0, 50_000).map(({ n }) => `${n}\r\n`);
  expect((await textOf(table.export())) === `n\r\n${lines.join("")}`).toBe(true);
  expect(await textOf(table.export({ format: "ndjson", filter: { n: 7 } }))).toBe('{"n":7}\n');
  expect(await textOf(table.export({ format: "ndjson", filter: { n: -1 } }))).toBe("");
  await expect(tm.table("none").export()).rejects.toMatchObject({ status: 404 });
});

test("an export that is cut off fails, whether its connection breaks or closes as if whole", async () => {
  const closesEarly: ClientOptions["fetch"] = async (url, init) => {
    const text = await (await fetch(url, init)).text();
    return new Response(text.slice(0, text.indexOf("\n1000\r") + 1));
  };
  for (const network of [closesEarly, faultyNetwork(() => ({ cutAfter: 1000 })).fetch]) {
    const table = connect({ fetch: network }).table("t");
    await expect(textOf(table.export())).rejects.toMatchObject({ code: "export_cut_off", transient: true });
  }
});
