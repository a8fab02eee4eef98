// The stored registry, and the one way to change it. A change is planned and committed with no `await` in between,
// which is what serialises DDL.
import { LIMITS } from "../../engine/core/limits.ts";
import type { Alarm } from "../platform/alarm.ts";
import type { Platform } from "../platform/platform.ts";
import { refusal } from "../rpc/refusal.ts";
import type { DocumentTable } from "../storage/document-table.ts";
import { DdlChange } from "./ddl.ts";
import { PendingCommands } from "./pending-commands.ts";
import { type CatalogEntry, Registry } from "./registry.ts";

const PREFIX = "entry/";

export class RegistryStore {
  #registry: Registry;
  readonly #pendingCommands: PendingCommands;
  readonly #platform: Platform;
  readonly #documents: DocumentTable;
  readonly #alarm: Alarm;

  constructor(platform: Platform, documents: DocumentTable, alarm: Alarm) {
    this.#platform = platform;
    this.#documents = documents;
    this.#alarm = alarm;
    this.#registry = new Registry(documents.list<CatalogEntry>(PREFIX));
    this.#pendingCommands = new PendingCommands(platform, documents);
  }

  get registry(): Registry {
    return this.#registry;
  }

  /** Lets DDL that is under way finish as far as it can, so that every name has its object. */
  settle(): Promise<unknown> {
    return this.#pendingCommands.run();
  }

  /** Gives the time of the next alarm. */
  async onAlarm(): Promise<number> {
    await this.settle();
    return this.#pendingCommands.nextAttempt();
  }

  /** Resolves once the objects have carried out the change's commands. */
  async change(plan: (change: DdlChange) => void): Promise<void> {
    const change = new DdlChange(this.#registry, this.#platform);
    plan(change);
    this.#commit(change);
    const reasons = await this.#pendingCommands.run();
    const reason = change.commands.map(({ to }) => reasons.get(to.id)).find(Boolean);
    if (reason === undefined) return;
    const detail = `The change is recorded and will be completed by itself, but an object has yet to follow it. ${reason}`;
    throw refusal(503, "change_pending", detail);
  }

  #commit({ registry, commands }: DdlChange): void {
    const before = new Set(this.#registry.entries);
    const after = new Set(registry.entries);
    const added = [...after].filter((entry) => !before.has(entry));
    this.#documents.transaction(() => {
      for (const entry of before) if (!after.has(entry)) this.#documents.delete(PREFIX + entry.id);
      for (const entry of added) this.#documents.set(PREFIX + entry.id, entry);
      if (added.length > 0 && (after.size > LIMITS.names || this.#documents.length(PREFIX) > LIMITS.catalogBytes)) {
        const limits = `${LIMITS.names} names and ${LIMITS.catalogBytes / 2 ** 20} MB of definitions`;
        throw refusal(
          507,
          "catalog_full",
          `A deployment holds at most ${limits}. Drop some, or use another deployment.`,
        );
      }
      this.#pendingCommands.add(commands);
    });
    this.#registry = registry;
    this.#alarm.scheduleBy(this.#pendingCommands.nextAttempt());
  }
}
