// HOP and CUMULATE. A row is added to one slice, stored under its key and the slice's end, and a window merges its
// slices when it closes. Each firing sets a timer for the key's next window if rows remain for it, so an empty window
// costs nothing. HOP frees a slice after its last window. CUMULATE folds slices into the period's first.

import { AFTER, integerKey, leadingInteger } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import { floorMod } from "../../core/types/calendar.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { type Accumulators, AggregateHandler, valuesAt } from "../aggregate/aggregate-handler.ts";
import { MAX_BUFFERED_KEYS } from "../aggregate/group-aggregate.ts";
import { WindowKeys } from "./window-keys.ts";

type Firing = [key: string, values: Row, end: number];

/** Owns the side state of a window while it is merged. No key and slice spell it. */
const MERGED = "";

export class SliceAggregate implements Operator {
  readonly timers: Timers<Firing>;
  readonly #op: OperationOf<"sliceAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #accumulators: AggregateHandler;
  readonly #slices: MapState<Accumulators>;
  readonly #changed = new Map<
    string,
    { readonly key: string; readonly slice: string; readonly totals: Accumulators }
  >();
  /** Where rows of the slice that came last go, for as long as the watermark fires nothing of theirs. */
  #route = { from: Number.NaN, until: 0, slice: "", firstEnd: 0 };

  constructor(op: OperationOf<"sliceAggregate">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#accumulators = new AggregateHandler(op.calls, context, {
      retracts: !context.inputs[0].appendOnly,
      merges: true,
    });
    this.#slices = context.groups(0);
    this.timers = new Timers(context.groups(1));
  }

  push({ rows, weights, origins }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const end = row[this.#op.bounds.end] as number;
      if ((end !== this.#route.from || this.#context.watermark >= this.#route.until) && !this.#findRoute(end)) {
        this.#context.late(row, origins[i], 0);
        continue;
      }
      const key = this.#keys.encode(row);
      const owner = key + this.#route.slice;
      const totals = this.#changed.get(owner)?.totals ?? this.#open(key, owner, row);
      if (totals[0] + weights[i] >= 0) this.#accumulators.add(totals, row, weights[i], owner);
    }
    if (this.#changed.size > MAX_BUFFERED_KEYS) this.flush();
  }

  advance(watermark: number): void {
    if (this.timers.next > watermark) return;
    this.flush();
    this.timers.fire(watermark, (firing) =>
      this.#op.shape.kind === "HOP" ? this.#fireHop(firing) : this.#fireCumulate(firing),
    );
  }

  flush(): void {
    for (const { key, slice, totals } of this.#changed.values()) this.#slices.put(key, slice, totals);
    this.#changed.clear();
  }

  /** False when every window of the slice has fired. */
  #findRoute(sliceEnd: number): boolean {
    const { kind, size, slide, offset } = this.#op.shape;
    const { time } = this.#keys;
    const lastStart = sliceEnd - 1 - floorMod(sliceEnd - 1 - offset, kind === "HOP" ? slide : size);
    const last = lastStart + size;
    if (time.closes(last) <= this.#context.watermark) return false;
    // Windows close in the order of their ends, so the first open one can be found by halving.
    let [open, fired] = [0, Math.floor((last - sliceEnd) / slide) + 1];
    while (fired - open > 1) {
      const middle = (open + fired) >>> 1;
      if (time.closes(last - middle * slide) > this.#context.watermark) open = middle;
      else fired = middle;
    }
    const firstEnd = last - open * slide;
    const folded = kind === "CUMULATE" && firstEnd > sliceEnd;
    this.#route = {
      from: sliceEnd,
      until: time.closes(firstEnd),
      slice: integerKey(folded ? lastStart + slide : sliceEnd),
      firstEnd,
    };
    return true;
  }

  #open(key: string, owner: string, row: Row): Accumulators {
    const { slice, firstEnd } = this.#route;
    let totals = this.#slices.get(key, slice);
    if (totals === undefined) {
      totals = this.#accumulators.create();
      this.#setTimer([key, valuesAt(row, this.#op.keys), firstEnd]);
    }
    this.#changed.set(owner, { key, slice, totals });
    return totals;
  }

  #setTimer(firing: Firing): void {
    const [key, , end] = firing;
    this.timers.set(this.#keys.time.closes(end), integerKey(end) + key, firing);
  }

  #fireHop([key, values, end]: Firing): void {
    const { size, slide } = this.#op.shape;
    const merged = this.#accumulators.create();
    let remains = false;
    for (const { key: slice, value } of scan(
      this.#slices,
      key,
      integerKey(end - size) + AFTER,
      integerKey(end) + AFTER,
    )) {
      this.#accumulators.merge(merged, value, MERGED, key + slice);
      if (leadingInteger(slice) > end - size + slide) remains = true;
      else this.#free(key, slice);
    }
    this.#emit(merged, MERGED, this.#keys.of(values, end - size, end));
    this.#accumulators.clear(MERGED);
    if (remains) this.#setTimer([key, values, end + slide]);
  }

  #fireCumulate([key, values, end]: Firing): void {
    const { size, slide, offset } = this.#op.shape;
    const start = end - 1 - floorMod(end - 1 - offset, size);
    const [first, own] = [integerKey(start + slide), integerKey(end)];
    const totals = this.#slices.get(key, first) ?? this.#accumulators.create();
    const added = own === first ? undefined : this.#slices.get(key, own);
    if (added !== undefined) {
      this.#accumulators.merge(totals, added, key + first, key + own);
      this.#slices.put(key, first, totals);
      this.#free(key, own);
    }
    this.#emit(totals, key + first, this.#keys.of(values, start, end));
    if (end < start + size) this.#setTimer([key, values, end + slide]);
    else this.#free(key, first);
  }

  #emit(totals: Accumulators, owner: string, keys: Row): void {
    if (totals[0] <= 0) return;
    const row = this.#accumulators.results(totals, owner, keys);
    this.#context.check(row, 1, NO_ORIGIN, OWN);
    this.#context.emit(row, 1);
  }

  #free(key: string, slice: string): void {
    this.#slices.delete(key, slice);
    this.#accumulators.clear(key + slice);
  }
}
