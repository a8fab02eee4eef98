// GET /errors and GET /late.
import type { SideOutput } from "../relation/side-output.ts";
import type { NotesRequest } from "../rpc/read-request.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { answer, PAGE_CHARS } from "./responses.ts";

/** Oldest first. A page whose notes are gone goes on with the oldest that is kept. */
export function readNotes(incarnation: string, notes: SideOutput, { kind, limit, page }: NotesRequest): Response {
  const [from] = page === undefined ? [0] : readToken(kind, incarnation, page);
  if (from > notes.count) throw invalidToken(kind);
  const texts: string[] = [];
  let number = Math.max(from, notes.start);
  for (let chars = 0; number < notes.count && texts.length < limit && chars < PAGE_CHARS; number++) {
    const text = notes.at(number);
    texts.push(text);
    chars += text.length;
  }
  const next = number < notes.count ? writeToken(kind, incarnation, number) : null;
  return answer(`{"${kind === "late" ? "rows" : "errors"}":[${texts.join(",")}],"next":${JSON.stringify(next)}}`);
}
