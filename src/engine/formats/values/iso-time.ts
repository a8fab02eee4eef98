// A fast path for ISO 8601 timestamps, which nearly all events have. It uses no regular expression or allocation.
import { DAY_MS } from "../../core/types/calendar.ts";
import { checkedDate } from "../../core/types/parse.ts";

const SPACE = 0x20;
const DASH = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const COLON = 0x3a;
const T = 0x54;
const Z = 0x5a;

/** The value of two digits. For other characters, a number so negative that a year built from it is negative too. */
function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - ZERO;
  const ones = text.charCodeAt(at + 1) - ZERO;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : -1_000_000;
}

export class IsoTime {
  /** Of the text last read: the nanoseconds beyond its milliseconds, and whether it ended in `Z`. */
  nanos = 0;
  isUtc = false;
  #date = 0;
  #midnight = Number.NaN;

  /** The milliseconds of `2024-05-01T10:00:05.123456Z`, whose fraction and `Z` are optional. NaN for any other text. */
  parse(text: string): number {
    if (text.length < 19) return Number.NaN;
    const divider = text.charCodeAt(10);
    const hasForm =
      (divider === T || divider === SPACE) &&
      text.charCodeAt(4) === DASH &&
      text.charCodeAt(7) === DASH &&
      text.charCodeAt(13) === COLON &&
      text.charCodeAt(16) === COLON;
    const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
    const month = twoDigits(text, 5);
    const day = twoDigits(text, 8);
    const hour = twoDigits(text, 11);
    const minute = twoDigits(text, 14);
    const second = twoDigits(text, 17);
    if (!hasForm || (year | month | day | hour | minute | second) < 0 || hour > 23 || minute > 59 || second > 59) {
      return Number.NaN;
    }
    const date = year * 10_000 + month * 100 + day;
    if (date !== this.#date) {
      this.#date = date;
      this.#midnight = (checkedDate(year, month, day) ?? Number.NaN) * DAY_MS;
    }
    this.isUtc = text.charCodeAt(text.length - 1) === Z;
    const end = this.isUtc ? text.length - 1 : text.length;
    if (end > 19 && (end === 20 || end > 29 || text.charCodeAt(19) !== DOT)) return Number.NaN;
    let millis = 0;
    let nanos = 0;
    for (let at = 20, last = end > 23 ? 29 : 23; at < last; at++) {
      const digit = at < end ? text.charCodeAt(at) - ZERO : 0;
      if (digit >>> 0 > 9) return Number.NaN;
      if (at < 23) millis = millis * 10 + digit;
      else nanos = nanos * 10 + digit;
    }
    this.nanos = nanos;
    return this.#midnight + ((hour * 60 + minute) * 60 + second) * 1000 + millis;
  }
}
