// Changes as Kafka messages, and the partition of each key.
import { objectWriter } from "../../engine/connectors/flink-json.ts";
import type { KafkaSink, MessagePart } from "../../engine/connectors/kafka-options.ts";
import { weightOf } from "../../engine/core/segment/segment.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { SinkChange } from "./connection.ts";

export interface Message {
  readonly key: string | null;
  /** Null is a tombstone. */
  readonly value: string | null;
}

/** Half of what a broker takes in one batch by default. */
const REQUEST_BYTES = 2 ** 19;
const ENCODER = new TextEncoder();

/** In order, as lists that each fit a request. */
export function* requestsFor(sink: KafkaSink, changes: readonly SinkChange[]): Generator<Message[]> {
  const writeKey = sink.messageKey && partWriter(sink, sink.messageKey);
  const writeValue = partWriter(sink, sink.messageValue);
  let messages: Message[] = [];
  let bytes = 0;
  for (const { op, row } of changes) {
    const message = { key: writeKey?.(row) ?? null, value: weightOf(op) > 0 ? writeValue(row) : null };
    // A UTF-16 unit takes up to three bytes.
    const most = 3 * ((message.key?.length ?? 0) + (message.value?.length ?? 0)) + 20;
    if (bytes + most > REQUEST_BYTES && messages.length > 0) {
      yield messages;
      [messages, bytes] = [[], 0];
    }
    messages.push(message);
    bytes += most;
  }
  if (messages.length > 0) yield messages;
}

/**
 * As Java's producer chooses it, from the key's 32-bit MurmurHash2. That of `kafkajs` is done in BigInt, and is slow.
 */
export function partitionOf(key: string, partitions: number): number {
  const bytes = ENCODER.encode(key);
  const words = new DataView(bytes.buffer, bytes.byteOffset);
  const stir = (value: number): number => Math.imul(value, 0x5bd1e995);
  const whole = bytes.length - (bytes.length % 4);
  let hash = 0x9747b28c ^ bytes.length;
  for (let at = 0; at < whole; at += 4) {
    const word = stir(words.getInt32(at, true));
    hash = stir(hash) ^ stir(word ^ (word >>> 24));
  }
  if (whole < bytes.length)
    hash = stir(hash ^ bytes.subarray(whole).reduceRight((rest, byte) => (rest << 8) | byte, 0));
  hash = stir(hash ^ (hash >>> 13));
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}

function partWriter({ columns }: KafkaSink, { fields, style }: MessagePart): (row: Row) => string {
  const write = objectWriter(
    fields.map(({ name, column }) => ({ name, type: columns[column].type })),
    style,
  );
  return (row) => write(fields.map(({ column }) => row[column]));
}
