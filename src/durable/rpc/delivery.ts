// What passes between a log and a receiver of it. Only the log's side calls.

/** One incarnation of a name. A dropped name that is created again has another id. */
export interface Address {
  readonly kind: "table" | "query";
  readonly name: string;
  readonly id: string;
}

/** Where a log's rows go. A sink has no object of its own: it lives in that of the query which writes to it. */
export type Destination = Address | { readonly kind: "sink"; readonly name: string; readonly id: string };

/** How far a receiver has come. Both sides store it. */
export interface Offset {
  /** A place in the log. */
  readonly position: number;
  /** The log's count of rows at that place. */
  readonly rows: number;
  /** Set inside one of the sender's commits, where a receiver should not end a step if it can help it. */
  readonly split?: true;
  /** Set while the snapshot at `position` is being sent. The first page is null. */
  readonly snapshot?: { readonly page: string | null };
}

export interface Part {
  /** As the log stores it. */
  readonly segment: string;
  readonly to: Offset;
}

export interface Push {
  /** Ids. */
  readonly sender: string;
  readonly receiver: string;
  /** Where the sender takes the receiver to be. The receiver may be further on. */
  readonly from: Offset;
  /** None in a first push from an empty log. */
  readonly parts: readonly Part[];
  /** Another push follows at once. */
  readonly more: boolean;
  /** How many rows the log has had. */
  readonly rows: number;
  /** The end of the log, or null while the sender is itself backfilling. */
  readonly head: number | null;
}

/** `offset` is what the receiver has committed, and null before its first commit. */
export type Ack =
  /** `leaf` says that nothing runs downstream of the receiver, which saves a waiting sender the call to `drain`. */
  | { readonly status: "running"; readonly offset: Offset | null; readonly leaf: boolean }
  /** Send nothing until woken. */
  | { readonly status: "paused"; readonly offset: Offset | null }
  /** The sender backs off, and calls no sooner than `retryAt`. */
  | { readonly status: "failed"; readonly offset: Offset | null; readonly error: string; readonly retryAt?: number }
  /** For good: the receiver was dropped. */
  | { readonly status: "gone" };

/** A query, a table or a sink. Both calls may be lost, repeated or late. */
export interface Receiver {
  /** Commits what is new in the push, with its offset. It may take only some, or none for now. */
  receive(push: Push): Promise<Ack>;
  /** Whether, within that time, all that runs downstream has committed what the receiver has put out so far. */
  drain(receiver: string, millis: number): Promise<boolean>;
}

export function sameOffset(a: Offset, b: Offset): boolean {
  return a.position === b.position && a.snapshot?.page === b.snapshot?.page;
}

export function hasReached(offset: Offset | null, position: number): boolean {
  return offset !== null && offset.snapshot === undefined && offset.position >= position;
}

/** The parts that follow directly on what a receiver has. This is what makes a repeated push harmless. */
export function newParts({ from, parts }: Push, committed: Offset | null): readonly Part[] {
  if (committed === null || sameOffset(committed, from)) return parts;
  const last = parts.findIndex((part) => sameOffset(part.to, committed));
  return last < 0 ? [] : parts.slice(last + 1);
}

/** In rows. A watermark that has yet to arrive counts as one, so that 0 means caught up. */
export function lagOf(offset: Offset | null, head: Offset): number {
  return hasReached(offset, head.position) ? 0 : Math.max(1, head.rows - (offset?.rows ?? 0));
}
