// `table.exec.state.ttl`: makes an operator forget each key that it has not written for that long. It stores a deadline
// and one timer for each key.

import type { ValueState } from "../core/state.ts";
import type { Work } from "../core/work.ts";
import type { OperatorContext } from "./context.ts";
import { timerState, valueState } from "./declared-state.ts";
import type { OperatorWork } from "./operator.ts";
import type { Timers } from "./timers.ts";

/** `subkey` is empty unless the entries under one key expire one by one, as a join's rows do. */
type ExpiringKey = [key: string, subkey: string];

type Forget = (key: string, subkey: string) => OperatorWork;

export const TTL_STATE = {
  deadlines: valueState<number>(6),
  timers: timerState<ExpiringKey>(7),
};

export class StateTtl {
  readonly #context: OperatorContext;
  readonly #ttl: number;
  readonly #forget: Forget;
  readonly #deadlines: ValueState<number>;
  readonly #timers: Timers<ExpiringKey>;

  private constructor(context: OperatorContext, ttl: number, forget: Forget) {
    this.#context = context;
    this.#ttl = ttl;
    this.#forget = forget;
    this.#deadlines = context.openState(TTL_STATE.deadlines);
    this.#timers = context.openState(TTL_STATE.timers);
  }

  /** Null when the query has no TTL. `forget` must delete all that the operator stores for a key. */
  static of(context: OperatorContext, forget: Forget): StateTtl | null {
    return context.stateTtl === null ? null : new StateTtl(context, context.stateTtl, forget);
  }

  /**
   * When a silent query should be woken to expire state. Every step expires what is due before it takes a row, so
   * waking only frees storage, and the time is rounded up to make it rare.
   */
  get wakeUp(): number {
    const grain = Math.max(1000, Math.ceil(this.#ttl / 10));
    return Math.ceil(this.#timers.next / grain) * grain;
  }

  /** Records a write. It does not move the key's timer, which finds the later deadline when it fires. */
  touch(key: string, subkey = ""): void {
    const id = key + subkey;
    const deadline = this.#context.now + this.#ttl;
    const before = this.#deadlines.get(id);
    if (before !== deadline) this.#deadlines.put(id, deadline);
    if (before === undefined) this.#timers.set(deadline, id, [key, subkey]);
  }

  *expire(): Work {
    const { now } = this.#context;
    for (const [[key, subkey]] of this.#timers.due(now)) {
      const id = key + subkey;
      const deadline = this.#deadlines.get(id) ?? now;
      if (deadline > now) this.#timers.set(deadline, id, [key, subkey]);
      else {
        this.#deadlines.delete(id);
        yield* this.#forget(key, subkey) ?? [];
      }
      if (this.#context.shouldYield()) yield;
    }
  }
}
