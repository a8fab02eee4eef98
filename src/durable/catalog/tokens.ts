// The records of scoped tokens. The tokens themselves are never stored.

import { LIMITS } from "../../engine/core/limits.ts";
import type { Platform } from "../platform/platform.ts";
import { refusal } from "../rpc/refusal.ts";
import type { TokenRecord } from "../rpc/worker-calls.ts";
import type { DocumentTable } from "../storage/document-table.ts";
import { storedDocument } from "../storage/documents.ts";

const PREFIX = "token/";

export class TokenStore {
  readonly #platform: Platform;
  readonly #documents: DocumentTable;

  constructor(platform: Platform, documents: DocumentTable) {
    this.#platform = platform;
    this.#documents = documents;
  }

  key(): string {
    const stored = storedDocument<string>(this.#documents, "tokenKey");
    const known = stored.get();
    if (known !== undefined) return known;
    const key = this.#platform.randomHex(32);
    this.#documents.transaction(() => stored.set(key));
    return key;
  }

  add(token: TokenRecord): void {
    this.#documents.transaction(() => {
      if (this.#documents.count(PREFIX) >= LIMITS.tokens) this.#makeRoom();
      this.#documents.set(PREFIX + token.id, token);
    });
  }

  get(id: string): TokenRecord | null {
    const token = this.#documents.get<TokenRecord>(PREFIX + id);
    return token && this.#isLive(token) ? token : null;
  }

  list(): TokenRecord[] {
    const live = this.#documents.list<TokenRecord>(PREFIX).filter((token) => this.#isLive(token));
    return live.sort((a, b) => a.createdAt - b.createdAt);
  }

  revoke(id: string): boolean {
    const existed = this.get(id) !== null;
    if (existed) this.#documents.delete(PREFIX + id);
    return existed;
  }

  #makeRoom(): void {
    const expired = this.#documents.list<TokenRecord>(PREFIX).filter((token) => !this.#isLive(token));
    if (expired.length === 0) {
      throw refusal(409, "too_many_tokens", `There are already ${LIMITS.tokens} tokens. Revoke some first.`);
    }
    for (const { id } of expired) this.#documents.delete(PREFIX + id);
  }

  #isLive({ expiresAt }: TokenRecord): boolean {
    return expiresAt === null || expiresAt > this.#platform.clock.now();
  }
}
