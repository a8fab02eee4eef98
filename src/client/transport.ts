// Requests: the address, the token, failures as errors, and retries.
import { TidemarkError, unreachable } from "./error.ts";

export interface ClientOptions {
  /** Such as `http://localhost:8787`. */
  readonly url: string | URL;
  /** A function is asked before each request, so a long subscription outlives a token. */
  readonly token?: string | null | (() => string | null | undefined | Promise<string | null | undefined>);
  /** For how long reads and ingests are retried while the service is away or overloaded. 30,000 by default. */
  readonly retryMs?: number;
  /** In place of the global one: a service binding's, for instance. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface Abortable {
  readonly signal?: AbortSignal;
}

/** A body that can be sent again. */
export type Body = string | Blob | ArrayBuffer | Uint8Array<ArrayBuffer>;

export interface HttpRequest extends Abortable {
  readonly method?: "GET" | "POST" | "DELETE";
  readonly path: string;
  readonly search?: { readonly [name: string]: string | number | boolean | bigint | undefined };
  readonly headers?: { readonly [name: string]: string };
  readonly body?: Body;
  /** How long to retry. Without it only a GET is retried, since another request may have taken effect. */
  readonly retryMs?: number;
  readonly parse?: (text: string) => unknown;
}

/** Longer than the service ever holds a request open, so only a dead connection reaches it. */
const READ_TIMEOUT_MS = 90_000;
/** Added to the timeout for each byte of a request's body, to allow for a slow link. */
const MS_PER_BYTE = 0.1;
/** Cloudflare has reset an object for passing a limit. */
const RESET_CODES = new Set(["cpu_limit", "memory_limit"]);

export class Transport {
  readonly retryMs: number;
  readonly #base: string;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    const url = new URL(options.url);
    if (!/^https?:$/.test(url.protocol)) throw new TypeError(`The url must start with http:// or https://: ${url}`);
    this.#base = url.origin + url.pathname.replace(/\/+$/, "");
    this.#options = options;
    this.retryMs = options.retryMs ?? 30_000;
  }

  async json<T>(call: HttpRequest): Promise<T> {
    return (await this.answer<T>(call)).body;
  }

  async answer<T>(call: HttpRequest): Promise<{ status: number; body: T }> {
    const repeatable = call.retryMs !== undefined || (call.method ?? "GET") === "GET";
    const timeout = repeatable ? READ_TIMEOUT_MS + sizeOf(call.body) * MS_PER_BYTE : null;
    let deadline: number | undefined;
    const retryMs = call.retryMs ?? this.retryMs;
    let resets = 0;
    for (let failures = 0; ; failures++) {
      try {
        return await this.#attempt<T>(call, timeout);
      } catch (error) {
        if (!repeatable || !(error instanceof TidemarkError) || !error.transient) throw error;
        // After a second reset the request itself is the likely cause, and each attempt breaks off others' work too.
        if (RESET_CODES.has(error.code) && ++resets > 1 && Number.isFinite(retryMs)) throw error;
        deadline ??= Date.now() + retryMs;
        const delay = backoff(failures, error);
        if (Date.now() + delay > deadline) throw error;
        await sleep(delay, call.signal);
      }
    }
  }

  /** One attempt, whose answer has a status of 2xx and is yet to be read. */
  async open({ method = "GET", path, search = {}, headers: given, body, signal }: HttpRequest): Promise<Response> {
    const url = new URL(this.#base + path);
    for (const [name, value] of Object.entries(search)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    const { token: source, fetch: send = fetch } = this.#options;
    const token = typeof source === "function" ? await source() : source;
    // Made here, so that a header that cannot be sent is not taken for a network failure.
    const headers = new Headers(token ? { ...given, Authorization: `Bearer ${token}` } : given);
    const response = await this.reach(() => send(url.href, { method, headers, body, signal }), signal);
    if (response.ok) return response;
    const text = await this.reach(() => response.text(), signal);
    throw TidemarkError.fromAnswer(response.status, text, response.headers.get("Retry-After"));
  }

  /** Runs a network operation. A failure becomes the signal's reason if that has aborted, or else `unreachable`. */
  async reach<T>(step: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    try {
      signal?.throwIfAborted();
      return await step();
    } catch (cause) {
      throw signal?.aborted ? signal.reason : unreachable(this.#base, cause);
    }
  }

  /** A signal that aborts when `outer` does, or with `unreachable` when `feed` has not been called for `millis`. */
  watchdog(millis: number | null, outer: AbortSignal | undefined): Watchdog {
    const controller = new AbortController();
    const follow = (): void => controller.abort(outer?.reason);
    const expire = (): void => controller.abort(unreachable(this.#base, "the connection went silent"));
    let timer: ReturnType<typeof setTimeout> | undefined;
    const disarm = (): void => {
      if (timer !== undefined) clearTimeout(timer);
    };
    const feed = (): void => {
      disarm();
      if (millis !== null) timer = setTimeout(expire, millis);
    };
    if (outer?.aborted) follow();
    outer?.addEventListener("abort", follow);
    feed();
    const release = (): void => {
      disarm();
      outer?.removeEventListener("abort", follow);
    };
    return { signal: controller.signal, feed, release };
  }

  async #attempt<T>(call: HttpRequest, timeout: number | null): Promise<{ status: number; body: T }> {
    const { signal, release } = this.watchdog(timeout, call.signal);
    try {
      const response = await this.open({ ...call, signal });
      const { status } = response;
      const text = await this.reach(() => response.text(), signal);
      try {
        return { status, body: (call.parse ?? JSON.parse)(status === 204 ? "null" : text) };
      } catch {
        throw TidemarkError.fromAnswer(status, text);
      }
    } finally {
      release();
    }
  }
}

export interface Watchdog {
  readonly signal: AbortSignal;
  feed(): void;
  release(): void;
}

function sizeOf(body: Body | undefined): number {
  if (body === undefined) return 0;
  if (typeof body === "string") return body.length;
  return "size" in body ? body.size : body.byteLength;
}

/** From 0.1 s to 5 s, spread so that clients do not come back together, and never before Retry-After. */
export function backoff(failures: number, error?: TidemarkError): number {
  // A proxy's 429 may have no Retry-After, and still must not be retried at once.
  const seconds = error?.retryAfter ?? (error?.status === 429 ? 1 : 0);
  return seconds * 1000 + Math.min(100 * 2 ** failures, 5000) * (0.5 + Math.random() / 2);
}

export function sleep(millis: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, millis);
    signal?.addEventListener("abort", abort, { once: true });
  });
}

/** A name or id as one segment of a path. */
export function segment(name: string): string {
  // An empty segment, `.` or `..` would lead to another route. URL parsing resolves the dots even when escaped.
  if (/^\.{0,2}$/.test(name)) throw new TypeError(`${JSON.stringify(name)} cannot be used as a name.`);
  return encodeURIComponent(name);
}

/** Not `randomUUID`, which a page served over plain HTTP lacks. */
export function randomKey(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join("-");
}
