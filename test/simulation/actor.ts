// One Durable Object as Cloudflare runs it. Writes become durable a moment after they are made, nothing that the object
// sends leaves before they have, and a restart loses its memory, its timers and all that was not yet durable.
import { Catalog } from "../../src/durable/catalog/catalog.ts";
import type { Platform } from "../../src/durable/platform/platform.ts";
import type { Sql, SqlValue } from "../../src/durable/platform/sql.ts";
import { queryEndpoint } from "../../src/durable/query/endpoint.ts";
import { tableEndpoint } from "../../src/durable/table/endpoint.ts";
import { StoredAlarm } from "./alarm.ts";
import { Disk } from "./disk.ts";
import type { Isolate } from "./isolate.ts";
import { bytesOf } from "./message.ts";
import type { World } from "./world.ts";

const ENDPOINTS = {
  catalog: (platform: Platform) => new Catalog(platform),
  table: tableEndpoint,
  query: queryEndpoint,
};

const RESET = new Error("The object was reset.");

/** Work is counted here, apart from the objects' own meter, by what they ask of the platform. A unit is about 1 µs. */
const STATEMENT_UNITS = 5;
const BYTES_PER_UNIT = 128;
/** This makes each row that meets `RAND()` count, although the operators ask nothing else of the platform. */
const RANDOM_UNITS = 1;

/** With no call open, an object is evicted after this long. A timer or a call of its own keeps it for more rounds. */
const IDLE_MS = 10_000;
const IDLE_ROUNDS = 7;

export type ActorKind = keyof typeof ENDPOINTS;

export class Actor {
  readonly kind: ActorKind;
  readonly name: string;
  readonly disk = new Disk();
  alarmsSet = 0;
  readonly #world: World;
  readonly #alarm: StoredAlarm;
  #life: Life | null = null;

  constructor(world: World, kind: ActorKind, name: string) {
    this.#world = world;
    this.kind = kind;
    this.name = name;
    this.#alarm = new StoredAlarm(world, (info) => this.life.invoke("alarm", [info], 0));
  }

  /** Wakes it if need be. */
  get life(): Life {
    this.#life ??= new Life(this.#world, this);
    return this.#life;
  }

  get alarm(): number | null {
    return this.#alarm.time;
  }

  get hasLostAlarm(): boolean {
    return this.#alarm.wasLost;
  }

  get visibleAlarm(): number | null {
    return this.#alarm.visibleTime;
  }

  restart(): void {
    this.#life?.end();
    this.#life = null;
  }

  /** The alarm as it is durable. */
  schedule(time: number | null): void {
    this.#alarm.set(time);
  }

  /** As when the platform has given up on it. The object is not told. */
  loseAlarm(): void {
    this.#alarm.lose();
  }
}

/** An object from one waking to the next restart. */
export class Life {
  readonly isolate: Isolate;
  /** The bytes of the open calls, to it and from it. */
  messageBytes = 0;
  readonly #world: World;
  readonly #actor: Actor;
  readonly #core: object;
  /** What a restart must cancel or reject. */
  readonly #pending = new Set<() => void>();
  /** What waits for the writes so far. Null when all are durable. */
  #gate: (() => void)[] | null = null;
  #alarm: number | null | undefined;
  /** The incoming calls that have not been answered, oldest first. */
  readonly #open: { readonly depth: number }[] = [];
  #lastDepth = 0;
  #callsOut = 0;
  /** The units of work since the last call or alarm came in. */
  #work = 0;
  #cancelEviction = (): void => {};
  #hasFailedWrite = false;
  #isDying = false;
  ended = false;

  constructor(world: World, actor: Actor) {
    this.#world = world;
    this.#actor = actor;
    this.isolate = world.pickIsolate();
    this.isolate.lives.add(this);
    this.#core = ENDPOINTS[actor.kind](this.#platform());
  }

  /** What its own calls inherit: the depth of the newest open call, or with none open, of the last one to end. */
  get depth(): number {
    return this.#open.at(-1)?.depth ?? this.#lastDepth;
  }

  /** `depth` counts the calls that led here. It is 1 for a call from the Worker and 0 for an alarm. */
  invoke(method: string, args: unknown[], depth: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const call = { depth };
      const bytes = bytesOf(args);
      this.#open.push(call);
      this.#cancelEviction();
      this.#work = 0;
      this.#hold(bytes);
      const abort = (): void => reject(RESET);
      const answer = (send: () => void): void =>
        this.whenDurable(() => {
          this.#pending.delete(abort);
          this.#open.splice(this.#open.indexOf(call), 1);
          this.#lastDepth = depth;
          this.messageBytes -= bytes;
          if (this.#open.length === 0 && this.#world.evictsIdle) this.#evictWhenIdle(IDLE_ROUNDS);
          send();
        });
      this.#pending.add(abort);
      Reflect.apply(Reflect.get(this.#core, method), this.#core, args).then(
        (value: unknown) => answer(() => resolve(value)),
        (error: unknown) => {
          this.#report(`${this.#actor.name}.${method} threw`, error);
          answer(() => reject(error));
        },
      );
    });
  }

  /** Accounts for a call that it makes. Gives the function to call when that has ended. */
  callOut(args: unknown[]): () => void {
    const bytes = bytesOf(args);
    this.#callsOut++;
    this.#hold(bytes);
    return () => {
      this.#callsOut--;
      this.messageBytes -= bytes;
    };
  }

