// Decides which input of a query goes next while several have a backlog. A query never calls upstream, so it chooses
// by keeping a push waiting: at most one per input, and for a bounded time.
import { type Clock, Signal } from "../platform/clock.ts";

export interface Contender {
  /** The right side of a look-up join, which must be loaded before any other input is read. */
  readonly buildSide: boolean;
  isLoaded(): boolean;
  /** Null when it has no event time. */
  watermark(): number | null;
}

/** How long one push may be kept waiting. */
const HOLD_MS = 5000;
/** How long an input that has promised more is waited for. */
const PATIENCE_MS = 2000;

export class Turns {
  readonly #clock: Clock;
  readonly #inputs: readonly Contender[];
  readonly #changed = new Signal();
  /** For each input, until when a push of it is expected. */
  readonly #expected: number[];
  /** The rows of each input when it was first heard from, and 0 until then. */
  readonly #sizes: number[];

  constructor(clock: Clock, inputs: readonly Contender[]) {
    this.#clock = clock;
    this.#inputs = inputs;
    this.#expected = inputs.map((input) => (input.isLoaded() ? 0 : clock.now() + PATIENCE_MS));
    this.#sizes = inputs.map(() => 0);
  }

  /** Every input is about to push, as after a pause. */
  expectAll(): void {
    this.#expected.fill(this.#clock.now() + PATIENCE_MS);
  }

  /** Waits while another input comes first. False when this one may still not go. Follow it with `done`. */
  async take(input: number, rows: number): Promise<boolean> {
    const deadline = this.#clock.now() + HOLD_MS;
    this.#expected[input] = deadline;
    if (this.#sizes[input] === 0) {
      this.#sizes[input] = rows;
      this.#changed.notify();
    }
    for (let until = this.#blockedUntil(input); until > this.#clock.now(); until = this.#blockedUntil(input)) {
      if (this.#clock.now() >= deadline) break;
      await this.#changed.wait(this.#clock, Math.min(until, deadline));
    }
    return !this.#awaitsLoad(input);
  }

  done(input: number, more: boolean): void {
    this.#expected[input] = more ? this.#clock.now() + PATIENCE_MS : 0;
    this.#changed.notify();
  }

  #awaitsLoad(input: number): boolean {
    return !this.#inputs[input].buildSide && this.#inputs.some((other) => other.buildSide && !other.isLoaded());
  }

  #blockedUntil(input: number): number {
    if (this.#awaitsLoad(input)) return Number.POSITIVE_INFINITY;
    return Math.max(0, ...this.#expected.filter((_, other) => this.#precedes(other, input)));
  }

  /** An order with no cycle, so that some input can always go. */
  #precedes(first: number, second: number): boolean {
    const [a, b] = [this.#inputs[first], this.#inputs[second]];
    if (a.buildSide || b.buildSide) return !b.buildSide;
    const [timeA, timeB] = [a.watermark(), b.watermark()];
    if (timeA !== null && timeB !== null) return timeA < timeB;
    // A small input that came last would meet all of a large one in a single step.
    return !a.isLoaded() && this.#size(first) < this.#size(second);
  }

  /** Inputs with event time advance together, and so count as one. */
  #size(input: number): number {
    if (this.#inputs[input].watermark() === null) return this.#sizes[input];
    return Math.max(...this.#sizes.filter((_, i) => this.#inputs[i].watermark() !== null));
  }
}
