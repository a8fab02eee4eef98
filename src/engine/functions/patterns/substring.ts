// Finds a part of a text in time linear in both. V8's own search can take their lengths multiplied, which is minutes
// for two long values, so it runs only for a short part.

const LONGEST_NATIVE_PART = 250;

/** As `text.indexOf(part, from)`. */
export function indexOf(text: string, part: string, from = 0): number {
  if (part.length <= LONGEST_NATIVE_PART) return text.indexOf(part, from);
  // Knuth, Morris and Pratt: `borders[i]` is how much of the part still matches when it fails after its unit i.
  const borders = new Int32Array(part.length);
  const extend = (matched: number, unit: number): number => {
    let length = matched;
    while (length > 0 && part.charCodeAt(length) !== unit) length = borders[length - 1];
    return part.charCodeAt(length) === unit ? length + 1 : 0;
  };
  for (let i = 1; i < part.length; i++) borders[i] = extend(borders[i - 1], part.charCodeAt(i));
  for (let i = from, matched = 0; i < text.length; i++) {
    matched = extend(matched, text.charCodeAt(i));
    if (matched === part.length) return i + 1 - matched;
  }
  return -1;
}

/** As `text.split(separator)`. */
export function split(text: string, separator: string): string[] {
  if (separator.length <= LONGEST_NATIVE_PART) return text.split(separator);
  const pieces: string[] = [];
  let from = 0;
  for (let at = indexOf(text, separator); at >= 0; at = indexOf(text, separator, from)) {
    pieces.push(text.slice(from, at));
    from = at + separator.length;
  }
  pieces.push(text.slice(from));
  return pieces;
}
