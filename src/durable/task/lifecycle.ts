// What table and query objects have in common. An object belongs to a name, and hosts one incarnation of it at a
// time, or none. The catalog's commands create and drop that resident.
import { Alarm } from "../platform/alarm.ts";
import { atMost } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { Ack, Push } from "../rpc/delivery.ts";
import type { Command, QuerySpec, RelationPeer, ScanPage, ScanRange, TableSpec } from "../rpc/peers.ts";
import { isProblem, type Outcome, problemResponse } from "../rpc/problem.ts";
import type { ReadRequest } from "../rpc/read-request.ts";
import { messageOf, outcomeOf, type Refusal, refusal } from "../rpc/refusal.ts";
import type { RelationCalls } from "../rpc/worker-calls.ts";
import { Documents } from "../storage/document-table.ts";
import { Store } from "../storage/store.ts";
import type { Feed } from "./committer.ts";

/** What a resident is given by its host. */
export interface Home {
  readonly id: string;
  readonly platform: Platform;
  readonly store: Store;
  readonly alarm: Alarm;
}

export interface Resident {
  readonly feed: Feed;
  /** Follows `create`, and may be repeated. */
  start(): void;
  /** For the commands that only its kind takes. */
  obey(command: Command): void;
  receive(push: Push): Promise<Ack>;
  /** Does what the clock has made due. */
  tick(): void;
}

/** An alarm waits this long for its pushes, so as not to set another for those that end at once. */
const PUSH_PATIENCE_MS = 200;

export abstract class Host<Spec extends TableSpec | QuerySpec, R extends Resident>
  implements RelationCalls, RelationPeer
{
  protected readonly platform: Platform;
  readonly #alarm: Alarm;
  #documents: Documents;
  /** Undefined until it is looked for. */
  #resident: R | null | undefined;
  #commands: Promise<unknown> = Promise.resolve();

  constructor(platform: Platform) {
    this.platform = platform;
    this.#documents = new Documents(platform.sql);
    this.#alarm = new Alarm(platform, () => this.#resident?.feed.store.countAlarm());
  }

  protected abstract open(home: Home, spec: Spec): R;

  command(serial: number, id: string, command: Command): Promise<Outcome<null>> {
    const done = this.#commands.then(() => outcomeOf(() => this.#obey(serial, id, command)));
    this.#commands = done.catch(() => {});
    return done;
  }

  async read(request: ReadRequest): Promise<Response> {
    const outcome = await this.visit(null, ({ feed }) => feed.relation.read(request));
    return isProblem(outcome) ? problemResponse(outcome) : outcome;
  }

  scan(id: string, history: boolean, range: ScanRange | null): Promise<Outcome<ScanPage>> {
    return this.visit(id, ({ feed }) => feed.scan(history, range));
  }

  async receive(push: Push): Promise<Ack> {
    try {
      return (await this.#find(push.receiver)?.receive(push)) ?? { status: "gone" };
    } catch (error) {
      return { status: "failed", offset: null, error: messageOf(error) };
    }
  }

  async drain(receiver: string, millis: number): Promise<boolean> {
    return (await this.#find(receiver)?.feed.outbox.drain(millis)) ?? true;
  }

  alarm(): Promise<void> {
    return this.#alarm.ring(async () => {
      const resident = this.#find(null);
      if (resident === null) return Number.POSITIVE_INFINITY;
      const { feed } = resident;
      // These come before anything that needs room, and so go on when the storage is full.
      const pushes = feed.outbox.pump();
      feed.tick();
      resident.tick();
      await atMost(this.platform.clock, PUSH_PATIENCE_MS, pushes);
      return feed.nextAlarm();
    });
  }

  /** Gives its memory back. The platform does the same by collecting garbage. */
  close(): void {
    this.#resident?.feed.close();
    this.#resident = null;
  }

  /** Works on the resident, which must have that id unless it is null. */
  protected visit<T>(id: string | null, work: (resident: R) => T | Promise<T>): Promise<Outcome<T>> {
    return outcomeOf(() => {
      const resident = this.#find(id);
      if (resident === null) throw dropped();
      return work(resident);
    });
  }

  #find(id: string | null): R | null {
    if (this.#resident === undefined) {
      const stored = this.#documents.get<{ id: string; spec: Spec }>("resident");
      const { platform } = this;
      this.#resident = stored
        ? this.open(
            {
              id: stored.id,
              platform,
              store: new Store(platform.sql, platform.budget, platform.tuning),
              alarm: this.#alarm,
            },
            stored.spec,
          )
        : null;
    }
    return id === null || this.#resident?.feed.id === id ? this.#resident : null;
  }

  async #obey(serial: number, id: string, command: Command): Promise<null> {
    // A serial is stored once its command is done. A drop that ran again could take the next incarnation with it.
    if (serial <= (this.#documents.get<number>("serial") ?? 0)) return null;
    if (command.kind === "drop") await this.#clear();
    else if (command.kind === "create") await this.#create(id, command.spec);
    else {
      const resident = this.#find(id);
      if (command.kind === "subscribe") resident?.feed.subscribe(command.receiver);
      else if (command.kind === "unsubscribe") resident?.feed.unsubscribe(command.receiver);
      else resident?.obey(command);
    }
    // This outlives a drop, so that a late copy of the `create` cannot bring the name back.
    this.#documents.transaction(() => this.#documents.put("serial", serial));
    return null;
  }

  async #create(id: string, spec: TableSpec | QuerySpec): Promise<void> {
    const stored = this.#documents.get<{ id: string }>("resident");
    if (stored?.id !== id) {
      if (stored) await this.#clear();
      this.#documents.transaction(() => this.#documents.put("resident", { id, spec }));
      this.#resident = undefined;
    }
    this.#find(id)?.start();
  }

  async #clear(): Promise<void> {
    this.close();
    try {
      await this.platform.deleteAll();
    } finally {
      this.#alarm.forget();
      this.#documents = new Documents(this.platform.sql);
      this.#resident = undefined;
    }
  }
}

export function dropped(): Refusal {
  return refusal(404, "not_found", "There is no table or query of that name, or it has just been dropped.");
}
