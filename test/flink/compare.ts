import { isTimestamp, type SqlType } from "../../src/engine/core/types/sql-type.ts";
import type { Value } from "../../src/engine/core/types/value.ts";
import { rowWriter } from "../../src/engine/formats/output.ts";
import type { Json } from "./scenario.ts";

/** A value as the API writes it, but for the few forms that recordings write otherwise. */
export function recordedForm(value: Value, type: SqlType): Json {
  if (value === null) return null;
  if (type.kind === "INTERVAL_MONTH") return Number(value);
  if (type.kind === "INTERVAL_SECOND") return String(value);
  const written = JSON.parse(rowWriter([{ name: "x", type }], { numbers: "string" })([value])).x;
  if (type.kind === "TIME") return written.replace(/\.0+$|(?<=\.\d*[1-9])0+$/, "");
  if (!isTimestamp(type)) return written;
  const [, seconds, fraction = "", zone] = /^([^.Z]+)(?:\.(\d+))?(Z?)$/.exec(written) ?? [];
  const digits = fraction.replace(/0+$/, "");
  return `${seconds}.${digits.padEnd(3, "0")}${zone}`;
}
