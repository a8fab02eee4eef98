// npm run bench:bill
// A month of steady load on one table and one GROUP BY. The real objects run in the simulation, which counts what
// Cloudflare bills, so the figures do not depend on the hardware.
import { billedRows, times } from "../test/objects/deployment.ts";
import { Random } from "../test/random.ts";
import { Client } from "../test/simulation/client.ts";
import { World } from "../test/simulation/world.ts";

const MONTH_SECONDS = 30 * 86_400;
const PLAN_DOLLARS = 5;
/** The paid plan: how many millions it includes each month, and the dollars for each further million or part of one. */
const PRICES = {
  rows: { included: 50, dollars: 1 },
  calls: { included: 1, dollars: 0.15 },
  requests: { included: 10, dollars: 0.3 },
  gigabyteSeconds: { included: 0.4, dollars: 12.5 },
};
/** An object's time is billed as 128 MB, and only while it works or waits. The simulation cannot measure that. */
const OBJECT_GIGABYTES = 0.128;
const ASSUMED_SECONDS_A_REQUEST = 0.05;
const OBJECTS = 2;
/** The first stretch fills the logs up to their retention, so that the second includes trimming. */
const LOADS = [
  { rate: 1, batch: 1, seconds: 3600 },
  { rate: 100, batch: 100, seconds: 1200 },
  { rate: 10_000, batch: 1000, seconds: 90 },
];

async function count(world: World, { rate, batch, seconds }: (typeof LOADS)[number]) {
  const [client, random] = [new Client(world), new Random(1)];
  await client.sql(`CREATE TABLE bids (bidder INT, price INT, note STRING) WITH ('retention' = '1 min');
    CREATE MATERIALIZED VIEW q WITH ('retention' = '1 min') AS
      SELECT bidder, COUNT(*) AS n, MAX(price) AS best FROM bids GROUP BY bidder`);
  const bid = () => ({ bidder: random.below(10_000), price: random.below(1e6), note: "n".repeat(60) });
  let calls = 0;
  world.onCall = () => calls++;
  // An alarm that rings is a call too, and none rings without having been set.
  const totals = () => [billedRows(world), world.actors.reduce((sum, actor) => sum + actor.alarmsSet, calls)];
  const requests = (seconds * rate) / batch;
  const stretch = async () => {
    for (let i = 0; i < requests; i++) {
      await Promise.all([client.post("bids", times(batch, bid)), world.timeline.sleep((1000 * batch) / rate)]);
    }
    return totals();
  };
  const [before, after] = [await stretch(), await stretch()];
  return after.map((total, i) => (total - before[i]) / requests);
}

function charge(what: keyof typeof PRICES, used: number): number {
  const { included, dollars } = PRICES[what];
  return Math.ceil(Math.max(0, used / 1e6 - included)) * dollars;
}

function timeCharge(secondsEach: number): number {
  return charge("gigabyteSeconds", OBJECTS * OBJECT_GIGABYTES * Math.min(secondsEach, MONTH_SECONDS));
}

console.log(
  "| Events/s | In requests of | Rows a request | Calls a request | Rows | Calls and requests | Time | A month | If never idle | A row per event |",
);
console.log("|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
for (const load of LOADS) {
  const world = new World(1);
  const [rows, calls] = await world.timeline.until(count(world, load));
  world.close();
  const requests = (MONTH_SECONDS * load.rate) / load.batch;
  const forRows = charge("rows", requests * rows);
  const forCalls = charge("calls", requests * calls) + charge("requests", requests);
  const forTime = timeCharge(requests * ASSUMED_SECONDS_A_REQUEST);
  const withoutTime = PLAN_DOLLARS + forRows + forCalls;
  const totals = [withoutTime + forTime, withoutTime + timeCharge(MONTH_SECONDS)];
  const dollars = [forRows, forCalls, forTime, ...totals, charge("rows", MONTH_SECONDS * load.rate)];
  const cells = [
    load.rate,
    load.batch,
    rows.toFixed(1),
    calls.toFixed(1),
    ...dollars.map((sum) => `$${sum.toFixed(2)}`),
  ];
  console.log(`| ${cells.join(" | ")} |`);
}
