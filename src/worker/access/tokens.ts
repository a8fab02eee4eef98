// Scoped tokens. A token is `tm_<id>_<signature>`; the catalog stores the scopes and expiry of an id, never the token.
//
// The signature lets an isolate refuse a made-up token without asking the catalog. Its key is the catalog's random
// one, so a published token is no help in guessing ADMIN_TOKEN. It also covers ADMIN_TOKEN, so a new one ends all tokens.
//
// An isolate remembers what the catalog said of a genuine token for at most TRUST_MS, and renews that in the
// background from half that age, so a steady client never waits for the catalog.

import { orRefuse } from "../../durable/rpc/refusal.ts";
import type { TokenRecord } from "../../durable/rpc/worker-calls.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import { adminToken, type Env, type RequestContext } from "../env.ts";
import { catalogOf } from "../stubs.ts";
import { sameSecret } from "./same-secret.ts";

const TRUST_MS = 30_000;
const FORM = /^tm_([0-9a-f]{16})_[0-9a-f]{40}$/;

interface Verdict {
  readonly token: string;
  /** The ADMIN_TOKEN that the signature was checked under. */
  readonly secret: string;
  /** The catalog's last answer. */
  record: TokenRecord | null;
  /** Final, so that an answer that was under way during a revocation cannot undo it. */
  ended: boolean;
  askedAt: number;
  renewing: boolean;
}

const verdicts = new Map<string, Verdict>();
let signingKey: CryptoKey | undefined;

export function looksScoped(token: string): boolean {
  return FORM.test(token);
}

export async function issueToken(
  env: Env,
  scopes: readonly string[],
  lifetime: number | undefined,
): Promise<{ record: TokenRecord; token: string }> {
  const id = crypto.getRandomValues(new Uint8Array(8)).toHex();
  const createdAt = Date.now();
  const record = { id, scopes, createdAt, expiresAt: lifetime === undefined ? null : createdAt + lifetime };
  const token = await tokenOf(env, id);
  orRefuse(await catalogOf(env).addToken(record));
  return { record, token };
}

/** Whether there was such a token. This isolate refuses it at once, and all others within TRUST_MS. */
export async function revokeToken(env: Env, id: string): Promise<boolean> {
  const existed = orRefuse(await catalogOf(env).revokeToken(id));
  const verdict = verdicts.get(id);
  if (verdict) verdict.ended = true;
  return existed;
}

/** What the token may do, or null when it is made up, revoked or expired. */
export async function verifyToken(c: RequestContext, token: string): Promise<TokenRecord | null> {
  const id = FORM.exec(token)?.[1];
  if (id === undefined) return null;
  let verdict = verdicts.get(id);
  if (verdict?.secret !== adminToken(c.env)) {
    if (!sameSecret(token, await tokenOf(c.env, id))) return null;
    verdict = remember(id, token, adminToken(c.env));
  } else if (!sameSecret(token, verdict.token)) return null;
  if (verdict.ended) return null;

  const age = Date.now() - verdict.askedAt;
  if (age >= TRUST_MS) await renew(c.env, id, verdict);
  else if (age >= TRUST_MS / 2 && !verdict.renewing) {
    verdict.renewing = true;
    // If this fails, the request that finds the verdict too old will ask again, and report it.
    c.executionCtx.waitUntil(renew(c.env, id, verdict).catch(() => {}));
  }
  const expiresAt = verdict.record?.expiresAt ?? Number.POSITIVE_INFINITY;
  return verdict.ended || expiresAt <= Date.now() ? null : verdict.record;
}

/** Passes a stream on until its token is revoked or expires, and then breaks it off. */
export function whileValid(c: RequestContext, token: string, body: ReadableStream): ReadableStream {
  return body.pipeThrough(
    new TransformStream({
      async transform(chunk: Uint8Array, controller: TransformStreamDefaultController<Uint8Array>): Promise<void> {
        if (await verifyToken(c, token)) controller.enqueue(chunk);
        else controller.terminate();
      },
    }),
  );
}

/** A verdict that is too old to be used, so the catalog is asked next. It is there for a revocation to mark meanwhile. */
function remember(id: string, token: string, secret: string): Verdict {
  const earlier = verdicts.get(id);
  if (earlier?.secret === secret) return earlier;
  if (verdicts.size >= LIMITS.tokens) verdicts.delete(verdicts.keys().next().value ?? "");
  const verdict = { token, secret, record: null, ended: false, askedAt: Number.NEGATIVE_INFINITY, renewing: false };
  verdicts.set(id, verdict);
  return verdict;
}

async function renew(env: Env, id: string, verdict: Verdict): Promise<void> {
  const askedAt = Date.now();
  verdict.record = orRefuse(await catalogOf(env).getToken(id));
  verdict.ended ||= verdict.record === null;
  verdict.askedAt = askedAt;
  verdict.renewing = false;
}

async function tokenOf(env: Env, id: string): Promise<string> {
  if (signingKey === undefined) {
    const key = Uint8Array.fromHex(orRefuse(await catalogOf(env).tokenKey()));
    signingKey = await crypto.subtle.importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  }
  const signature = await crypto.subtle.sign("HMAC", signingKey, new TextEncoder().encode(`${id}:${adminToken(env)}`));
  return `tm_${id}_${new Uint8Array(signature, 0, 20).toHex()}`;
}
