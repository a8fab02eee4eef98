// All receivers of one log. Each has its own link, so a slow or failed one holds up no other.

import type { Destination, Offset } from "../rpc/delivery.ts";
import { Link, type LinkState, type Sender } from "./channel.ts";

/**
 * How soon the alarm repeats a push that a restart cut off. One alarm covers all commits of that time, and it is
 * less than the 10 s after which an idle object leaves memory and forgets what its receivers have.
 */
const GUARD_MS = 5000;

export class Outbox {
  readonly #sender: Sender;
  readonly #links = new Map<string, Link>();

  constructor(sender: Sender, stored: readonly LinkState[]) {
    this.#sender = sender;
    for (const state of stored) this.#links.set(state.to.id, new Link(sender, { ...state }));
  }

  get links(): Link[] {
    return [...this.#links.values()].filter((link) => !link.ended);
  }

  /** The log must keep all from here on. */
  get keepFrom(): number {
    return Math.min(...this.links.map((link) => link.state.offset.position));
  }

  link(id: string): Link | undefined {
    return this.#links.get(id);
  }

  /** Adds a receiver, or wakes one that is known. */
  subscribe(to: Destination, start: Offset): void {
    const known = this.#links.get(to.id);
    if (known) known.wake();
    else
      this.#links.set(
        to.id,
        new Link(this.#sender, { to, offset: start, greeted: false, paused: false, failure: null }),
      );
  }

  unsubscribe(id: string): void {
    this.#links.get(id)?.end();
    this.#links.delete(id);
  }

  close(): void {
    for (const id of [...this.#links.keys()]) this.unsubscribe(id);
  }

  /** Resolves when the pushes that it started have ended. Never rejects. */
  async pump(): Promise<void> {
    await Promise.all(this.links.map((link) => link.pump()));
  }

  /** When the alarm must next call `pump`. Infinity when every receiver has all. */
  nextAttempt(): number {
    const now = this.#sender.clock.now();
    const waiting = this.links.filter((link) => link.hasWork).map((link) => link.state.failure?.retryAt ?? 0);
    return Math.min(...waiting.map((retryAt) => (retryAt > now ? retryAt : now + GUARD_MS)));
  }

  /** Whether every running query downstream, at any depth, commits what the log now holds within that time. */
  async drain(millis: number): Promise<boolean> {
    const { position } = this.#sender.head();
    const deadline = this.#sender.clock.now() + millis;
    void this.pump();
    const outcomes = await Promise.all(this.links.map((link) => link.drained(position, deadline)));
    return outcomes.every(Boolean);
  }
}
