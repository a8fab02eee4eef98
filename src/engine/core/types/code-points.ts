// SQL counts and orders strings by code point, and JavaScript by UTF-16 unit. The two differ only with surrogates.

// V8 answers this at once for a string of one-byte characters.
const SURROGATE = /[\ud800-\udfff]/;

/** The index just past `count` code points from `from`, or the end. */
function advance(text: string, from: number, count: number): number {
  let index = from;
  for (let left = count; left > 0 && index < text.length; left--)
    index += (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
  return index;
}

export function codePointLength(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let length = 0;
  for (let index = 0; index < text.length; index = advance(text, index, 1)) length++;
  return length;
}

/** At most `count` code points, from the one at `start` (from 0). Neither is negative. */
export function codePointSlice(text: string, start: number, count = Infinity): string {
  if (!SURROGATE.test(text)) return text.slice(start, start + count);
  const from = advance(text, 0, start);
  return text.slice(from, advance(text, from, count));
}

export function compareCodePoints(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return surrogatesLast(x) - surrogatesLast(y);
  }
  return a.length - b.length;
}

function surrogatesLast(unit: number): number {
  return unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit;
}
