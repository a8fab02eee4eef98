// A one-shot SELECT's end of the scan of one input. Between two pages the input holds its log, but only for a minute,
// so the hold is renewed while a page takes longer than that to process.

import type { Clock } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import { HOLD_MS } from "../relation/retention.ts";
import type { Address } from "../rpc/address.ts";
import type { RecordBatch, ScanHints, ScanRange } from "../rpc/delivery.ts";
import { Peers } from "../rpc/peers.ts";

export class InputScan {
  isAtEnd = false;
  readonly #clock: Clock;
  readonly #peers: Peers;
  readonly #input: Address;
  readonly #history: boolean;
  /** Null before the first page and after the last. */
  #range: ScanRange | null = null;
  #isClosed = false;
  #cancelRenewal = (): void => {};

  constructor(platform: Platform, input: Address, history: boolean) {
    this.#clock = platform.clock;
    this.#peers = new Peers(platform);
    this.#input = input;
    this.#history = history;
  }

  async nextPage(hints: ScanHints): Promise<readonly RecordBatch[]> {
    this.#cancelRenewal();
    const { batches, next } = await this.#peers.scan(this.#input, this.#history, this.#range, hints);
    this.#range = next;
    this.isAtEnd = next === null;
    if (!this.isAtEnd && !this.#isClosed) this.#renewLater();
    return batches;
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelRenewal();
    if (this.#range !== null) this.#changeHold("release");
  }

  #renewLater(): void {
    this.#cancelRenewal = this.#clock.setTimer(HOLD_MS / 3, () => {
      this.#changeHold("renew");
      this.#renewLater();
    });
  }

  /** If the call is lost, the hold only runs out by itself. */
  #changeHold(hold: ScanHints["hold"]): void {
    this.#peers.scan(this.#input, this.#history, this.#range, { hold }).catch(() => {});
  }
}
