import { StreamedBody } from "./body.ts";
import type { ServingContext } from "./context.ts";
import type { Rendered } from "./pages.ts";
import { join, type Layout, Part } from "./part.ts";
import { answer } from "./responses.ts";

/** A page this short fits in the connection's buffers, so it is sent at once. */
const SHORT_PAGE_CHARS = 32 * 1024;

/** A page of JSON. A long one is streamed, so that it counts in the budget until its client has taken it. */
export function pageAnswer(context: ServingContext, page: Rendered, layout: Layout): Response {
  const chars = page.texts.reduce((sum, text) => sum + text.length, 0);
  if (chars <= SHORT_PAGE_CHARS) return answer(join(page.texts, layout));
  return answer(new StreamedBody(context, { next: () => null }, new Part(context.relation, page, layout)).stream);
}
