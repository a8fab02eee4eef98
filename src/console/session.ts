// The client, and the token that it sends.
import { type ClientOptions, Tidemark } from "../client/index.ts";
import { Observable } from "./observable.ts";
import { recall, save } from "./saved.ts";

export const token = new Observable(recall("sessionStorage", "token") ?? recall("localStorage", "token"));

export function connect(options: Partial<ClientOptions> = {}): Tidemark {
  return new Tidemark({ url: location.origin, token: () => token.value, ...options });
}

/** It does not retry, so that a failure shows at once. Subscriptions reconnect all the same. */
export const client = connect({ retryMs: 0 });

export function setToken(value: string | null, outlastsTab = false): void {
  save("sessionStorage", "token", outlastsTab ? null : value);
  save("localStorage", "token", outlastsTab ? value : null);
  token.set(value);
}

const GRACE_MS = 30_000;

/** False once the tab has been hidden for a while. Requests are billed, so nothing is then polled or streamed. */
export const watched = new Observable(true);
let hiddenTimer: number | undefined;

function followVisibility(): void {
  clearTimeout(hiddenTimer);
  if (document.hidden) hiddenTimer = setTimeout(() => watched.set(false), GRACE_MS);
  else watched.set(true);
}

document.addEventListener("visibilitychange", followVisibility);
followVisibility();
