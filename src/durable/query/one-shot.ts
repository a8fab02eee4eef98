// A one-shot SELECT: the operators of a continuous query, over scratch state, fed with what the inputs hold now.

import { type KeyEncoder, keyEncoder, sortEncoder } from "../../engine/core/key.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import type { ResultSchema } from "../../engine/core/schema.ts";
import { storedTypes } from "../../engine/core/schema.ts";
import { type Changes, encodeSegment, INSERT, Segment, weightOf } from "../../engine/core/segment/segment.ts";
import { CONTENT, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { runToEnd, WorkMeter } from "../../engine/core/work.ts";
import { Dataflow } from "../../engine/dataflow.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { Platform } from "../platform/platform.ts";
import type { Address } from "../rpc/address.ts";
import type { ScanRange } from "../rpc/delivery.ts";
import { Peers } from "../rpc/peers.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";
import { ScratchState } from "../storage/scratch.ts";

/** Gives the rows, in order, as a segment. */
export async function runOneShot(platform: Platform, plan: QueryPlan, inputs: readonly Address[]): Promise<string> {
  const result = new ResultCollector(plan.result);
  const meter = new WorkMeter();
  const state = new ScratchState(platform.sql, platform.budget, platform.tuning, meter);
  try {
    const dataflow = new Dataflow(plan, state, {
      meter,
      random: platform.random,
      emit: (changes) => result.apply(changes),
      late: () => {},
      error({ message, json }): never {
        const detail = json === "{}" ? message : `${message} The row was ${json.slice(0, 1000)}`;
        throw refusal(400, "expression_failed", detail);
      },
    });
    runToEnd(dataflow.begin(platform.clock.now()));
    await feedAll(dataflow, plan, inputs, new Peers(platform));
    runToEnd(dataflow.end());
  } finally {
    state.close();
  }
  const segment = encodeSegment({ rows: result.rows(), ops: null, watermarks: [], idle: false });
  if (segment.length > LIMITS.oneShotBytes) throw tooLarge();
  return segment;
}

/** Reads the inputs page by page: build sides first, and then always the one that is furthest behind in event time. */
async function feedAll(dataflow: Dataflow, plan: QueryPlan, inputs: readonly Address[], peers: Peers): Promise<void> {
  const rank = (input: number): number =>
    plan.inputs[input].buildSide ? Number.NEGATIVE_INFINITY : dataflow.inputWatermark(input);
  const unread = new Map<number, ScanRange | null>(inputs.map((_, input) => [input, null]));
  while (unread.size > 0) {
    const input = [...unread.keys()].reduce((best, other) => (rank(other) < rank(best) ? other : best));
    const { batches, next } = await peers.scan(inputs[input], plan.inputs[input].versioned, unread.get(input) ?? null);
    for (const batch of batches) runToEnd(dataflow.feed(input, new Segment(batch.segment)));
    if (next === null) unread.delete(input);
    else unread.set(input, next);
  }
}

/** Applies a changelog to rows in memory. */
class ResultCollector {
  readonly #schema: ResultSchema;
  readonly #identity: KeyEncoder;
  readonly #order: KeyEncoder;
  /** In order of arrival, with a gap for each row that was retracted. */
  readonly #rows: (Row | undefined)[] = [];
  /** For an updating result: where in `#rows` the copies of each row are. */
  readonly #indexes = new Map<string, number[]>();
  #count = 0;
  #size = 0;

  constructor(schema: ResultSchema) {
    const types = storedTypes(schema);
    this.#schema = schema;
    this.#identity = keyEncoder(types);
    this.#order = sortEncoder(types, schema.order);
  }

  apply({ rows, ops }: Changes): void {
    for (const [i, row] of rows.entries()) {
      const weight = weightOf(ops?.[i] ?? INSERT);
      this.#count += weight;
      this.#size += weight * sizeOf(row, CONTENT);
      if (this.#schema.changelogMode === "updating") this.#track(row, weight);
      if (weight > 0) this.#rows.push(row);
    }
    if (this.#count > LIMITS.oneShotRows || this.#size > LIMITS.oneShotBytes) throw tooLarge();
  }

  rows(): Row[] {
    const keyed = this.#rows.filter((row) => row !== undefined).map((row) => ({ row, key: this.#order(row) }));
    keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0));
    return keyed.map(({ row }) => row.slice(0, this.#schema.columns.length));
  }

  #track(row: Row, weight: number): void {
    const identity = this.#identity(row);
    const indexes = this.#indexes.get(identity) ?? [];
    if (weight > 0) indexes.push(this.#rows.length);
    else for (const index of indexes.splice(-1)) this.#rows[index] = undefined;
    if (indexes.length === 0) this.#indexes.delete(identity);
    else this.#indexes.set(identity, indexes);
  }
}

function tooLarge(): Refusal {
  const limits = `${LIMITS.oneShotRows} rows or ${LIMITS.oneShotBytes / 2 ** 20} MB`;
  return refusal(
    413,
    "result_too_large",
    `The result is over ${limits}. Add a LIMIT, or create a query and page through its rows.`,
  );
}
