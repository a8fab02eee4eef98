// The catalog's outbox: the commands that objects have yet to carry out. They are stored in the commit that changes
// the registry, and removed once they are done, so DDL that a crash interrupts is always finished.

import type { Clock } from "../platform/clock.ts";
import { backOff, NEVER } from "../platform/clock.ts";
import { Mutex } from "../platform/mutex.ts";
import type { Platform } from "../platform/platform.ts";
import type { Address } from "../rpc/address.ts";
import { Peers } from "../rpc/peers.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { WireCommand } from "../rpc/wire.ts";
import { encodeCommand } from "../rpc/wire.ts";
import type { DocumentTable } from "../storage/document-table.ts";
import type { StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { AddressedCommand } from "./ddl.ts";

interface PendingCommand {
  readonly to: Address;
  readonly command: WireCommand;
  /** Rises with each command. An object ignores a command whose token is not above the last that it carried out. */
  readonly fencingToken: number;
  /** Tells the commands of one statement from others: the fencing token of its first. */
  readonly statementId: number;
}

interface StoredCommand extends Pick<PendingCommand, "to" | "command"> {
  readonly serial: number;
  readonly change: number;
}

const PREFIX = "errand/";

function encodePending({ to, command, fencingToken, statementId }: PendingCommand): StoredCommand {
  return { to, command, serial: fencingToken, change: statementId };
}

function decodePending({ to, command, serial, change }: StoredCommand): PendingCommand {
  return { to, command, fencingToken: serial, statementId: change };
}

/** Padded, so that the commands are listed in their order. */
function documentName({ fencingToken }: PendingCommand): string {
  return PREFIX + String(fencingToken).padStart(16, "0");
}

export function hasPendingCommands(documents: DocumentTable): boolean {
  return documents.count(PREFIX) > 0;
}

export class PendingCommands {
  readonly #clock: Clock;
  readonly #peers: Peers;
  readonly #documents: DocumentTable;
  readonly #nextToken: StoredDocument<number>;
  readonly #rounds = new Mutex();
  #failedRounds = 0;

  constructor(platform: Platform, documents: DocumentTable) {
    this.#clock = platform.clock;
    this.#peers = new Peers(platform);
    this.#documents = documents;
    this.#nextToken = storedDocument(documents, "serial");
  }

  /** Adds the commands of one statement. Call it inside the statement's transaction. */
  add(commands: readonly AddressedCommand[]): void {
    if (commands.length === 0) return;
    for (const earlier of this.#list()) {
      if (commands.some((command) => supersedes(command, earlier))) this.#documents.delete(documentName(earlier));
    }
    const first = this.#nextToken.get() ?? 1;
    for (const [i, { to, command }] of commands.entries()) {
      const pending = { to, command: encodeCommand(command), fencingToken: first + i, statementId: first };
      this.#documents.set(documentName(pending), encodePending(pending));
    }
    this.#nextToken.set(first + commands.length);
  }

  /** When the alarm should next call `run`. */
  nextAttempt(): number {
    if (this.#documents.count(PREFIX) === 0) return NEVER;
    return this.#clock.now() + Math.max(1000, backOff(this.#failedRounds));
  }

  /** Tries every command once. Gives, by the id of each object that still has one pending, the reason. */
  run(): Promise<Map<string, string>> {
    return this.#rounds.run(() => this.#tryAll());
  }

  /** A failure holds back only the later commands of the same statement, and those for the same object. */
  async #tryAll(): Promise<Map<string, string>> {
    const reasons = new Map<string, string>();
    const blockedObjects = new Map<string, string>();
    const blockedStatements = new Map<number, string>();
    for (const pending of this.#list()) {
      const { to, statementId } = pending;
      const object = `${to.kind}/${to.name}`;
      const reason = blockedObjects.get(object) ?? blockedStatements.get(statementId) ?? (await this.#send(pending));
      if (reason === null) continue;
      blockedObjects.set(object, reason);
      blockedStatements.set(statementId, reason);
      reasons.set(to.id, reason);
    }
    this.#failedRounds = reasons.size === 0 ? 0 : this.#failedRounds + 1;
    return reasons;
  }

  /** Gives why the command failed, or null when it is done. */
  async #send(pending: PendingCommand): Promise<string | null> {
    const { to, fencingToken, command } = pending;
    try {
      await this.#peers.command(to, fencingToken, command);
    } catch (error) {
      return `\`${to.name}\`: ${messageOf(error)}`;
    }
    this.#documents.delete(documentName(pending));
    return null;
  }

  #list(): PendingCommand[] {
    return this.#documents.list<StoredCommand>(PREFIX).map(decodePending);
  }
}

/**
 * A drop supersedes all, so that an object that is stuck can be dropped. Repeats of a pause or resume do not pile up.
 */
function supersedes({ to, command }: AddressedCommand, earlier: PendingCommand): boolean {
  if (to.id !== earlier.to.id) return false;
  if (command.kind === "subscribe" && earlier.command.kind === "subscribe") {
    return command.receiver.id === earlier.command.receiver.id;
  }
  return command.kind === "drop" || (command.kind === "setPaused" && earlier.command.kind === "setPaused");
}
