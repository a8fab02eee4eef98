// Starts and removes examples/demo.
import REMOVE from "../../examples/demo/remove.sql";
import START from "../../examples/demo/start.sql";
import { type PolledCatalog, refresh } from "./catalog.ts";
import { go } from "./router.ts";
import { client } from "./session.ts";

const NAMES: readonly string[] = [...new Set(START.match(/\bdemo_\w+/g))];

export function hasDemo({ tables }: PolledCatalog): boolean {
  return tables.some(({ name, options }) => name === "demo_orders" && options.connector === "datagen");
}

/** The user's own queries and views that removing the demo would drop too. */
export function builtOnDemo({ queries, views }: PolledCatalog): string[] {
  const mentions = new RegExp(`\\b(${NAMES.join("|")})\\b`, "i");
  const readers = views.filter(({ sql }) => mentions.test(sql));
  const writers = queries.filter(({ sql, target }) => mentions.test(`${sql} ${target?.name}`));
  return [...readers, ...writers].map(({ name }) => name).filter((name) => !NAMES.includes(name));
}

export async function startDemo(): Promise<void> {
  await client.sql(START);
  await refresh();
  go("queries", "demo_by_region");
}

export async function removeDemo(): Promise<void> {
  await client.sql(REMOVE);
  await refresh();
}
