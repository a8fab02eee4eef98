// A stream, an export or a long-poll works outside any incoming call, so nothing renews its CPU time. Once the object's
// meter is spent, such readers all wait for the same alarm, and then go on in the order in which they came.

import type { Pacer } from "../platform/pacer.ts";
import type { Relation } from "../relation/relation.ts";

export class ReadPacer {
  readonly #relation: Relation;
  readonly #pacer: Pick<Pacer, "pause">;
  #nextPiece: PromiseWithResolvers<void> | null = null;

  constructor(relation: Relation, pacer: Pick<Pacer, "pause">) {
    this.#relation = relation;
    this.#pacer = pacer;
  }

  /** Ask directly before the work, with no `await` in between, since another reader may spend the meter meanwhile. */
  get mustPause(): boolean {
    return this.#relation.meter.isSpent && !this.#relation.closed;
  }

  pause(): Promise<void> {
    if (this.#nextPiece !== null) return this.#nextPiece.promise;
    const piece = Promise.withResolvers<void>();
    this.#nextPiece = piece;
    const pause = this.#pacer.pause().finally(() => {
      this.#nextPiece = null;
    });
    pause.then(piece.resolve, piece.reject);
    return piece.promise;
  }

  /** Ends the pause, since a dropped object gets no alarm. */
  close(): void {
    this.#nextPiece?.resolve();
  }
}
