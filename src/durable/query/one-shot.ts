// A one-shot SELECT: the operators of a continuous query, over scratch state, fed with what the inputs hold now.

import { type KeyEncoder, keyEncoder, sortEncoder } from "../../engine/core/key.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import type { ResultSchema } from "../../engine/core/schema.ts";
import { type Changes, encodeSegment, INSERT, Segment, weightOf } from "../../engine/core/segment/segment.ts";
import { CONTENT, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { Dataflow } from "../../engine/dataflow.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { Platform } from "../platform/platform.ts";
import type { Address } from "../rpc/delivery.ts";
import { peerAt, type ScanRange } from "../rpc/peers.ts";
import { ask, type Refusal, refusal } from "../rpc/refusal.ts";
import { ScratchState } from "../storage/scratch.ts";

/** Gives the rows, in order, as a segment. */
export async function runOnce(platform: Platform, plan: QueryPlan, inputs: readonly Address[]): Promise<string> {
  const result = new Result(plan.result);
  const state = new ScratchState(platform.sql, platform.budget, platform.tuning);
  try {
    const dataflow = new Dataflow(plan, state, {
      random: platform.random,
      emit: (changes) => result.apply(changes),
      late: () => {},
      error({ message, json }): never {
        throw refusal(
          400,
          "expression_failed",
          json === "{}" ? message : `${message} The row was ${json.slice(0, 1000)}`,
        );
      },
    });
    dataflow.begin(platform.clock.now());
    const open = new Map<number, ScanRange | null>(inputs.map((_, i) => [i, null]));
    while (open.size > 0) {
      const rank = (i: number): number =>
        plan.inputs[i].buildSide ? Number.NEGATIVE_INFINITY : dataflow.inputWatermark(i);
      const [input, range] = [...open].reduce((best, other) => (rank(other[0]) < rank(best[0]) ? other : best));
      const address = inputs[input];
      const { versioned } = plan.inputs[input];
      const { parts, next } = await ask(() => peerAt(platform.peers, address).scan(address.id, versioned, range));
      for (const part of parts) dataflow.feed(input, new Segment(part.segment));
      if (next === null) open.delete(input);
      else open.set(input, next);
    }
    dataflow.end();
  } finally {
    state.close();
  }
  const segment = encodeSegment({ rows: result.rows(), ops: null, watermarks: [], idle: false });
  if (segment.length > LIMITS.oneShotBytes) throw tooLarge();
  return segment;
}

class Result {
  readonly #schema: ResultSchema;
  readonly #identity: KeyEncoder;
  readonly #order: KeyEncoder;
  /** In order of arrival, with a gap for each row that was retracted. */
  readonly #rows: (Row | undefined)[] = [];
  readonly #places = new Map<string, number[]>();
  #count = 0;
  #size = 0;

  constructor(schema: ResultSchema) {
    const types = [...schema.columns, ...schema.hidden].map((column) => column.type);
    this.#schema = schema;
    this.#identity = keyEncoder(types);
    this.#order = sortEncoder(types, schema.order);
  }

  apply({ rows, ops }: Changes): void {
    for (const [i, row] of rows.entries()) {
      const weight = weightOf(ops?.[i] ?? INSERT);
      this.#count += weight;
      this.#size += weight * sizeOf(row, CONTENT);
      if (this.#schema.changelogMode === "updating") this.#place(row, weight);
      if (weight > 0) this.#rows.push(row);
    }
    if (this.#count > LIMITS.oneShotRows || this.#size > LIMITS.oneShotBytes) throw tooLarge();
  }

  rows(): Row[] {
    const keyed = this.#rows.filter((row) => row !== undefined).map((row) => ({ row, key: this.#order(row) }));
    keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0));
    return keyed.map(({ row }) => row.slice(0, this.#schema.columns.length));
  }

  #place(row: Row, weight: number): void {
    const identity = this.#identity(row);
    const places = this.#places.get(identity) ?? [];
    if (weight > 0) places.push(this.#rows.length);
    else for (const place of places.splice(-1)) this.#rows[place] = undefined;
    if (places.length === 0) this.#places.delete(identity);
    else this.#places.set(identity, places);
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
