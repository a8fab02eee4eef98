// The catalog's outbox: the commands that objects have yet to carry out. They are stored in the commit that changes
// the registry, and removed once they are done, so DDL that a crash interrupts is always finished. Each object has a
// queue of its own, so one that is stuck holds up only what needs it.

import type { WorkMeter } from "../../engine/core/work.ts";
import type { Alarm } from "../platform/alarm.ts";
import type { Clock } from "../platform/clock.ts";
import { LONGEST_BACK_OFF_MS, NEVER, Signal } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import { CALL_TIMEOUT_MS, Peers } from "../rpc/peers.ts";
import { retryDelay } from "../rpc/platform-failure.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { DocumentTable } from "../storage/document-table.ts";
import type { StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { CommandKey, ObjectCommand, PendingCommand } from "./command-queue.ts";
import { CommandQueue, prerequisitesOf } from "./command-queue.ts";
import { COSTS } from "./costs.ts";

interface StoredCommand extends ObjectCommand {
  readonly serial: number;
  readonly since?: number;
}

const PREFIX = "errand/";
const SHORTEST_RETRY_MS = 1000;
/** A caller gives up after this long in which no call has ended, which takes an alarm that is very late. */
const STANDSTILL_MS = 3 * CALL_TIMEOUT_MS;

/** Padded, so that the commands are listed in their order. */
function documentName(fencingToken: number): string {
  return PREFIX + String(fencingToken).padStart(16, "0");
}

function objectName({ kind, name }: CommandKey["to"]): string {
  return `${kind}/${name}`;
}

export function hasPendingCommands(documents: DocumentTable): boolean {
  return documents.count(PREFIX) > 0;
}

export class PendingCommands {
  readonly #clock: Clock;
  readonly #peers: Peers;
  readonly #documents: DocumentTable;
  readonly #alarm: Alarm;
  readonly #meter: WorkMeter;
  readonly #nextToken: StoredDocument<number>;
  /** By object. None is empty. */
  readonly #queues = new Map<string, CommandQueue>();
  readonly #progressed = new Signal();
  #failures = 0;

  constructor(platform: Platform, documents: DocumentTable, alarm: Alarm, meter: WorkMeter) {
    this.#clock = platform.clock;
    this.#peers = new Peers(platform);
    this.#documents = documents;
    this.#alarm = alarm;
    this.#meter = meter;
    this.#nextToken = storedDocument(documents, "serial");
    this.#restore();
  }

  /** Stores the commands of one statement, in one transaction with `write`. */
  commit(commands: readonly ObjectCommand[], write: () => void): void {
    const first = this.#nextToken.get() ?? 1;
    const since = this.#clock.now();
    const added = commands.map(({ to, command }, i) => ({ to, command, fencingToken: first + i, since, attempts: 0 }));
    this.#documents.transaction(() => {
      write();
      for (const pending of added) {
        this.#deleteReplaced(pending);
        this.#store(pending);
      }
      if (added.length > 0) this.#nextToken.set(first + added.length);
    });
    for (const pending of added) this.#enqueue(pending);
    // The alarm takes over if the catalog restarts.
    if (added.length > 0) this.#alarm.scheduleBy(since + SHORTEST_RETRY_MS);
  }

  /**
   * Sends those of the commands that are pending, without waiting for a back-off to end. Resolves once each is done or
   * has met a failure, and gives the reason for the first that has. Never rejects.
   */
  async complete(keys: readonly CommandKey[]): Promise<string | null> {
    const earlierFailures = this.#failures;
    const queues = new Set(keys.flatMap((key) => this.#queuesAhead(key)));
    for (const { failure } of queues) if (failure) failure.retryAt = failure.notBefore;
    this.#dispatch(queues);
    let firstReason: string | null = null;
    for (const key of keys) {
      const reason = await this.#outcome(key, earlierFailures);
      firstReason ??= reason;
    }
    return firstReason;
  }

  /** Sends all that is due. Resolves when those calls have ended, and never rejects. */
  async sendDue(): Promise<void> {
    const calls = this.#dispatch(this.#queues.values());
    this.#meter.spend(this.#queues.size * COSTS.queue);
    await Promise.all(calls);
  }

  /** When the alarm should next call `sendDue`. */
  nextAttempt(): number {
    const now = this.#clock.now();
    let earliest = NEVER;
    for (const queue of this.#queues.values()) {
      if (queue.sending) earliest = Math.min(earliest, now + CALL_TIMEOUT_MS);
      else if (this.#nextOf(queue)) earliest = Math.min(earliest, queue.failure?.retryAt ?? now);
    }
    return earliest;
  }

  #restore(): void {
    const now = this.#clock.now();
    for (const { to, command, serial, since = now } of this.#documents.list<StoredCommand>(PREFIX)) {
      const pending = { to, command, fencingToken: serial, since, attempts: 0 };
      // An earlier release replaced fewer.
      this.#deleteReplaced(pending);
      this.#enqueue(pending);
    }
    const lastToken = (this.#nextToken.get() ?? 1) - 1;
    for (const queue of this.#queues.values()) queue.highestSent = lastToken;
  }

  #store({ to, command, fencingToken, since }: PendingCommand): void {
    const stored: StoredCommand = { to, command, serial: fencingToken, since };
    this.#documents.set(documentName(fencingToken), stored);
  }

  #deleteReplaced(later: PendingCommand): void {
    const replaced = this.#queues.get(objectName(later.to))?.replacedBy(later) ?? [];
    for (const { fencingToken } of replaced) this.#documents.delete(documentName(fencingToken));
  }

  #enqueue(pending: PendingCommand): void {
    const queue = this.#queues.get(objectName(pending.to)) ?? new CommandQueue();
    queue.add(pending);
    this.#queues.set(objectName(pending.to), queue);
  }

  #isPending({ to, subject }: CommandKey): boolean {
    return this.#queues.get(objectName(to))?.get(subject) !== undefined;
  }

  #nextOf(queue: CommandQueue): PendingCommand | undefined {
    return queue.next((pending) => !prerequisitesOf(pending).some((key) => this.#isPending(key)));
  }

  /** The queue that holds the command, and those that it waits for. None if the command is done. */
  #queuesAhead({ to, subject }: CommandKey): CommandQueue[] {
    const queue = this.#queues.get(objectName(to));
    const pending = queue?.get(subject);
    if (queue === undefined || pending === undefined) return [];
    return [queue, ...prerequisitesOf(queue.barrier ?? pending).flatMap((key) => this.#queuesAhead(key))];
  }

  /** Null once the command is done, or why it is not. */
  async #outcome(key: CommandKey, earlierFailures: number): Promise<string | null> {
    while (this.#isPending(key)) {
      const now = this.#clock.now();
      for (const { failure } of this.#queuesAhead(key)) {
        if (failure && (failure.number > earlierFailures || failure.retryAt > now)) return failure.reason;
      }
      const hasProgressed = await this.#progressed.wait(this.#clock, now + STANDSTILL_MS);
      if (!hasProgressed) return `\`${key.to.name}\` has yet to be called.`;
    }
    return null;
  }

  #dispatch(queues: Iterable<CommandQueue>): Promise<void>[] {
    const calls: Promise<void>[] = [];
    const now = this.#clock.now();
    for (const queue of queues) {
      if (queue.sending || (queue.failure?.retryAt ?? 0) > now) continue;
      const pending = this.#nextOf(queue);
      if (pending === undefined) continue;
      if (this.#meter.isSpent) {
        this.#alarm.scheduleBy(now);
        break;
      }
      this.#meter.spend(COSTS.call);
      calls.push(this.#send(queue, pending));
    }
    return calls;
  }

  /** Never rejects. */
  async #send(queue: CommandQueue, pending: PendingCommand): Promise<void> {
    queue.sending = pending;
    pending.attempts++;
    try {
      await this.#call(queue, pending);
      if (queue.sending !== pending) return;
      this.#documents.delete(documentName(pending.fencingToken));
      queue.remove(pending);
      queue.failure = null;
      if (queue.isEmpty) this.#queues.delete(objectName(pending.to));
    } catch (error) {
      if (queue.sending !== pending) return;
      this.#backOff(queue, pending, error);
    }
    this.#progressed.notify();
    void this.sendDue();
  }

  /** The object would ignore a command that a later one has overtaken, so such a command first gets a new token. */
  async #call(queue: CommandQueue, pending: PendingCommand): Promise<void> {
    if (pending.fencingToken < queue.highestSent && pending !== queue.barrier) {
      const fencingToken = this.#nextToken.get() ?? 1;
      this.#documents.transaction(() => {
        this.#documents.delete(documentName(pending.fencingToken));
        this.#store({ ...pending, fencingToken });
        this.#nextToken.set(fencingToken + 1);
      });
      pending.fencingToken = fencingToken;
    }
    queue.highestSent = Math.max(queue.highestSent, pending.fencingToken);
    await this.#peers.command(pending.to, pending.fencingToken, pending.command);
  }

  /** The wait grows with the command's age, which unlike a count of failures outlasts a restart. */
  #backOff(queue: CommandQueue, { to, since }: PendingCommand, error: unknown): void {
    const now = this.#clock.now();
    const notBefore = now + retryDelay(error);
    const wait = Math.min(Math.max(SHORTEST_RETRY_MS, (now - since) / 2), LONGEST_BACK_OFF_MS);
    const retryAt = Math.max(notBefore, now + wait);
    queue.sending = null;
    queue.failure = { number: ++this.#failures, reason: `\`${to.name}\`: ${messageOf(error)}`, notBefore, retryAt };
    this.#alarm.scheduleBy(retryAt);
  }
}
