// The life of a table or query object. An object belongs to a name, and runs one task at a time or none. The catalog's
// commands create and drop the task, and after a restart the first call opens it again from its stored spec.

import { Alarm } from "../platform/alarm.ts";
import { NEVER } from "../platform/clock.ts";
import { Mutex } from "../platform/mutex.ts";
import { Pacer } from "../platform/pacer.ts";
import type { Platform } from "../platform/platform.ts";
import { CallDepth } from "../rpc/call-depth.ts";
import type { TaskSpec } from "../rpc/commands.ts";
import type { Outcome } from "../rpc/problem.ts";
import { noSuchRelation, outcomeOf } from "../rpc/refusal.ts";
import type { WireCommand, WireSpec } from "../rpc/wire.ts";
import { decodeSpec } from "../rpc/wire.ts";
import { DocumentTable } from "../storage/document-table.ts";
import type { StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import { Store } from "../storage/store.ts";
import type { Task, TaskContext } from "./task.ts";

/** The task that the object runs. */
interface Assignment {
  readonly id: string;
  readonly spec: WireSpec;
}

export class ObjectLifecycle<Spec extends TaskSpec, T extends Task> {
  readonly pacer: Pacer;
  readonly depth: CallDepth;
  readonly #platform: Platform;
  readonly #open: (context: TaskContext, spec: Spec) => T;
  readonly #alarm: Alarm;
  readonly #commands = new Mutex();
  #documents: DocumentTable;
  /** Undefined until storage has been asked, and null when there is none. */
  #task: T | null | undefined;

  constructor(platform: Platform, open: (context: TaskContext, spec: Spec) => T) {
    this.#platform = platform;
    this.#open = open;
    this.#alarm = new Alarm(platform, () => this.#task?.countAlarm());
    this.pacer = new Pacer(this.#alarm, platform.tuning);
    this.depth = new CallDepth(this.#alarm);
    this.#documents = new DocumentTable(platform.sql);
  }

  /** The object's task. With an id, only if it is that one, and not a later one of the same name. */
  find(id: string | null): T | null {
    // Every call and alarm starts here.
    this.pacer.meter.refill();
    if (this.#task === undefined) this.#task = this.#load();
    void this.#alarm.restore(() => this.#task?.nextDeadline() ?? NEVER);
    return id === null || this.#task?.id === id ? this.#task : null;
  }

  /** Runs a call on the task that `find` gives, and turns an expected failure into a value. */
  run<R>(id: string | null, call: (task: T) => R | Promise<R>): Promise<Outcome<R>> {
    return outcomeOf(() => {
      const task = this.find(id);
      if (task === null) throw noSuchRelation();
      return call(task);
    });
  }

  command(fencingToken: number, id: string, command: WireCommand): Promise<Outcome<null>> {
    return this.#commands.run(() => outcomeOf(() => this.#execute(fencingToken, id, command)));
  }

  alarm(): Promise<void> {
    return this.depth.incoming(0, () => this.#alarm.fire(async () => (await this.find(null)?.onAlarm()) ?? NEVER));
  }

  get #assignment(): StoredDocument<Assignment> {
    return storedDocument(this.#documents, "resident");
  }

  /** The token of the last command that was carried out. It is all that a dropped object keeps. */
  get #fencingToken(): StoredDocument<number> {
    return storedDocument(this.#documents, "serial");
  }

  #load(): T | null {
    const assignment = this.#assignment.get();
    if (assignment === undefined) return null;
    const platform = this.#platform;
    const store = new Store(platform.sql, platform.budget, platform.tuning, this.pacer.meter);
    // The catalog sends an object only specs of its own kind.
    const spec = decodeSpec(assignment.spec) as Spec;
    const { pacer, depth } = this;
    return this.#open({ id: assignment.id, platform, store, alarm: this.#alarm, pacer, depth }, spec);
  }

  async #execute(fencingToken: number, id: string, command: WireCommand): Promise<null> {
    // A late copy of a drop would wipe the next task of this name, and one of a create would bring a dropped task back.
    if (fencingToken <= (this.#fencingToken.get() ?? 0)) return null;
    if (command.kind === "drop") await this.#drop();
    else if (command.kind === "create") await this.#create({ id, spec: command.spec });
    else this.find(id)?.execute(command);
    this.#documents.transaction(() => this.#fencingToken.set(fencingToken));
    return null;
  }

  async #create(assignment: Assignment): Promise<void> {
    const earlier = this.#assignment.get();
    if (earlier?.id !== assignment.id) {
      if (earlier) await this.#drop();
      this.#documents.transaction(() => this.#assignment.set(assignment));
      this.#task = undefined;
    }
    await this.find(assignment.id)?.start();
  }

  async #drop(): Promise<void> {
    this.#task?.close();
    this.#task = null;
    try {
      await this.#platform.deleteAll();
    } finally {
      this.#alarm.forget();
      this.#documents = new DocumentTable(this.#platform.sql);
      this.#task = undefined;
    }
  }
}
