// No loop may be as long as its data, since the platform ends a call after 30 s of CPU. Code that can run long is a
// generator: it counts what it does on a meter, and yields when the meter is spent. Whoever runs it decides when it
// goes on.

/**
 * Work that can be suspended wherever it yields. All that it does between two suspensions is a *piece*.
 *
 * Write it as a method or a top-level function. V8 keeps a generator function that is made for each call, and all that
 * it closes over, until the next full collection.
 */
export type Work<T = void> = Generator<void, T, void>;

/** What a loop asks at the end of each turn, where more than a meter decides. An operator's context is one. */
export interface Pace {
  shouldYield(): boolean;
}

/** This many characters cost one unit to copy, parse or encode. */
const CHARS_PER_UNIT = 128;

/** Counts work in units of about a microsecond, because the clock stands still while a Worker computes. */
export class WorkMeter {
  readonly #unitsPerPiece: number;
  #left: number;

  constructor(unitsPerPiece = Number.POSITIVE_INFINITY) {
    this.#unitsPerPiece = unitsPerPiece;
    this.#left = unitsPerPiece;
  }

  get isSpent(): boolean {
    return this.#left <= 0;
  }

  /** Gives `isSpent`, so that a loop can end with `if (meter.spend(1)) yield`. */
  spend(units: number): boolean {
    this.#left -= units;
    return this.#left <= 0;
  }

  spendChars(chars: number): boolean {
    return this.spend(chars / CHARS_PER_UNIT);
  }

  /** Starts a piece, or with a `share` below 1, a shorter one. */
  refill(share = 1): void {
    this.#left = this.#unitsPerPiece * share;
  }
}

/** For work that is known to be short. */
export function runToEnd<T>(work: Work<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
