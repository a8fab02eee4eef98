import type { Clock } from "./clock.ts";
import type { MemoryBudget } from "./memory-budget.ts";
import type { Sql } from "./sql.ts";
import type { Tuning } from "./tuning.ts";

/** All that an object knows of the world. `worker/objects.ts` gives Cloudflare's, and the simulation its own. */
export interface Platform {
  readonly sql: Sql;
  readonly budget: MemoryBudget;
  readonly tuning: Tuning;
  readonly clock: Clock;
  /** The table or query object of that name. Ask anew for each call, since a stub that has failed stays broken. */
  stub<Calls extends object>(kind: "table" | "query", name: string): Calls;
  /** The alarm becomes durable together with the writes around it. */
  setAlarm(time: number): void;
  /** Null when no alarm is set, and while its handler runs. */
  getAlarm(): Promise<number | null>;
  /** Empties the storage and removes the alarm. */
  deleteAll(): Promise<void>;
  /** A secret or other binding of the Worker. Undefined when there is none of that name. */
  binding(name: string): unknown;
  /** The request leaves only once the writes before it are durable. */
  fetch(url: string, init: RequestInit): Promise<Response>;
  random(): number;
  /** Cryptographically random, for ids and keys. */
  randomHex(bytes: number): string;
  /** Logs a fault that no caller will hear of. */
  warn(what: string, error: unknown): void;
}
