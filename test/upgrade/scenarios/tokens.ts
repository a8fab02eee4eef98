// Tokens keep exactly the rights that they had.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { Scenario } from "../scenario.ts";

interface Token {
  readonly id: string;
  readonly token: string;
  readonly scopes: string[];
  readonly createdAt: string;
  readonly expiresAt: string | null;
}

const listed = ({ id, scopes, createdAt, expiresAt }: Token): object => ({ id, scopes, createdAt, expiresAt });

export const tokens: Scenario = async (api) => {
  await api.sql("CREATE TABLE guarded (n INT)");
  const issue = (scopes: string[], expiresIn?: string): Promise<Token> =>
    api.call("POST", "tokens", { scopes, expiresIn });
  const writer = await issue(["ingest:guarded"]);
  const reader = await issue(["read:guarded"], "1 d");
  const expired = await issue(["read:guarded"], "1 s");
  const revoked = await issue(["read:guarded", "ingest:guarded"]);
  await api.call("DELETE", `tokens/${revoked.id}`);

  /** The statuses of a write, a read and an administrator's call. */
  const rightsOf = async ({ token }: Token): Promise<number[]> => {
    const holder = api.withToken(token);
    const answers = [
      await holder.attempt("POST", "tables/guarded/events", [{ n: 1 }]),
      await holder.attempt("GET", "tables/guarded/rows"),
      await holder.attempt("GET", "tables"),
    ];
    return answers.map(({ status }) => status);
  };

  return async () => {
    assert.deepEqual(await rightsOf(writer), [200, 403, 403]);
    assert.deepEqual(await rightsOf(reader), [403, 200, 403]);
    assert.deepEqual(await rightsOf(revoked), [401, 401, 401]);
    await sleep(Math.max(0, Date.parse(expired.expiresAt ?? "") + 50 - Date.now()));
    assert.deepEqual(await rightsOf(expired), [401, 401, 401]);

    const all = await api.get<{ tokens: Token[] }>("tokens");
    const unexpired = all.tokens.filter(({ id }) => id !== expired.id);
    assert.deepEqual(new Set(unexpired.map(listed)), new Set([writer, reader].map(listed)));
    const revocation = await api.attempt("DELETE", `tokens/${writer.id}`);
    assert.deepEqual(await rightsOf(writer), [401, 401, 401]);
    return { revocation };
  };
};
