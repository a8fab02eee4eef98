// Debezium's change events, bare or wrapped in Kafka Connect's `schema` and `payload`.
import type { TableDefinition } from "../core/schema.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import { BadValue, shown, within } from "./failures.ts";
import type { Decoded, DecodedChange } from "./records.ts";
import { checkOp, physicalColumns, rowReader } from "./table.ts";
import type { ReadContext } from "./values/context.ts";
import { scaledDecimal } from "./values/debezium-decimals.ts";
import { Digits, isJsonObject, type JsonObject, NEEDS_DIGITS, parseWithDigits } from "./values/digits.ts";
import { UNAVAILABLE } from "./values/reader.ts";
import { RecordReader } from "./values/record.ts";

const CONNECT = "org.apache.kafka.connect.data";
const UNITS = new Map<unknown, Digits["unit"]>([
  ["io.debezium.time.Date", "day"],
  ["io.debezium.time.Time", "ms"],
  ["io.debezium.time.MicroTime", "us"],
  ["io.debezium.time.NanoTime", "ns"],
  ["io.debezium.time.Timestamp", "ms"],
  ["io.debezium.time.MicroTimestamp", "us"],
  ["io.debezium.time.NanoTimestamp", "ns"],
  [`${CONNECT}.Date`, "day"],
  [`${CONNECT}.Time`, "ms"],
  [`${CONNECT}.Timestamp`, "ms"],
]);
const MAX_DEPTH = 50;
const FULL_IDENTITY = "On Postgres, set REPLICA IDENTITY FULL";

export function debeziumReader(table: TableDefinition, context: ReadContext): (record: unknown) => Decoded {
  const rows = rowReader(table, context);
  const { key } = table;
  const keyColumns = physicalColumns(table).filter(({ index }) => key?.includes(index));
  const keys = new RecordReader(keyColumns, table.columns.length, "before.", { ...context, ignore: () => {} });

  function update(before: JsonObject | null, after: JsonObject): DecodedChange[] {
    for (const name in before) if (after[name] === UNAVAILABLE) after[name] = before[name] ?? UNAVAILABLE;
    const added: DecodedChange = { op: "+U", row: rows.read(after) };
    if (key === null) {
      if (before !== null) return [{ op: "-U", row: rows.read(before) }, added];
      throw new BadValue(`The update has no \`before\`. ${FULL_IDENTITY}, or give this table a PRIMARY KEY.`);
    }
    if (before === null) return [added];
    const old: Row = keys.read(before, true);
    const keyChanged = key.every((i) => old[i] !== null) && key.some((i) => !sameValue(old[i], added.row[i]));
    return keyChanged ? [{ op: "-D", row: rows.read(before, true) }, added] : [added];
  }

  return (record) => {
    const isWrapped = isJsonObject(record) && "payload" in record && !("op" in record);
    const event = isWrapped ? record.payload : record;
    if (event === null) return null;
    if (!isJsonObject(event) || typeof event.op !== "string") {
      throw new BadValue("A Debezium event has `op`, `before` and `after`. Post flattened events with no `format`.");
    }
    const schema = isWrapped ? record.schema : undefined;
    const required = (side: "before" | "after"): JsonObject => {
      const row = imageOf(event, side, schema);
      if (row !== null) return row;
      throw new BadValue(`The event has no \`${side}\`.${side === "before" ? ` ${FULL_IDENTITY}.` : ""}`);
    };
    switch (event.op) {
      case "c":
      case "r":
        return rows.read(required("after"));
      case "u":
        checkOp(table, "+U");
        return { changes: update(imageOf(event, "before", schema), required("after")) };
      case "d":
        checkOp(table, "-D");
        return { changes: [{ op: "-D", row: rows.read(required("before"), key !== null) }] };
      case "m":
        return null;
      case "t":
        throw new BadValue("A truncate event is not supported. Drop the table and create it again.");
      default:
        throw new BadValue(`Debezium's \`op\` must be "c", "r", "u" or "d". ${shown(event.op)} is not.`);
    }
  };
}

function imageOf(event: JsonObject, side: "before" | "after", schema: unknown): JsonObject | null {
  const sent = event[side] ?? null;
  // The MongoDB connector sends a document as JSON in a string.
  const image = typeof sent === "string" ? parseWithDigits(sent) : sent;
  if (image === null) return null;
  if (!isJsonObject(image)) throw new BadValue(`\`${side}\` must be an object or null.`);
  const described = fieldsOf(schema).find(({ field }) => field === side);
  if (described !== undefined) applySchema(image, described, 0);
  return image;
}

function fieldsOf(schema: unknown): JsonObject[] {
  return isJsonObject(schema) && Array.isArray(schema.fields) ? schema.fields.filter(isJsonObject) : [];
}

/** Gives decimals their scale and times their unit. Objects are changed in place. */
function applySchema(value: unknown, schema: JsonObject, depth: number): unknown {
  if (value === null || depth > MAX_DEPTH) return value;
  if (schema.name === `${CONNECT}.Decimal` && typeof value === "string") {
    return scaledDecimal(value, isJsonObject(schema.parameters) ? schema.parameters.scale : undefined);
  }
  const unit = UNITS.get(schema.name);
  if (unit !== undefined && typeof value === "number" && !Number.isSafeInteger(value)) throw NEEDS_DIGITS;
  if (unit !== undefined && (typeof value === "number" || value instanceof Digits))
    return new Digits(String(value), unit);
  const { items } = schema;
  if (Array.isArray(value))
    return isJsonObject(items) ? value.map((item) => applySchema(item, items, depth + 1)) : value;
  if (!isJsonObject(value)) return value;
  if (schema.name === "io.debezium.data.VariableScaleDecimal") return scaledDecimal(value.value, value.scale);
  for (const part of fieldsOf(schema)) {
    const name = part.field;
    if (typeof name !== "string" || !Object.hasOwn(value, name)) continue;
    try {
      value[name] = applySchema(value[name], part, depth + 1);
    } catch (error) {
      throw within(name, error);
    }
  }
  return value;
}
