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
