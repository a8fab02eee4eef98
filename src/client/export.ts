// An export that is cut off can end as if it were whole. So the client has the service add a last line that no row can
// be mistaken for, and takes that line off again.
import { TidemarkError } from "./error.ts";
import { type HttpRequest, randomKey, type Transport } from "./transport.ts";

const FORMATS = {
  csv: { mediaType: "text/csv", lineEnd: "\r\n" },
  ndjson: { mediaType: "application/x-ndjson", lineEnd: "\n" },
};

export type ExportFormat = keyof typeof FORMATS;

export async function openExport(
  transport: Transport,
  format: ExportFormat,
  request: HttpRequest,
): Promise<ReadableStream<Uint8Array>> {
  const { mediaType, lineEnd } = FORMATS[format];
  const end = randomKey();
  const search = { ...request.search, end };
  const { body } = await transport.open({ ...request, search, headers: { Accept: mediaType } });
  if (body === null) throw cutOff();
  const reader = body.getReader();
  const lastLine = end + lineEnd;
  /** The last bytes so far, which may be that line. */
  let held: Uint8Array = new Uint8Array();
  return new ReadableStream({
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      while (held.length <= lastLine.length) {
        const { done, value } = await reader.read().catch((cause: unknown) => {
          throw request.signal?.aborted ? request.signal.reason : cutOff(cause);
        });
        if (done && new TextDecoder().decode(held) !== lastLine) throw cutOff();
        if (done) return controller.close();
        held = concatenate(held, value);
      }
      const rows = held.subarray(0, -lastLine.length);
      held = held.slice(-lastLine.length);
      controller.enqueue(rows);
    },
    cancel: (reason: unknown): Promise<void> => reader.cancel(reason),
  });
}

function concatenate(first: Uint8Array, second: Uint8Array): Uint8Array {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

function cutOff(cause?: unknown): TidemarkError {
  const detail = "The export was cut off before its last row. Discard what came, and export again.";
  return new TidemarkError({ status: 0, code: "export_cut_off", detail }, { cause });
}
