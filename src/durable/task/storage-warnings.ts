// What a user is told before an object's storage is full, and when it is.

import type { Tuning } from "../platform/tuning.ts";
import type { LogHolder, StorageReport } from "../rpc/reports.ts";
import type { Warning } from "../rpc/worker-calls.ts";

/** The paid plan's limit, as a multiple of the free plan's. */
const PAID_PLAN = 10;
/** These are shares of the free plan's limit. */
const FILLING = 0.5;
const HELD = 0.1;
/** An object this large is past the free plan's limit, so it must be on the paid one. */
const SURELY_PAID = 1.1;
const MOST_NAMED = 3;

/** With `named` false no reader is named, since a scoped token must not reveal which names exist. */
export function storageWarnings(name: string, storage: StorageReport, tuning: Tuning, named = true): Warning[] {
  const held = heldLogWarnings(name, storage.holders, tuning, named);
  const isPaid = storage.bytes > SURELY_PAID * tuning.freePlanBytes;
  const limit = tuning.freePlanBytes * (isPaid ? PAID_PLAN : 1);
  if (storage.bytes < FILLING * limit) return held;
  const limits = isPaid
    ? sizeText(limit)
    : `${sizeText(limit)} on Cloudflare's free plan, and ${sizeText(limit * PAID_PLAN)} on the paid one`;
  const advice = held.length > 0 ? "" : " Keep less, with a shorter `retention` or a query's `table.exec.state.ttl`.";
  const detail = `\`${name}\` stores ${sizeText(storage.bytes)}. It takes no more rows at ${limits}.${advice}`;
  return [{ code: "storage_filling", detail }, ...held];
}

export function heldLogWarnings(name: string, holders: readonly LogHolder[], tuning: Tuning, named = true): Warning[] {
  const large = holders.filter(({ bytes }) => bytes >= HELD * tuning.freePlanBytes);
  return explainHolders(name, large, named).map((detail) => ({ code: "log_held", detail }));
}

/** Says of the first few holders that keep the log from being trimmed how much they hold, and what frees it. */
export function explainHolders(name: string, holders: readonly LogHolder[], named: boolean): string[] {
  const blocking = holders.filter(({ blocksTrimming }) => blocksTrimming).slice(0, MOST_NAMED);
  return blocking.map((holder) => {
    const who = named ? `\`${holder.to.name}\`` : "A reader";
    const held = `holds ${sizeText(holder.bytes)} of the log of \`${name}\`, which no retention can trim`;
    return `${who} is ${holder.state} and ${held}. ${adviceFor(holder)}`;
  });
}

function adviceFor({ to, state }: LogHolder): string {
  if (to.kind !== "query") return "Let it take rows again, or drop the query that writes to it.";
  if (state === "behind") return "Send less until it has caught up, or drop it.";
  return state === "paused" ? "Resume it, or drop it." : "Remove the cause and resume it, or drop it.";
}

function sizeText(bytes: number): string {
  if (bytes >= 1e9) return `${Number((bytes / 1e9).toFixed(1))} GB`;
  return bytes >= 1e6 ? `${Math.round(bytes / 1e6)} MB` : `${Math.ceil(bytes / 1e3)} KB`;
}
