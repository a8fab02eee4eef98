// Sends a file through the client. Only XMLHttpRequest tells how much of a body has gone, so it stands in for fetch.
import { type Ingested, TidemarkError, type UploadOptions } from "../../client/index.ts";
import { client, connect } from "../session.ts";
import { lastStatement } from "../sql/script.ts";

export interface Sending extends UploadOptions {
  onProgress(sentBytes: number): void;
}

export interface Imported extends Ingested {
  readonly table: string;
}

export async function sendFile(table: string, file: Blob, { onProgress, ...options }: Sending): Promise<Imported> {
  const uploader = connect({ fetch: (url, init) => request(url, init, file, onProgress) });
  return { ...(await uploader.table(table).upload(file, options)), table };
}

/** If the file is refused, the new table is dropped, so that its definition can be corrected and tried again. */
export async function createAndSend(definition: string, file: Blob, options: Sending): Promise<Imported> {
  // SQL that does not parse (null) is sent all the same, so that the service reports the error and its position.
  const statement = lastStatement(definition);
  if (statement !== null && statement?.kind !== "createTable") throw new Error("The SQL must end in CREATE TABLE.");
  const table = (await client.sql(definition)).at(-1)?.table ?? "";
  try {
    return await sendFile(table, file, options);
  } catch (error) {
    const isRefused = error instanceof TidemarkError && !error.transient;
    if (!statement?.ifNotExists && (isRefused || options.signal?.aborted)) await dropIfEmpty(table);
    throw error;
  }
}

async function dropIfEmpty(name: string): Promise<void> {
  const table = client.table(name);
  try {
    if ((await table.describe()).metrics.rowsIn === 0) await table.drop();
  } catch {
    // The table stays, where the user can see it. The error to show is the upload's, not this one.
  }
}

function request(url: string, init: RequestInit, body: Blob, onProgress: Sending["onProgress"]): Promise<Response> {
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open("POST", url);
    for (const [name, value] of new Headers(init.headers)) xhr.setRequestHeader(name, value);
    xhr.upload.onprogress = ({ loaded }) => onProgress(loaded);
    xhr.onerror = xhr.onabort = () => reject(new Error("the connection broke"));
    xhr.onload = () => {
      const headers = { "Retry-After": xhr.getResponseHeader("Retry-After") ?? "" };
      resolve(new Response(xhr.responseText, { status: xhr.status, headers }));
    };
    init.signal?.addEventListener("abort", () => xhr.abort());
    xhr.send(body);
  });
}
