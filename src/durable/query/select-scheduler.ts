// Decides when an object's one-shot SELECTs run. Each holds a page of input and some batches outside the memory budget,
// so only a few run at once. A SELECT is *long* once it has used up a piece, and long ones never take all the slots. If
// there is no slot for one more of them, it gives up its memory and starts again later, which loses one piece of work.

import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { Pacer } from "../platform/pacer.ts";
import type { Platform } from "../platform/platform.ts";
import type { Address } from "../rpc/address.ts";
import type { ClientProbe } from "../rpc/worker-calls.ts";
import { runOneShot, type SelectRequest } from "./one-shot.ts";
import { abortable, Watchdog } from "./watchdog.ts";

const SLOTS = 3;
const LONG_SLOTS = 2;

class NoLongSlot extends Error {}

export class SelectScheduler {
  readonly #platform: Platform;
  readonly #pacer: Pacer;
  readonly #slots = new SelectSlots(SLOTS);
  /** A long SELECT holds one of these as well. */
  readonly #longSlots = new SelectSlots(LONG_SLOTS);

  constructor(platform: Platform, pacer: Pacer) {
    this.#platform = platform;
    this.#pacer = pacer;
  }

  /** Gives the rows, in order, as a segment. */
  async select(plan: QueryPlan, inputs: readonly Address[], isWaiting: ClientProbe | undefined): Promise<string> {
    const watchdog = new Watchdog(this.#platform.clock, isWaiting);
    const request = { plan, inputs, signal: watchdog.signal };
    try {
      return await this.#run(request);
    } catch (error) {
      if (!(error instanceof NoLongSlot)) throw error;
      await this.#longSlots.acquire(request);
      // No call has come in for this run, so its first piece waits for an alarm too.
      await abortable(this.#pacer.pause(), request.signal);
      return await this.#run(request);
    } finally {
      this.#longSlots.release(request);
      watchdog.close();
    }
  }

  async #run(request: SelectRequest): Promise<string> {
    try {
      await this.#slots.acquire(request);
      return await runOneShot(this.#platform, request, async () => {
        if (!this.#longSlots.tryAcquire(request)) throw new NoLongSlot();
        await this.#pacer.pause();
      });
    } finally {
      this.#slots.release(request);
    }
  }
}

/** A semaphore that knows its holders, and serves those who wait in order. */
class SelectSlots {
  readonly #count: number;
  readonly #holders = new Set<SelectRequest>();
  readonly #waiting = new Map<SelectRequest, () => void>();

  constructor(count: number) {
    this.#count = count;
  }

  /** Whether the request now holds a slot. It may have had one already. */
  tryAcquire(request: SelectRequest): boolean {
    if (this.#holders.size < this.#count) this.#holders.add(request);
    return this.#holders.has(request);
  }

  /** Call `release` afterwards, even if this throws. */
  async acquire(request: SelectRequest): Promise<void> {
    if (this.tryAcquire(request)) return;
    await abortable(new Promise<void>((admit) => this.#waiting.set(request, admit)), request.signal);
  }

  /** Gives up a slot or a turn in the queue, if the request has either. */
  release(request: SelectRequest): void {
    this.#holders.delete(request);
    this.#waiting.delete(request);
    for (const [next, admit] of this.#waiting) {
      if (!this.tryAcquire(next)) return;
      this.#waiting.delete(next);
      admit();
    }
  }
}
