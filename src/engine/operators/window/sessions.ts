// The open sessions of each key, as Flink's MergingWindowSet. They are stored under the key by their start, each with a
// timer. A session that grows keeps its timer, which finds the later end when it fires and sets itself again.

import { AFTER, integerKey } from "../../core/key.ts";
import type { MapState } from "../../core/state.ts";
import type { Value } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { StateDescriptor, StateLayout } from "../../runtime/declared-state.ts";
import { mapState, timerState } from "../../runtime/declared-state.ts";
import type { Timers } from "../../runtime/timers.ts";
import type { WindowTime } from "./window-time.ts";

export type Session<V extends Value> = [start: number, end: number, content: V];

type SessionTimer = [key: string, start: number];

export interface SessionsLayout<V extends Value> extends StateLayout {
  readonly open: StateDescriptor<MapState<Session<V>>>;
  readonly timers: StateDescriptor<Timers<SessionTimer>>;
}

/** `V` is what the operator keeps with each session. */
export function sessionsState<V extends Value>(): SessionsLayout<V> {
  return { open: mapState(0), timers: timerState(1) };
}

export class Sessions<V extends Value> {
  readonly timers: Timers<SessionTimer>;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #sessions: MapState<Session<V>>;

  constructor(context: OperatorContext, layout: SessionsLayout<V>, time: WindowTime) {
    this.#context = context;
    this.#time = time;
    this.#sessions = context.openState(layout.open);
    this.timers = context.openState(layout.timers);
  }

  /** The open sessions that a row's span touches, earliest first. Null when the row is late. */
  touching(key: string, start: number, end: number, weight: number): Session<V>[] | null {
    const found: Session<V>[] = [];
    // Sessions are a gap long or more and never touch each other, so a row's span touches at most two.
    for (let to = integerKey(end) + AFTER; found.length < 2; ) {
      const [entry] = this.#sessions.range(key, "", to, 1, true);
      if (entry === undefined) break;
      const [sessionStart, sessionEnd] = entry.value;
      if (sessionEnd < start) break;
      found.unshift(entry.value);
      if (sessionStart <= start) break;
      to = entry.key;
    }
    // A retraction is on time only while the session of its row is open.
    if (weight < 0) return found.length === 1 && covers(found[0], start, end) ? found : null;
    return found.length === 0 && this.#time.closesAt(end) <= this.#context.watermark ? null : found;
  }

  /** Replaces the sessions by one that covers them and the span. */
  merge(key: string, sessions: readonly Session<V>[], start: number, end: number, content: V): Session<V> {
    const firstStart = sessions.at(0)?.[0];
    const lastEnd = sessions.at(-1)?.[1];
    const mergedStart = Math.min(start, firstStart ?? start);
    const merged: Session<V> = [mergedStart, Math.max(end, lastEnd ?? end), content];
    for (const [oldStart] of sessions) if (oldStart !== mergedStart) this.#sessions.delete(key, integerKey(oldStart));
    this.#sessions.put(key, integerKey(mergedStart), merged);
    if (firstStart !== mergedStart) this.#setTimer(key, merged);
    return merged;
  }

  /** Frees each session that the watermark closes, and hands it to `closed`. */
  *close(watermark: number, closed: (key: string, session: Session<V>) => Work): Work {
    for (const [[key, start], time] of this.timers.due(watermark)) {
      if (this.#context.shouldYield()) yield;
      const session = this.#sessions.get(key, integerKey(start));
      // It has been merged into one with an earlier start.
      if (session === undefined) continue;
      const [, end] = session;
      if (this.#time.closesAt(end) > time) this.#setTimer(key, session);
      else {
        this.#sessions.delete(key, integerKey(start));
        yield* closed(key, session);
      }
    }
  }

  #setTimer(key: string, [start, end]: Session<V>): void {
    this.timers.set(this.#time.closesAt(end), key + integerKey(start), [key, start]);
  }
}

function covers([sessionStart, sessionEnd]: Session<Value>, start: number, end: number): boolean {
  return sessionStart <= start && end <= sessionEnd;
}