  whenDurable(send: () => void): void {
    if (this.ended || this.#isDying) return;
    if (this.#gate === null || this.#world.defects.noOutputGate) send();
    else this.#gate.push(send);
  }

  /** Running code cannot be stopped. It runs on to its next wait, but nothing that it writes or sends gets out. */
  kill(): void {
    if (this.#isDying) return;
    this.#isDying = true;
    this.#world.timeline.first(() => this.ended || this.#actor.restart());
  }

  end(): void {
    this.ended = true;
    this.isolate.lives.delete(this);
    this.#cancelEviction();
    this.#actor.disk.loseUnflushed();
    for (const abort of this.#pending) abort();
  }

  #report(what: string, error: unknown): void {
    // An injected failure of one write also ends a commit that is suspended, with an error of the store's own.
    const followsFailedWrite = this.#hasFailedWrite && String(error).includes("while this commit was suspended");
    if (!this.ended && !followsFailedWrite) this.#world.report(what, error);
  }

  #evictWhenIdle(rounds: number): void {
    this.#cancelEviction = this.#world.timeline.after(IDLE_MS, () => {
      if (rounds > 1 && this.#pending.size + this.#callsOut > 0) this.#evictWhenIdle(rounds - 1);
      else this.#actor.restart();
    });
  }

  #spend(units: number): void {
    this.#work += units;
    if (this.#work <= this.#world.maxWork || this.#isDying) return;
    this.#world.onOverrun(`${this.#actor.name} did too much work in one call`);
    this.kill();
  }

  #hold(bytes: number): void {
    this.messageBytes += bytes;
    this.#spend(bytes / BYTES_PER_UNIT);
    this.#checkHeap();
  }

  #checkHeap(): void {
    if (this.#isDying || this.isolate.heapBytes <= this.#world.maxHeapBytes) return;
    this.#world.onOverrun(`the isolate of ${this.#actor.name} took too much memory`);
    this.isolate.kill();
  }

  #setTimer(millis: number, fire: () => void): () => void {
    if (this.ended) return () => {};
    const stop = this.#world.timeline.after(millis, () => {
      this.#pending.delete(cancel);
      fire();
    });
    const cancel = (): void => {
      this.#pending.delete(cancel);
      stop();
    };
    this.#pending.add(cancel);
    return cancel;
  }

  #beforeWrite(): void {
    if (this.ended) throw RESET;
    if (this.#gate !== null) return;
    const { faults, random } = this.#world;
    const gate: (() => void)[] = [];
    this.#gate = gate;
    this.#setTimer(1 + random.below(3), () => {
      if (random.chance(faults.restartBeforeFlush)) return this.#actor.restart();
      this.#actor.disk.flush();
      if (this.#alarm !== undefined && !this.#world.defects.noAlarms) this.#actor.schedule(this.#alarm);
      [this.#gate, this.#alarm] = [null, undefined];
      if (random.chance(faults.restartAfterFlush)) return this.#actor.restart();
      for (const send of gate) send();
    });
  }

  #read<R extends SqlValue[]>(query: string, parameters: SqlValue[]): R[] {
    const { sql } = this.#actor.disk;
    const before = sql.bytesRead;
    const rows = sql.exec<R>(query, ...parameters);
    this.#spend(STATEMENT_UNITS + (sql.bytesRead - before) / BYTES_PER_UNIT);
    return rows;
  }

  #sql(): Sql {
    const { sql } = this.#actor.disk;
    const earlier = sql.rowsWritten;
    return {
      exec: (query, ...parameters) => {
        if (this.ended) throw RESET;
        if (query.startsWith("SELECT")) return this.#read(query, parameters);
        this.#spend(STATEMENT_UNITS + bytesOf(parameters) / BYTES_PER_UNIT);
        this.#beforeWrite();
        if (this.#world.random.chance(this.#world.faults.failedWrite)) {
          this.#hasFailedWrite = true;
          throw new Error("Injected: the write failed.");
        }
        this.#actor.disk.write(query, ...parameters);
        return [];
      },
      transaction: (work) => {
        if (this.ended) throw RESET;
        const result = this.#actor.disk.transaction(work);
        this.#checkHeap();
        return result;
      },
      sync: () => new Promise((resolve) => this.whenDurable(resolve)),
      get rowsWritten() {
        return sql.rowsWritten - earlier;
      },
      get size() {
        return sql.size;
      },
    };
  }

  #platform(): Platform {
    const world = this.#world;
    return {
      sql: this.#sql(),
      budget: this.isolate.budget,
      tuning: world.tuning,
      clock: {
        now: () => world.timeline.now,
        setTimer: (millis, fire) => this.#setTimer(millis, fire),
        sleep: (millis) => new Promise((resolve) => this.#setTimer(millis, resolve)),
      },
      stub: (kind, name) => world.stub(kind, name, this),
      setAlarm: (time) => {
        this.#beforeWrite();
        this.#actor.alarmsSet++;
        this.#alarm = time;
      },
      getAlarm: async () => (this.#alarm === undefined ? this.#actor.visibleAlarm : this.#alarm),
      deleteAll: async () => {
        this.#beforeWrite();
        this.#actor.disk.dropTables();
        this.#alarm = null;
      },
      binding: (name) => world.bindings[name],
      fetch: (url, init) => world.fetch(url, init, this),
      random: () => {
        if (world.poisoned.has(this.#actor.name)) this.isolate.kill();
        this.#spend(RANDOM_UNITS);
        return world.random.fraction();
      },
      randomHex: (bytes) => Array.from({ length: 2 * bytes }, () => world.random.below(16).toString(16)).join(""),
      warn: (what, error) => this.#report(what, error),
    };
  }
}
