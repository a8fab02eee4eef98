/** A UTF-16 unit takes at most 3 bytes of UTF-8, so a piece stays well under SQLite's 2 MB a row. */
export const PIECE_CHARS = 512 * 1024;

/** Cuts a text into at least one piece, never inside a surrogate pair, which SQLite would damage. */
export function pieces(text: string): string[] {
  const result: string[] = [];
  let start = 0;
  while (text.length - start > PIECE_CHARS) {
    const splitsPair = (text.charCodeAt(start + PIECE_CHARS) & 0xfc00) === 0xdc00;
    const end = start + PIECE_CHARS - (splitsPair ? 1 : 0);
    result.push(text.slice(start, end));
    start = end;
  }
  result.push(text.slice(start));
  return result;
}

/** V8 keeps a whole string alive for as long as any slice of it lives. This gives a copy that does not. */
export function detached(slice: string): string {
  // V8 copies a slice of under 13 characters anyway.
  return slice.length < 13 ? slice : ` ${slice}`.slice(1);
}
