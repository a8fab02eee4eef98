// The stored registry, and the one way to change it. A change is planned and committed with no `await` in between,
// which is what serialises DDL.
import { LIMITS } from "../../engine/core/limits.ts";
import type { Alarm } from "../platform/alarm.ts";
import type { Platform } from "../platform/platform.ts";
import { refusal } from "../rpc/refusal.ts";
import type { Documents } from "../storage/document-table.ts";
import { Change } from "./ddl.ts";
import { Errands } from "./pending-commands.ts";
import { type Entry, Registry } from "./registry.ts";

const PREFIX = "entry/";

export class Directory {
  registry: Registry;
  readonly errands: Errands;
  readonly #platform: Platform;
  readonly #documents: Documents;
  readonly #alarm: Alarm;

  constructor(platform: Platform, documents: Documents, alarm: Alarm) {
    this.#platform = platform;
    this.#documents = documents;
    this.#alarm = alarm;
    this.registry = new Registry(documents.list<Entry>(PREFIX));
    this.errands = new Errands(platform, documents);
  }

  /** Resolves once the objects have followed. */
  async change(plan: (change: Change) => void): Promise<void> {
    const change = new Change(this.registry, this.#platform);
    plan(change);
    this.#commit(change);
    const owed = await this.errands.run();
    const reason = change.orders.map(({ to }) => owed.get(to.id)).find(Boolean);
    if (reason === undefined) return;
    const detail = `The change is recorded and will be completed by itself, but an object has yet to follow it. ${reason}`;
    throw refusal(503, "change_pending", detail);
  }

  #commit({ registry, orders }: Change): void {
    const before = new Set(this.registry.entries);
    const after = new Set(registry.entries);
    const added = [...after].filter((entry) => !before.has(entry));
    this.#documents.transaction(() => {
      for (const entry of before) if (!after.has(entry)) this.#documents.delete(PREFIX + entry.id);
      for (const entry of added) this.#documents.put(PREFIX + entry.id, entry);
      if (added.length > 0 && (after.size > LIMITS.names || this.#documents.length(PREFIX) > LIMITS.catalogBytes)) {
        const limits = `${LIMITS.names} names and ${LIMITS.catalogBytes / 2 ** 20} MB of definitions`;
        throw refusal(
          507,
          "catalog_full",
          `A deployment holds at most ${limits}. Drop some, or use another deployment.`,
        );
      }
      this.errands.add(orders);
    });
    this.registry = registry;
    this.#alarm.ringBy(this.errands.nextAttempt());
  }
}
