import type { ValueState } from "../core/state.ts";
import type { OperatorContext } from "./context.ts";
import { Timers } from "./timers.ts";

type Place = [id: string, part: string];

/** `table.exec.state.ttl`: has an operator forget what has not been written for that long. It takes slots 6 and 7. */
export class StateTtl {
  readonly #context: OperatorContext;
  readonly #ttl: number;
  readonly #forget: (id: string, part: string) => void;
  readonly #deadlines: ValueState<number>;
  readonly #timers: Timers<Place>;

  private constructor(context: OperatorContext, ttl: number, forget: (id: string, part: string) => void) {
    this.#context = context;
    this.#ttl = ttl;
    this.#forget = forget;
    this.#deadlines = context.cells(6);
    this.#timers = new Timers(context.groups(7));
  }

  /** Null when the query has no TTL. */
  static of(context: OperatorContext, forget: (id: string, part: string) => void): StateTtl | null {
    const ttl = context.step.plan.stateTtl;
    return ttl === null ? null : new StateTtl(context, ttl, forget);
  }

  /** Every step expires what is due before it takes a row. Waking only frees space, so it can be rare. */
  get wakeUp(): number {
    const grain = Math.max(1000, Math.ceil(this.#ttl / 10));
    return Math.ceil(this.#timers.next / grain) * grain;
  }

  /** A timer is not moved by a later write: when it fires, it finds the new deadline. */
  touch(id: string, part = ""): void {
    const deadline = this.#context.now + this.#ttl;
    const before = this.#deadlines.get(id + part);
    if (before !== deadline) this.#deadlines.put(id + part, deadline);
    if (before === undefined) this.#timers.set(deadline, id + part, [id, part]);
  }

  expire(): void {
    const { now } = this.#context;
    this.#timers.fire(now, ([id, part]) => {
      const deadline = this.#deadlines.get(id + part) ?? now;
      if (deadline > now) return this.#timers.set(deadline, id + part, [id, part]);
      this.#deadlines.delete(id + part);
      this.#forget(id, part);
    });
  }
}
