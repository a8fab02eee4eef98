// The output side of a table or a query: its log, who receives it, and how long it is kept. Every commit goes through
// here, so that none can leave rows undelivered without an alarm to see to them.

import type { Schema } from "../../engine/core/schema.ts";
import { formatWatermark } from "../../engine/formats/output.ts";
import { Parts } from "../exchange/batch-reader.ts";
import type { LinkState, Sender } from "../exchange/channel.ts";
import { Outbox } from "../exchange/outputs.ts";
import { backOff, type Clock } from "../platform/clock.ts";
import { Relation } from "../relation/relation.ts";
import { type Destination, hasReached, type Offset, type Part, type Receiver } from "../rpc/delivery.ts";
import { peerAt, type Report, type ScanPage, type ScanRange } from "../rpc/peers.ts";
import { refusal } from "../rpc/refusal.ts";
import type { Store } from "../storage/store.ts";
import { dropped, type Home } from "./lifecycle.ts";

export interface FeedSettings {
  readonly schema: Schema;
  /** Milliseconds. It is enforced by the alarm. */
  readonly retention: number | null;
  /** With no retention, whether all is kept. If not, commits trim what is over a day old, and no alarm is set for it. */
  readonly keepsAll: boolean;
  /** Whether a new receiver of updating rows gets each change, rather than a snapshot, while all are kept. */
  readonly history: boolean;
  isLoaded(): boolean;
  /** When the owner next needs the alarm, or Infinity. */
  nextTick(): number;
}

const DAY_MS = 86_400_000;
/** With more links than this, their pushes are smaller, which bounds the memory that all take together. */
const FULL_PUSHES = 8;
/** How long the log is held for a one-shot SELECT that has yet to ask for its next page. */
const SCAN_HOLD_MS = 60_000;

export class Feed implements Sender {
  readonly id: string;
  readonly clock: Clock;
  readonly store: Store;
  readonly relation: Relation;
  readonly outbox: Outbox;
  /** Set by a query that writes to one. */
  sink: (Receiver & { close(): void }) | null = null;
  closed = false;
  readonly #home: Home;
  readonly #settings: FeedSettings;
  readonly #parts: Parts;
  /** Until a link's recovery is saved, a restart would bring its failure back, so the alarm must stay set. */
  #failedSaves = 0;
  #scans: { readonly position: number; readonly until: number }[] = [];

  constructor(home: Home, settings: FeedSettings) {
    this.id = home.id;
    this.clock = home.platform.clock;
    this.store = home.store;
    this.relation = new Relation(home.store, { id: home.id, schema: settings.schema });
    this.outbox = new Outbox(this, home.store.get<LinkState[]>("links") ?? []);
    this.#home = home;
    this.#settings = settings;
    this.#parts = new Parts(
      this.relation,
      settings.schema.changelogMode === "updating",
      home.platform.tuning.snapshotRows,
    );
  }

  /** One transaction. The receivers' offsets and trimming ride along, and so cost no row of their own. */
  commit<T>(work: () => T): T {
    if (this.closed) throw dropped();
    const result = this.store.commit(() => {
      const result = work();
      this.store.set("links", this.#linkStates());
      this.#trimSome();
      return result;
    });
    this.#failedSaves = 0;
    this.arm();
    void this.outbox.pump();
    return result;
  }

  subscribe(receiver: Destination): void {
    this.outbox.subscribe(receiver, this.#parts.start(this.#settings.history));
    this.commit(() => {});
  }

  unsubscribe(receiver: string): void {
    this.outbox.unsubscribe(receiver);
    // If the storage is full of what this receiver held back, the commit needs the room.
    this.#trimSome();
    this.commit(() => {});
  }

  /** Does what the clock has made due. Trimming works on full storage too. */
  tick(): void {
    if (this.#settings.retention !== null) this.#trimSome();
    if (this.#failedSaves > 0) this.changed();
  }

  nextAlarm(): number {
    if (this.closed) return Number.POSITIVE_INFINITY;
    const save = this.#failedSaves > 0 ? this.clock.now() + backOff(this.#failedSaves + 2) : Number.POSITIVE_INFINITY;
    return Math.min(save, this.outbox.nextAttempt(), this.#nextTrim(), this.#settings.nextTick());
  }

  scan(history: boolean, range: ScanRange | null): ScanPage {
    const { from, end } = range ?? { from: this.#parts.start(history), end: this.head().position };
    const held = this.#scans.findIndex((scan) => scan.position === range?.from.position);
    if (held >= 0) this.#scans.splice(held, 1);
    if (from.position < this.relation.log.start) {
      throw refusal(503, "unavailable", "Retention removed rows while the SELECT was reading them. Retry it.");
    }
    const parts = this.#parts
      .read(from, this.#home.platform.tuning.pushChars)
      .filter((part) => part.to.position <= end);
    const reached = parts.at(-1)?.to ?? from;
    if (hasReached(reached, end)) return { parts, next: null };
    this.#scans.push({ position: reached.position, until: this.clock.now() + SCAN_HOLD_MS });
    return { parts, next: { from: reached, end } };
  }

  report(): Report {
    const watermark = formatWatermark(this.relation.log.watermark, this.#settings.schema.watermarkType);
    return { head: this.head(), watermark, links: this.#linkStates() };
  }

  close(): void {
    this.closed = true;
    this.outbox.close();
    this.sink?.close();
    this.relation.close();
    this.store.close();
  }

  head(): Offset {
    return this.#parts.head();
  }

  isLoaded(): boolean {
    return this.#settings.isLoaded();
  }

  read(from: Offset, small: boolean): Part[] {
    const share = Math.min(1, FULL_PUSHES / this.outbox.links.length);
    return this.#parts.read(from, small ? 1 : share * this.#home.platform.tuning.pushChars);
  }

  receiver(address: Destination): Receiver {
    if (address.kind !== "sink") return peerAt(this.#home.platform.peers, address);
    if (this.sink === null) throw new Error(`\`${address.name}\` is not this log's sink.`);
    return this.sink;
  }

  changed(): void {
    try {
      this.commit(() => {});
    } catch (error) {
      this.warn("A receiver's state was not saved", error);
      this.#failedSaves++;
      this.arm();
    }
  }

  warn(what: string, error: unknown): void {
    this.#home.platform.warn(what, error);
  }

  /** Sets the alarm if it is needed. It never throws, since the caller of a commit that stands must hear of no failure. */
  arm(): void {
    try {
      this.#home.alarm.ringBy(this.nextAlarm());
    } catch (error) {
      this.warn("The next alarm could not be worked out", error);
      this.#home.alarm.ringBy(this.clock.now() + 1000);
    }
  }

  #linkStates(): LinkState[] {
    return this.outbox.links.map((link) => ({ ...link.state }));
  }

  #trimSome(): void {
    const { retention, keepsAll } = this.#settings;
    if (retention === null && keepsAll) return;
    const now = this.clock.now();
    this.#scans = this.#scans.filter((scan) => scan.until > now);
    const keepFrom = Math.min(this.relation.log.end, this.outbox.keepFrom, ...this.#scans.map((scan) => scan.position));
    this.relation.log.trim(now - (retention ?? DAY_MS), keepFrom);
  }

  /** A little late, so that one alarm serves many segments. */
  #nextTrim(): number {
    const { retention } = this.#settings;
    const { oldestTime, start } = this.relation.log;
    if (retention === null || oldestTime === null || start >= this.outbox.keepFrom) return Number.POSITIVE_INFINITY;
    return Math.max(oldestTime + retention + Math.min(retention / 16, 3_600_000), this.clock.now() + 1000);
  }
}
