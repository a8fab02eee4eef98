// A webhook that goes down in the first half, and so has a refused batch and a backlog at the upgrade.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { until } from "../api.ts";
import { type Change, range } from "../rows.ts";
import type { Scenario } from "../scenario.ts";

interface Delivery {
  readonly key: string;
  readonly body: string;
}

class Receiver {
  readonly accepted: Delivery[] = [];
  readonly refused: Delivery[] = [];
  isUp = true;

  /** Gives the URL. The server lasts as long as the process, and does not keep it running. */
  async listen(): Promise<string> {
    const server = createServer(async (request, response) => {
      const body = await text(request).catch(() => null);
      if (body === null) return;
      (this.isUp ? this.accepted : this.refused).push({ key: String(request.headers["idempotency-key"]), body });
      response.writeHead(this.isUp ? 204 : 503).end();
    });
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  }

  /** As a receiver has them that takes each key once. */
  get changes(): Change[] {
    const bodies = new Map(this.accepted.map(({ key, body }) => [key, body]));
    return [...bodies.values()].flatMap((body) => JSON.parse(body).changes);
  }
}

export const webhook: Scenario = async (api) => {
  const receiver = new Receiver();
  await api.sql(`
    CREATE TABLE alerts (n INT);
    CREATE TABLE hook (n INT) WITH ('connector' = 'http', 'url' = '${await receiver.listen()}',
      'sink.batch.max-size' = '4', 'signing-key.secret' = 'HOOK_KEY');
    SET 'pipeline.name' = 'notify';
    INSERT INTO hook SELECT n FROM alerts`);
  const alerts = (from: number, to: number): { n: number }[] => range(from, to).map((n) => ({ n }));
  await api.send("alerts", alerts(0, 3));
  await api.caughtUp("notify");
  receiver.isUp = false;
  // Less than a full batch, so that one which is cut anew after the upgrade has another key.
  await api.send("alerts", alerts(3, 5));
  await until("the webhook to refuse a batch", () => receiver.refused.length > 0);
  await api.send("alerts", alerts(5, 15));

  return async () => {
    const delivered = receiver.accepted.length;
    receiver.isUp = true;
    // No request wakes the query: its stored alarm must.
    await until("the webhook's backlog", () => receiver.changes.length >= 15);
    assert.deepEqual(receiver.accepted[delivered], receiver.refused[0]);

    await api.send("alerts", alerts(15, 17));
    await api.caughtUp("notify");
    const expected = alerts(0, 17).map((row) => ({ op: "+I", row }));
    assert.deepEqual(receiver.changes, expected);
    return { notify: await api.describe("queries/notify") };
  };
};
