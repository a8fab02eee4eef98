// Commands that the catalog owes to objects. They are stored in the commit that changes the names and removed once
// carried out, so DDL that a crash interrupts is always finished.
import { backOff } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import { peerAt } from "../rpc/peers.ts";
import { messageOf, orRefuse } from "../rpc/refusal.ts";
import type { Documents } from "../storage/document-table.ts";
import type { Order } from "./ddl.ts";

interface Errand extends Order {
  readonly serial: number;
  /** The serial of the first errand of the same statement. */
  readonly change: number;
}

const PREFIX = "errand/";

export class Errands {
  readonly #platform: Platform;
  readonly #documents: Documents;
  #round: Promise<unknown> = Promise.resolve();
  #failedRounds = 0;

  constructor(platform: Platform, documents: Documents) {
    this.#platform = platform;
    this.#documents = documents;
  }

  /** Call inside the statement's transaction. */
  add(orders: readonly Order[]): void {
    if (orders.length === 0) return;
    for (const errand of this.#pending()) {
      if (orders.some((order) => replaces(order, errand))) this.#documents.delete(nameOf(errand));
    }
    const change = this.#documents.get<number>("serial") ?? 1;
    for (const [i, order] of orders.entries()) {
      const errand: Errand = { ...order, serial: change + i, change };
      this.#documents.put(nameOf(errand), errand);
    }
    this.#documents.put("serial", change + orders.length);
  }

  /** When the alarm should next call `run`. Infinity when nothing is owed. */
  nextAttempt(): number {
    if (this.#pending().length === 0) return Number.POSITIVE_INFINITY;
    return this.#platform.clock.now() + Math.max(1000, backOff(this.#failedRounds));
  }

  /** Tries all that is owed. Gives, by id, why each object that is still owed something has not had it. */
  run(): Promise<Map<string, string>> {
    const round = this.#round.then(() => this.#tryAll());
    this.#round = round.catch(() => {});
    return round;
  }

  /** A failure holds back only what follows it in its statement or at its object. */
  async #tryAll(): Promise<Map<string, string>> {
    const owed = new Map<string, string>();
    const stuck = new Map<string | number, string>();
    for (const errand of this.#pending()) {
      const object = `${errand.to.kind}/${errand.to.name}`;
      const reason = stuck.get(object) ?? stuck.get(errand.change) ?? (await this.#attempt(errand));
      if (reason === null) continue;
      stuck.set(object, reason).set(errand.change, reason);
      owed.set(errand.to.id, reason);
    }
    this.#failedRounds = owed.size === 0 ? 0 : this.#failedRounds + 1;
    return owed;
  }

  async #attempt(errand: Errand): Promise<string | null> {
    const { to, serial, command } = errand;
    try {
      orRefuse(await peerAt(this.#platform.peers, to).command(serial, to.id, command));
    } catch (error) {
      return `\`${to.name}\`: ${messageOf(error)}`;
    }
    this.#documents.delete(nameOf(errand));
    return null;
  }

  #pending(): Errand[] {
    return this.#documents.list<Errand>(PREFIX);
  }
}

/** So that an object that is stuck can still be dropped, and retries of a pause or a resume do not pile up. */
function replaces({ to, command }: Order, earlier: Order): boolean {
  if (to.id !== earlier.to.id) return false;
  if (command.kind === "subscribe" && earlier.command.kind === "subscribe") {
    return command.receiver.id === earlier.command.receiver.id;
  }
  return command.kind === "drop" || (command.kind === "setPaused" && earlier.command.kind === "setPaused");
}

function nameOf({ serial }: Errand): string {
  return PREFIX + String(serial).padStart(16, "0");
}
