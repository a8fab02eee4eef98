// Decides which input of a query goes next while several have a backlog. A query never calls upstream, so it chooses
// by keeping a push waiting: at most one for each input, and for a bounded time. The order is:
//
// 1. The build side of a look-up join, until it has caught up.
// 2. Of two inputs with event time, the one whose watermark is behind, which keeps the state of time joins small.
// 3. Otherwise, in a backfill, the smaller input.
import type { Clock } from "../platform/clock.ts";
import { NEVER, Signal } from "../platform/clock.ts";

export interface SelectableInput {
  /** The right side of a look-up join, which must have caught up before any other input is read. */
  readonly buildSide: boolean;
  isCaughtUp(): boolean;
  /** Null when the input has no event time. */
  watermark(): number | null;
}

/** How long one push may be kept waiting. */
const HOLD_MS = 5000;
/** How long the other inputs wait for one that has promised another push. */
const NEXT_PUSH_MS = 2000;

export class InputSelection {
  readonly #clock: Clock;
  readonly #inputs: readonly SelectableInput[];
  readonly #changed = new Signal();
  /** For each input, the time until which a push from it is expected. */
  readonly #expectedUntil: number[];
  /** For each input, how many rows its log had when it was first heard from, and 0 until then. */
  readonly #rowCounts: number[];

  constructor(clock: Clock, inputs: readonly SelectableInput[]) {
    this.#clock = clock;
    this.#inputs = inputs;
    this.#expectedUntil = inputs.map((input) => (input.isCaughtUp() ? 0 : clock.now() + NEXT_PUSH_MS));
    this.#rowCounts = inputs.map(() => 0);
  }

  /** Call when every input is about to push, as after a pause. */
  expectAll(): void {
    this.#expectedUntil.fill(this.#clock.now() + NEXT_PUSH_MS);
  }

  /** Waits while another input comes first. False when a build side has still not caught up. Follow it with `done`. */
  async awaitTurn(input: number, logRows: number): Promise<boolean> {
    const deadline = this.#clock.now() + HOLD_MS;
    this.#expectedUntil[input] = deadline;
    if (this.#rowCounts[input] === 0) {
      this.#rowCounts[input] = logRows;
      this.#changed.notify();
    }
    for (;;) {
      const until = Math.min(this.#blockedUntil(input), deadline);
      if (until <= this.#clock.now()) return !this.#awaitsBuildSide(input);
      await this.#changed.wait(this.#clock, until);
    }
  }

  /** `more` says that another push from that input is on its way. */
  done(input: number, more: boolean): void {
    this.#expectedUntil[input] = more ? this.#clock.now() + NEXT_PUSH_MS : 0;
    this.#changed.notify();
  }

  #awaitsBuildSide(input: number): boolean {
    return !this.#inputs[input].buildSide && this.#inputs.some((other) => other.buildSide && !other.isCaughtUp());
  }

  #blockedUntil(input: number): number {
    if (this.#awaitsBuildSide(input)) return NEVER;
    return Math.max(0, ...this.#expectedUntil.filter((_, other) => this.#precedes(other, input)));
  }

  /** An order with no cycle, so that some input can always go. */
  #precedes(first: number, second: number): boolean {
    const a = this.#inputs[first];
    const b = this.#inputs[second];
    if (a.buildSide || b.buildSide) return !b.buildSide;
    const watermarkA = a.watermark();
    const watermarkB = b.watermark();
    if (watermarkA !== null && watermarkB !== null) return watermarkA < watermarkB;
    // Backfill the smaller input first. Otherwise each of its rows would join the whole larger side at once.
    return !a.isCaughtUp() && this.#size(first) < this.#size(second);
  }

  /** The inputs with event time advance together, so they all count as the largest of them. */
  #size(input: number): number {
    if (this.#inputs[input].watermark() === null) return this.#rowCounts[input];
    return Math.max(...this.#rowCounts.filter((_, i) => this.#inputs[i].watermark() !== null));
  }
}
