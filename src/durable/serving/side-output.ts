// GET /errors and GET /late.
import type { SideOutput } from "../relation/side-output.ts";
import type { SideOutputRequest } from "../rpc/read-request.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { PAGE_CHARS } from "./pages.ts";
import { answer } from "./responses.ts";

/** Oldest first. A page whose records are gone goes on with the oldest that is kept. */
export function readSideOutput(
  relationId: string,
  output: SideOutput,
  { kind, limit, page }: SideOutputRequest,
): Response {
  const [from] = page === undefined ? [0] : readToken(kind, relationId, page);
  if (from > output.count) throw invalidToken(kind);
  const texts: string[] = [];
  let number = Math.max(from, output.start);
  for (let chars = 0; number < output.count && texts.length < limit && chars < PAGE_CHARS; number++) {
    const text = output.at(number);
    texts.push(text);
    chars += text.length;
  }
  const next = number < output.count ? writeToken(kind, relationId, number) : null;
  return answer(`{"${kind === "late" ? "rows" : "errors"}":[${texts.join(",")}],"next":${JSON.stringify(next)}}`);
}
