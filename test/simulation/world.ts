// A deployment on Node: the real catalog, table and query objects, with a network, disks and a clock that misbehave
// as a seed decides.

import type { Tuning } from "../../src/durable/platform/tuning.ts";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import { Random } from "../random.ts";
import { Actor, type ActorKind, type Life } from "./actor.ts";
import { Isolate } from "./isolate.ts";
import { copyOf } from "./message.ts";
import { Timeline } from "./timeline.ts";

/** Each is a probability: per call, per alarm, per statement that writes, or per flush. */
export const NO_FAULTS = {
  lostCall: 0,
  lostAnswer: 0,
  repeatedCall: 0,
  delayedCall: 0,
  hungCall: 0,
  hungAnswer: 0,
  restartDuringCall: 0,
  lateAlarm: 0,
  repeatedAlarm: 0,
  failedWrite: 0,
  restartBeforeFlush: 0,
  restartAfterFlush: 0,
};

export type Faults = typeof NO_FAULTS;

/** Broken promises of the platform, which no code could survive. They show that the checks can fail. */
export interface Defects {
  readonly noAlarms?: boolean;
  readonly noOutputGate?: boolean;
}

/** Cloudflare's limit on a chain of calls. */
export const CALL_DEPTH = 16;
const SHORT_HANG_MS = 30_000;

export const START = Date.UTC(2026, 0, 1);

export class World {
  readonly random: Random;
  readonly timeline: Timeline;
  faults: Faults = NO_FAULTS;
  defects: Defects = {};
  tuning: Tuning = TUNING;
  /** What the caches of one isolate may take. */
  memoryBytes = 36 * 2 ** 20;
  /** An object that wakes goes to one of this many isolates. With null, each has its own. */
  isolateCount: number | null = null;
  /** An isolate that holds more dies, with all its objects. */
  maxHeapBytes = Number.POSITIVE_INFINITY;
  /** An object that does more units of work, with no call or alarm coming in, is reset. */
  maxWork = Number.POSITIVE_INFINITY;
  /** Hears each time that one of those two limits is passed. */
  onOverrun: (what: string) => void = () => {};
  /** A query of one of these names kills its isolate whenever a step evaluates `RAND()`. */
  readonly poisoned = new Set<string>();
  evictsIdle = false;
  /** Errors that an object threw or logged, other than injected ones. */
  readonly surprises: string[] = [];
  /** Sees each call as it is sent. */
  onCall: (to: Actor, method: string, args: unknown[]) => void = () => {};
  /** Calls to these names fail. */
  readonly unreachable = new Set<string>();
  /** Calls to these names hang for `hangMillis` before they arrive. */
  readonly hanging = new Set<string>();
  /** Calls to these names arrive, and their answers hang for `hangMillis`. */
  readonly hangingAnswers = new Set<string>();
  /** How long a hang lasts. Those that `faults` cause last this long or 30 s. */
  hangMillis = Number.POSITIVE_INFINITY;
  /** A call that is deeper fails. Set it to `CALL_DEPTH`. */
  maxCallDepth = Number.POSITIVE_INFINITY;
  /** How many calls have failed for their depth. */
  callsTooDeep = 0;
  /** The Worker's secrets. */
  readonly bindings: Record<string, unknown> = {};
  /** Stands for every webhook. */
  onFetch: (url: string, init: RequestInit) => Response | Promise<Response> = () => new Response();
  readonly #actors = new Map<string, Actor>();
  readonly #isolates: Isolate[] = [];

  constructor(seed: number, start = START) {
    this.random = new Random(seed);
    this.timeline = new Timeline(start);
  }

