// Time zones, through Intl. A zone caches its offsets for spans of a few days, so Intl is asked only about a new span.
import { DAY_MS } from "./calendar.ts";

export interface TimeZone {
  /** Whether its offset from UTC never changes. */
  readonly isFixed: boolean;
  /** The wall clock at an instant, both in milliseconds since 1970. */
  toLocal(epochMs: number): number;
  /** As Java's `atZone`: the earlier instant of an overlap, and in a gap the time moves on by the gap's length. */
  toInstant(localMs: number): number;
}

/** About three days. No zone has changed its offset twice within so short a time. */
const SPAN_MS = 2 ** 28;
const MAX_SPANS = 2048;
const MAX_ZONES = 64;
/** Intl refuses instants beyond Date's range. */
const MAX_INSTANT = 8.64e15;
const MAX_OFFSET_MS = 18 * 3_600_000;
const OFFSET = /^(?:UTC|GMT|UT)?(?:([+-])(\d{1,2})(?::?([0-5]\d)(?::?([0-5]\d))?)?)?$/i;

/** Milliseconds east of Greenwich for `Z`, `UTC`, `GMT+8`, `-0330` or `+08:00`. */
export function parseOffset(text: string): number | undefined {
  if (text === "Z") return 0;
  const match = text === "" ? null : OFFSET.exec(text);
  if (match === null) return undefined;
  const [, sign, hours = "0", minutes = "0", seconds = "0"] = match;
  const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  if (size > MAX_OFFSET_MS) return undefined;
  return sign === "-" ? 0 - size : size;
}

function fixedZone(offset: number): TimeZone {
  return {
    isFixed: true,
    toLocal: (epochMs: number): number => epochMs + offset,
    toInstant: (localMs: number): number => localMs - offset,
  };
}

export const UTC = fixedZone(0);

/** The offsets from UTC during one SPAN_MS. They are equal unless the zone changes its offset in that time. */
interface OffsetSpan {
  readonly index: number;
  readonly before: number;
  /** The first instant at which `after` holds. */
  readonly change: number;
  readonly after: number;
}

class RegionZone implements TimeZone {
  readonly isFixed = false;
  readonly #format: Intl.DateTimeFormat;
  readonly #spans = new Map<number, OffsetSpan>();
  #last: OffsetSpan | undefined;

  constructor(name: string) {
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset", year: "numeric" });
  }

  toLocal(epochMs: number): number {
    return epochMs + this.#offsetAt(epochMs);
  }

  toInstant(localMs: number): number {
    const before = this.#offsetAt(localMs - DAY_MS);
    if (this.#offsetAt(localMs - before) === before) return localMs - before;
    const after = this.#offsetAt(localMs + DAY_MS);
    return localMs - (this.#offsetAt(localMs - after) === after ? after : before);
  }

  #offsetAt(epochMs: number): number {
    const index = Math.floor(epochMs / SPAN_MS);
    if (this.#last?.index !== index) this.#last = this.#spans.get(index) ?? this.#load(index);
    return epochMs < this.#last.change ? this.#last.before : this.#last.after;
  }

  /** Finds the instant of the change by binary search. */
  #load(index: number): OffsetSpan {
    let low = index * SPAN_MS;
    let change = low + SPAN_MS;
    const before = this.#offsetFromIntl(low);
    const after = this.#offsetFromIntl(change);
    while (before !== after && change - low > 1) {
      const middle = (low + change) / 2;
      if (this.#offsetFromIntl(middle) === before) low = middle;
      else change = middle;
    }
    if (this.#spans.size >= MAX_SPANS) this.#spans.clear();
    const span = { index, before, change, after };
    this.#spans.set(index, span);
    return span;
  }

  #offsetFromIntl(epochMs: number): number {
    const text = this.#format.format(Math.max(-MAX_INSTANT, Math.min(MAX_INSTANT, epochMs)));
    return parseOffset(text.slice(text.indexOf("GMT"))) ?? 0;
  }
}

const ZONES = new Map<string, TimeZone | undefined>();

function findZone(name: string): TimeZone | undefined {
  const offset = parseOffset(name);
  if (offset !== undefined) return fixedZone(offset);
  if (!/^[A-Za-z]/.test(name)) return undefined;
  try {
    return new RegionZone(name);
  } catch {
    return undefined;
  }
}

/** The zone with an IANA name such as `Europe/Paris`, or with an offset as `parseOffset` reads it. */
export function timeZone(name: string): TimeZone | undefined {
  if (name.length > 64) return undefined;
  if (!ZONES.has(name)) {
    if (ZONES.size >= MAX_ZONES) ZONES.clear();
    ZONES.set(name, findZone(name));
  }
  return ZONES.get(name);
}
