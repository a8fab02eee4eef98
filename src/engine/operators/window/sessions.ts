import { AFTER, integerKey } from "../../core/key.ts";
import type { MapState } from "../../core/state.ts";
import type { Value } from "../../core/types/value.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { Timers } from "../../runtime/timers.ts";
import type { WindowTime } from "./window-time.ts";

export type Session<V extends Value> = [start: number, end: number, content: V];

/** The open sessions of each key, by their start, in slots 0 and 1. A timer that finds its session grown sets itself anew. */
export class Sessions<V extends Value> {
  readonly timers: Timers<[key: string, start: number]>;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #sessions: MapState<Session<V>>;

  constructor(context: OperatorContext, time: WindowTime) {
    this.#context = context;
    this.#time = time;
    this.#sessions = context.groups(0);
    this.timers = new Timers(context.groups(1));
  }

  /** The open sessions that a row's span touches, earliest first. Null when the row is late. */
  touching(key: string, start: number, end: number, weight: number): Session<V>[] | null {
    const found: Session<V>[] = [];
    // Sessions are a gap long or more and never touch each other, so a row's span touches at most two.
    for (let to = integerKey(end) + AFTER; found.length < 2; ) {
      const [entry] = this.#sessions.range(key, "", to, 1, true);
      if (entry === undefined || entry.value[1] < start) break;
      found.unshift(entry.value);
      if (entry.value[0] <= start) break;
      to = entry.key;
    }
    if (weight < 0) return found.length === 1 && found[0][0] <= start && end <= found[0][1] ? found : null;
    return found.length === 0 && this.#time.closes(end) <= this.#context.watermark ? null : found;
  }

  /** Replaces the sessions by one that covers them and the span. */
  merge(key: string, sessions: readonly Session<V>[], start: number, end: number, content: V): Session<V> {
    const merged: Session<V> = [
      Math.min(start, sessions.at(0)?.[0] ?? start),
      Math.max(end, sessions.at(-1)?.[1] ?? end),
      content,
    ];
    for (const [old] of sessions) if (old !== merged[0]) this.#sessions.delete(key, integerKey(old));
    this.#sessions.put(key, integerKey(merged[0]), merged);
    if (sessions.at(0)?.[0] !== merged[0]) this.#setTimer(key, merged);
    return merged;
  }

  close(watermark: number, closed: (key: string, session: Session<V>) => void): void {
    this.timers.fire(watermark, ([key, start], time) => {
      const session = this.#sessions.get(key, integerKey(start));
      if (session === undefined) return;
      if (this.#time.closes(session[1]) > time) return this.#setTimer(key, session);
      this.#sessions.delete(key, integerKey(start));
      closed(key, session);
    });
  }

  #setTimer(key: string, [start, end]: Session<V>): void {
    this.timers.set(this.#time.closes(end), key + integerKey(start), [key, start]);
  }
}