  get actors(): Actor[] {
    return [...this.#actors.values()];
  }

  actor(kind: ActorKind, name: string): Actor {
    const key = `${kind}/${name}`;
    const actor = this.#actors.get(key) ?? new Actor(this, kind, name);
    this.#actors.set(key, actor);
    return actor;
  }

  /** For an object that wakes. */
  pickIsolate(): Isolate {
    if (this.isolateCount === null) return new Isolate(this.memoryBytes);
    const index = this.random.below(this.isolateCount);
    if (this.#isolates[index]?.isDead ?? true) this.#isolates[index] = new Isolate(this.memoryBytes);
    return this.#isolates[index];
  }

  /** `from` is null for the Worker, whose calls the platform never repeats by itself. */
  stub<Calls extends object>(kind: ActorKind, name: string, from: Life | null): Calls {
    const get =
      (_: object, method: string): unknown =>
      (...args: unknown[]) =>
        this.#call(this.actor(kind, name), method, args, from);
    return new Proxy({}, { get }) as Calls;
  }

  /** Requests are lost and cut off by restarts as calls are. */
  fetch(url: string, init: RequestInit, from: Life): Promise<Response> {
    const { random, timeline, faults } = this;
    return new Promise((resolve, reject) => {
      const reply = (settle: () => void): void => void timeline.after(this.#latency(), () => from.ended || settle());
      const lose = (): void => reply(() => reject(new Error("Injected: the connection was lost.")));
      const arrive = async (): Promise<void> => {
        const response = await this.onFetch(url, init);
        if (random.chance(faults.lostAnswer)) lose();
        else reply(() => resolve(response));
      };
      from.whenDurable(() => (random.chance(faults.lostCall) ? lose() : timeline.after(1, arrive)));
    });
  }

  restartAll(): void {
    for (const actor of this.actors) actor.restart();
  }

  report(what: string, error: unknown): void {
    if (!String(error).includes("Injected"))
      this.surprises.push(`${what}: ${error instanceof Error ? error.stack : error}`);
  }

  close(): void {
    this.restartAll();
    for (const actor of this.actors) actor.disk.sql.close();
  }

  #call(to: Actor, method: string, given: unknown[], from: Life | null): Promise<unknown> {
    const { random, timeline } = this;
    const args = given.map(copyOf);
    const depth = (from?.depth ?? 0) + 1;
    this.onCall(to, method, args);
    if (depth > this.maxCallDepth) this.callsTooDeep++;
    const release = from?.callOut(args);
    return new Promise((resolve, reject) => {
      const reply = (settle: () => void, hang = 0): void => {
        timeline.after(hang + this.#latency(), () => {
          release?.();
          if (!from?.ended) settle();
        });
      };
      const fail = (why: string): void => reply(() => reject(new Error(`Injected: ${why}.`)));
      const lose = (): void => fail("the connection was lost");
      const hang = (names: ReadonlySet<string>, rate: number): number => {
        if (names.has(to.name)) return this.hangMillis;
        if (!random.chance(rate)) return 0;
        // A user would not wait for ever.
        return from === null ? SHORT_HANG_MS : random.pick([SHORT_HANG_MS, this.hangMillis]);
      };
      const arrive = (): Promise<unknown> => {
        if (random.chance(this.faults.restartDuringCall)) timeline.after(random.below(6), () => to.restart());
        return to.life.invoke(method, args.map(copyOf), depth);
      };
      const send = (): void => {
        if (from !== null && random.chance(this.faults.repeatedCall)) {
          timeline.after(random.below(random.pick([10, 1000, 30_000])), () => arrive().catch(() => {}));
        }
        if (this.unreachable.has(to.name) || random.chance(this.faults.lostCall)) lose();
        else
          timeline.after(hang(this.hanging, this.faults.hungCall) + this.#latency(), () => arrive().then(answer, lose));
      };
      const answer = (value: unknown): void => {
        if (random.chance(this.faults.lostAnswer)) lose();
        else reply(() => resolve(copyOf(value)), hang(this.hangingAnswers, this.faults.hungAnswer));
      };
      if (depth > this.maxCallDepth) fail("Subrequest depth limit exceeded");
      else if (from === null) send();
      else from.whenDurable(send);
    });
  }

  #latency(): number {
    return this.random.chance(this.faults.delayedCall) ? this.random.below(8000) : 1 + this.random.below(3);
  }
}
