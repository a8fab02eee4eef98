// Saves all rows of a table or query as a CSV file. An export that is cut off saves nothing.
import type { VNode } from "preact";
import type { Handle } from "../results/live.ts";
import { Failure, useAction } from "./controls.tsx";

/** The browser needs the file's address only until the download has begun. */
const ADDRESS_MS = 60_000;

export function DownloadButton({ handle }: { readonly handle: Handle }): VNode {
  const { busy, error, run } = useAction();
  return (
    <>
      <button type="button" class="link" aria-busy={busy} onClick={() => run(() => download(handle))}>
        Download CSV
      </button>
      <Failure error={error} />
    </>
  );
}

async function download(handle: Handle): Promise<void> {
  // `Response.blob` would hide the reason for a failure.
  const reader = (await handle.export()).getReader();
  const parts: Blob[] = [];
  for (let read = await reader.read(); !read.done; read = await reader.read())
    parts.push(new Blob([read.value.slice()]));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  link.download = `${handle.name}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), ADDRESS_MS);
}
