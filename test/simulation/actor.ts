// One Durable Object as Cloudflare runs it. Writes become durable a moment after they are made, nothing that the object
// sends leaves before they have, and a restart loses its memory, its timers and all that was not yet durable.
import { Catalog } from "../../src/durable/catalog/catalog.ts";
import { MemoryBudget } from "../../src/durable/platform/memory-budget.ts";
import type { Platform } from "../../src/durable/platform/platform.ts";
import type { Sql } from "../../src/durable/platform/sql.ts";
import { queryEndpoint } from "../../src/durable/query/endpoint.ts";
import { tableEndpoint } from "../../src/durable/table/endpoint.ts";
import { Disk } from "./disk.ts";
import type { World } from "./world.ts";

const ENDPOINTS = {
  catalog: (platform: Platform) => new Catalog(platform),
  table: tableEndpoint,
  query: queryEndpoint,
};

export type ActorKind = keyof typeof ENDPOINTS;

export class Actor {
  readonly kind: ActorKind;
  readonly name: string;
  readonly disk = new Disk();
  alarmsSet = 0;
  readonly #world: World;
  #life: Life | null = null;
  #alarm: { readonly time: number; readonly cancel: () => void } | null = null;

  constructor(world: World, kind: ActorKind, name: string) {
    this.#world = world;
    this.kind = kind;
    this.name = name;
  }

  /** Wakes it if need be. */
  get life(): Life {
    this.#life ??= new Life(this.#world, this);
    return this.#life;
  }

  get alarm(): number | null {
    return this.#alarm?.time ?? null;
  }

  restart(): void {
    this.#life?.end();
    this.#life = null;
  }

  /** The alarm as it is durable. */
  schedule(time: number | null): void {
    const { faults, random, timeline } = this.#world;
    this.#alarm?.cancel();
    const lateness = random.chance(faults.lateAlarm) ? random.below(20_000) : 0;
    this.#alarm =
      time === null ? null : { time, cancel: timeline.after(time - timeline.now + lateness, () => this.#ring()) };
  }

  #ring(): void {
    const { faults, random, timeline } = this.#world;
    const rung = this.#alarm;
    const again = (): void => {
      if (this.#alarm === rung) this.schedule(timeline.now + 2000);
    };
    this.life.invoke("alarm", []).then(() => {
      if (random.chance(faults.repeatedAlarm)) again();
      else if (this.#alarm === rung) this.#alarm = null;
    }, again);
  }
}

/** An object from one waking to the next restart. */
export class Life {
  readonly #world: World;
  readonly #actor: Actor;
  readonly #core: object;
  /** What a restart must cancel or reject. */
  readonly #pending = new Set<() => void>();
  /** What waits for the writes so far. Null when all are durable. */
  #gate: (() => void)[] | null = null;
  #alarm: number | null | undefined;
  ended = false;

  constructor(world: World, actor: Actor) {
    this.#world = world;
    this.#actor = actor;
    this.#core = ENDPOINTS[actor.kind](this.#platform());
  }

  invoke(method: string, args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(new Error("The object was reset."));
      const answer = (send: () => void): void =>
        this.whenDurable(() => {
          this.#pending.delete(abort);
          send();
        });
      this.#pending.add(abort);
      Reflect.apply(Reflect.get(this.#core, method), this.#core, args).then(
        (value: unknown) => answer(() => resolve(value)),
        (error: unknown) => {
          if (!this.ended) this.#world.report(`${this.#actor.name}.${method} threw`, error);
          answer(() => reject(error));
        },
      );
    });
  }

  whenDurable(send: () => void): void {
    if (this.ended) return;
    if (this.#gate === null || this.#world.defects.noOutputGate) send();
    else this.#gate.push(send);
  }

  end(): void {
    this.ended = true;
    this.#actor.disk.loseUnflushed();
    for (const abort of this.#pending) abort();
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
    if (this.ended) throw new Error("The object was reset.");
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

  #sql(): Sql {
    const { sql } = this.#actor.disk;
    const earlier = sql.rowsWritten;
    return {
      exec: (query, ...parameters) => {
        if (this.ended) throw new Error("The object was reset.");
        if (query.startsWith("SELECT")) return sql.exec(query, ...parameters);
        this.#beforeWrite();
        if (this.#world.random.chance(this.#world.faults.failedWrite)) throw new Error("Injected: the write failed.");
        this.#actor.disk.write(query, ...parameters);
        return [];
      },
      transaction: (work) => this.#actor.disk.transaction(work),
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
      budget: new MemoryBudget(world.memoryBytes),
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
      deleteAll: async () => {
        this.#beforeWrite();
        this.#actor.disk.dropTables();
        this.#alarm = null;
      },
      binding: (name) => world.bindings[name],
      fetch: (url, init) => world.fetch(url, init, this),
      random: () => world.random.fraction(),
      randomHex: (bytes) => Array.from({ length: 2 * bytes }, () => world.random.below(16).toString(16)).join(""),
      warn: (what, error) => {
        if (!this.ended) world.report(what, error);
      },
    };
  }
}
