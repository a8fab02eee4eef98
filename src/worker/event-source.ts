// An EventSource gives up for good on any status but 200, and connects again when a stream ends. So it gets a passing
// failure as a stream that ends at once. Every other client gets the status.

/** An EventSource keeps its `retry` for all later reconnections, so a long Retry-After is not passed on in full. */
const LONGEST_RETRY_SECONDS = 30;

/** An EventSource is known by its headers: it asks for this one type, and cannot send a token as a header. */
export function endsEventSource({ method, headers }: Request, { status }: Response): boolean {
  if (status !== 429 && status !== 503) return false;
  return method === "GET" && headers.get("Accept") === "text/event-stream" && !headers.has("Authorization");
}

/** The event has no id, so the EventSource keeps its cursor. */
export async function reconnectResponse(failure: Response): Promise<Response> {
  const seconds = Math.min(Number(failure.headers.get("Retry-After")), LONGEST_RETRY_SECONDS);
  // Spread, so that the clients of one object do not all come back together.
  const retry = Math.round(1000 * seconds * (1 + Math.random() / 2));
  const events = `retry: ${retry}\nevent: problem\ndata: ${await failure.text()}\n\n`;
  return new Response(events, { headers: { "Content-Type": "text/event-stream" } });
}
