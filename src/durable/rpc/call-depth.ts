// Keeps a chain of calls within the platform's limit of about 16, however many queries are chained. A call that an
// object makes inherits the depth of its newest incoming call, whichever call started the work, and an alarm starts
// afresh. So calls between tasks count their hops, and an object that is too deep makes its next call from an alarm.

import type { Alarm } from "../platform/alarm.ts";

/** The rest of the limit is for what comes before a chain: a user's Worker, ours, the catalog and a one-shot SELECT. */
const MOST_HOPS = 10;

export class CallDepth {
  readonly #alarm: Alarm;
  readonly #openCalls = new Set<{ readonly hops: number }>();
  /** Never less than the hops that a call made now would inherit. */
  #hops = 0;

  constructor(alarm: Alarm) {
    this.#alarm = alarm;
  }

  /** Handles a call from another task, or with no hops, an alarm. */
  async incoming<T>(hops: number, handle: () => Promise<T>): Promise<T> {
    const call = { hops };
    this.#openCalls.add(call);
    this.#hops = hops;
    try {
      return await handle();
    } finally {
      // An older call that is still open may now be the newest.
      for (const open of this.#openCalls) this.#hops = Math.max(this.#hops, open.hops);
      this.#openCalls.delete(call);
    }
  }

  /** Makes a call, which must pass on the hops that it is given. */
  outgoing<T>(call: (hops: number) => Promise<T>): Promise<T> {
    if (this.#hops < MOST_HOPS) return call(this.#hops + 1);
    return this.#alarm.next().then(() => this.outgoing(call));
  }
}
