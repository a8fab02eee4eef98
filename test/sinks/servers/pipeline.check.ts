// Generated activity, counted for each user and written to Kafka and PostgreSQL, while each of the three is killed once.
import { afterAll, beforeAll, expect, test } from "vitest";
import type { TableDescription } from "../../../src/durable/rpc/worker-calls.ts";
import { Tidemark } from "../tidemark.ts";
import { withClause } from "../with-clause.ts";
import { KafkaBroker } from "./kafka-broker.ts";
import { Folder } from "./loopback.ts";
import { PASSWORD, PostgresServer } from "./postgres-server.ts";

const folder = new Folder();
let postgres: PostgresServer;
let kafka: KafkaBroker;
let tidemark: Tidemark;

beforeAll(async () => {
  const tls = folder.certificate();
  postgres = await PostgresServer.create(folder, tls);
  kafka = await KafkaBroker.create(folder, tls);
  tidemark = await Tidemark.start({ PG_PASSWORD: PASSWORD });
});

afterAll(async () => {
  await Promise.all([tidemark?.server.stop(), postgres?.stop(), kafka?.stop()]);
  folder.remove();
});

const EVENTS = 20_000;
const [TO_KAFKA, TO_POSTGRES, TO_ARCHIVE] = ["out_1", "out_2", "out_3"];

type Profile = { user_id: number; events: number; last_seen: string };

const rowsIn = async (table: string) =>
  (await tidemark.server.call<TableDescription>(`/v1/tables/${table}`)).metrics.rowsIn;

/** Until more rows have reached that sink. */
async function flows(sink: string) {
  const before = await rowsIn(sink);
  await expect.poll(() => rowsIn(sink)).toBeGreaterThan(before);
}

function byUser(profiles: Profile[]) {
  const instant = (text: string) => new Date(`${text.replace(" ", "T")}Z`).toISOString();
  return profiles.map((row) => ({ ...row, last_seen: instant(row.last_seen) })).sort((a, b) => a.user_id - b.user_id);
}

test("the topic and the table both end with the query's rows", async () => {
  await postgres.query(`CREATE TABLE profiles (user_id int PRIMARY KEY, events bigint, last_seen timestamp(3));
    CREATE TABLE archive (id int)`);
  const profile = "user_id INT PRIMARY KEY NOT ENFORCED, events BIGINT, last_seen TIMESTAMP(3)";
  await tidemark.sql(`
    CREATE TABLE activity (id INT, user_id INT, ts TIMESTAMP(3)) WITH (
      'connector' = 'datagen', 'rows-per-second' = '500',
      'fields.id.kind' = 'sequence', 'fields.id.start' = '1', 'fields.id.end' = '${EVENTS}',
      'fields.user_id.min' = '1', 'fields.user_id.max' = '3000', 'fields.ts.max-past' = '1 min');
    CREATE VIEW per_user AS SELECT user_id, COUNT(*) AS events, MAX(ts) AS last_seen FROM activity GROUP BY user_id;
    CREATE TABLE topic (${profile}) ${withClause(kafka.options("profiles"))};
    CREATE TABLE profiles (${profile}) ${withClause(postgres.options("profiles"))};
    CREATE TABLE archive (id INT) ${withClause(postgres.options("archive"))};
    SET 'pipeline.name' = 'out';
    EXECUTE STATEMENT SET BEGIN
      INSERT INTO topic SELECT * FROM per_user;
      INSERT INTO profiles SELECT * FROM per_user;
      INSERT INTO archive SELECT id FROM activity;
    END`);
  await Promise.all([flows("topic"), flows("profiles")]);

  await tidemark.server.crash();
  await Promise.all([flows("topic"), flows("profiles")]);

  await postgres.stop();
  expect(await tidemark.failure(TO_POSTGRES)).toMatch(/^PostgreSQL: /);
  await flows("topic");
  await postgres.start();

  await kafka.stop();
  expect(await tidemark.failure(TO_KAFKA)).toMatch(/^Kafka, topic profiles: /);
  await flows("profiles");
  const { status, target } = await tidemark.describe(TO_KAFKA);
  expect([status, (target?.lag ?? 0) > 0]).toEqual(["running", true]);
  await kafka.start();

  await expect.poll(() => rowsIn("activity")).toBe(EVENTS);
  for (const query of [TO_KAFKA, TO_POSTGRES, TO_ARCHIVE]) await tidemark.delivered(query);

  const rowsOf = async (query: string) =>
    byUser((await tidemark.server.call<{ rows: Profile[] }>(`/v1/queries/${query}/rows?limit=10000`)).rows);
  const expected = await rowsOf(TO_KAFKA);
  expect(expected.reduce((sum, { events }) => sum + events, 0)).toBe(EVENTS);
  expect(await rowsOf(TO_POSTGRES)).toEqual(expected);

  const messages = await kafka.messages("profiles");
  const latest = new Map(messages.map(({ key, value }) => [key, value]));
  expect(byUser([...latest.values()].map((value) => JSON.parse(value ?? "null")))).toEqual(expected);
  const stored = await postgres.query("SELECT user_id, events::int, last_seen::text FROM profiles");
  expect(byUser(stored as Profile[])).toEqual(expected);
  expect(await postgres.query("SELECT count(*)::int AS rows, count(DISTINCT id)::int AS ids FROM archive")).toEqual([
    { rows: EVENTS, ids: EVENTS },
  ]);
  console.log(`${EVENTS} events, ${expected.length} users, ${messages.length} messages in the topic`);
});
