// GET /errors and GET /late.
import type { SideOutput } from "../relation/side-output.ts";
import type { SideOutputRequest } from "../rpc/read-request.ts";
import type { ServingContext } from "./context.ts";
import { pageAnswer } from "./page-answer.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { PAGE_CHARS, pageExpired } from "./pages.ts";
import { listIn } from "./part.ts";

/** Oldest first. A page whose records are gone goes on with the oldest that is kept. */
export function readSideOutput(context: ServingContext, request: SideOutputRequest): Response {
  const { relation } = context;
  const { kind, page } = request;
  const output = relation[kind];
  const [from] = page === undefined ? [0] : readToken(kind, relation.id, page);
  if (from > output.count) throw invalidToken(kind);
  const start = Math.max(from, output.start);
  const texts = records(output, start, request.limit);
  const count = texts.length;
  const next = start + count < output.count ? writeToken(kind, relation.id, start + count) : null;
  const layout = listIn(`{"${kind === "late" ? "rows" : "errors"}":[`, `],"next":${JSON.stringify(next)}}`);
  return pageAnswer(context, { texts, again: () => records(relation[kind], start, count) }, layout);
}

function records(output: SideOutput, start: number, limit: number): string[] {
  if (start < output.start) throw pageExpired();
  const texts: string[] = [];
  for (let chars = 0; start + texts.length < output.count && texts.length < limit && chars < PAGE_CHARS; ) {
    const text = output.at(start + texts.length);
    texts.push(text);
    chars += text.length;
  }
  return texts;
}
