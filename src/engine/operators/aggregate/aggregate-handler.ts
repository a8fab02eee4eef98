import { sortEncoder, valueEncoder } from "../../core/key.ts";
import type { MapState, ValueState } from "../../core/state.ts";
import { BOOLEAN, type SqlType } from "../../core/types/sql-type.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { AggregateUse, Aggregator } from "../../functions/aggregates/aggregate.ts";
import { aggregatorOf } from "../../functions/aggregates/registry.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import { constantValue } from "../../plan/expression.ts";
import type { AggregateCall } from "../../plan/logical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { DistinctValues, type Pass, type Seen } from "./distinct-values.ts";

/** The number of rows, and then each call's accumulator. */
export type Accumulators = [count: number, ...accumulators: Value[]];

export interface Folding {
  readonly retracts: boolean;
  readonly merges?: boolean;
  /** Rows come in their final order, so arrival need not be numbered. */
  readonly inOrder?: boolean;
  /** A group ends only when its rows have all been retracted, so its distinct values need never be listed. */
  readonly lasting?: boolean;
}

interface Call {
  /** Of its accumulator in the totals. */
  readonly place: number;
  readonly aggregator: Aggregator;
  readonly value: Evaluator;
  readonly filter: Evaluator | null;
  readonly keepsNulls: boolean;
}

interface Distinct {
  readonly calls: readonly Call[];
  readonly values: DistinctValues;
  readonly weights: number[];
}

/** A view of the groups in which each has a mark of its own, so that many maps can share one space. */
function marked<V extends Value>(groups: MapState<V>, mark: string): MapState<V> {
  return {
    get: (group, key) => groups.get(group + mark, key),
    put: (group, key, value) => groups.put(group + mark, key, value),
    delete: (group, key) => groups.delete(group + mark, key),
    range: (group, from, to, limit, backward) => groups.range(group + mark, from, to, limit, backward),
  };
}

/** The same over cells, which are quicker, but cannot list a group. */
function unlisted<V extends Value>(cells: ValueState<V>, mark: string): MapState<V> {
  return {
    get: (group, key) => cells.get(group + mark + key),
    put: (group, key, value) => cells.put(group + mark + key, value),
    delete: (group, key) => cells.delete(group + mark + key),
    range: () => [],
  };
}

/** What a call takes of a row. COUNT of several arguments takes them together. */
function subjectOf({ name, args }: AggregateCall, context: OperatorContext): { type: SqlType; evaluate: Evaluator } {
  const evaluators = args.map((arg) => context.compile(arg));
  if (name !== "COUNT" || args.length < 2)
    return { type: args.at(0)?.type ?? BOOLEAN, evaluate: evaluators.at(0) ?? (() => true) };
  const evaluate = (row: Row): Value => {
    const values = evaluators.map((each) => each(row));
    return values.includes(null) ? null : values;
  };
  return { type: { kind: "ROW", fields: args.map(({ type }) => ({ name: "", type })) }, evaluate };
}

/** An operator's aggregate calls, run together. `owner` names the side state of one group, in slots 4 and 5. */
export class AggregateHandler {
  readonly #calls: readonly Call[];
  readonly #plain: readonly Call[];
  readonly #distinct: readonly Distinct[];
  /** Some call keeps state outside its accumulator. */
  readonly hasSideState: boolean;

  constructor(calls: readonly AggregateCall[], context: OperatorContext, folding: Folding) {
    const { retracts, merges = false, inOrder = false, lasting = false } = folding;
    let maps = 0;
    const nextMark = (): string => String.fromCharCode(0x30 + maps++);
    this.#calls = calls.map((call, i): Call => {
      const use: AggregateUse = {
        args: call.args.map((arg) => ({
          type: arg.type,
          constant: constantValue(arg),
          evaluate: context.compile(arg),
        })),
        type: call.type,
        retracts,
        order: call.order.length > 0 ? sortEncoder(context.inputs[0].types, call.order) : null,
        env: context,
        side: () => marked(context.groups(4), nextMark()),
        sequence: () => context.step.sequence++,
      };
      const compile = aggregatorOf(call.name);
      const plain = compile(use);
      return {
        place: i + 1,
        aggregator: inOrder && plain.clear === undefined ? compile({ ...use, sequence: () => 0 }) : plain,
        value: subjectOf(call, context).evaluate,
        filter: call.filter && context.compile(call.filter),
        keepsNulls: call.keepsNulls,
      };
    });
    const subjects = calls.map((call) => (call.distinct ? JSON.stringify([call.args, call.keepsNulls]) : null));
    this.#plain = this.#calls.filter((_, i) => subjects[i] === null);
    this.#distinct = [...new Set(subjects.filter((subject) => subject !== null))].map((subject) => {
      const own = calls.filter((_, i) => subjects[i] === subject);
      const seen: MapState<Seen> = lasting
        ? unlisted(context.cells(5), nextMark())
        : marked(context.groups(4), nextMark());
      const encode = valueEncoder(subjectOf(own[0], context).type);
      const keepsRows = own.some((call) => call.order.length > 0);
      const values = new DistinctValues(seen, { calls: own.length, encode, retracts, merges, keepsRows });
      return { calls: this.#calls.filter((_, i) => subjects[i] === subject), values, weights: own.map(() => 0) };
    });
    this.hasSideState = maps > 0;
  }

  create(): Accumulators {
    const totals: Accumulators = [0];
    for (const { aggregator } of this.#calls) totals.push(aggregator.create());
    return totals;
  }

  add(totals: Accumulators, row: Row, weight: number, owner: string): void {
    totals[0] += weight;
    for (const call of this.#plain) {
      if (call.filter !== null && call.filter(row) !== true) continue;
      const value = call.value(row);
      if (value !== null || call.keepsNulls)
        totals[call.place] = call.aggregator.add(totals[call.place], value, weight, owner, row);
    }
    for (const { calls, values, weights } of this.#distinct) {
      const value = calls[0].value(row);
      if (value === null && !calls[0].keepsNulls) continue;
      for (let i = 0; i < calls.length; i++) {
        const { filter } = calls[i];
        weights[i] = filter === null || filter(row) === true ? weight : 0;
      }
      values.add(owner, value, weights, row, passTo(calls, totals, owner));
    }
  }

  merge(totals: Accumulators, other: Accumulators, owner: string, otherOwner: string): void {
    totals[0] += other[0];
    for (const { place, aggregator } of this.#plain)
      totals[place] = aggregator.merge(totals[place], other[place], owner, otherOwner);
    for (const { calls, values } of this.#distinct) values.merge(owner, otherOwner, passTo(calls, totals, owner));
  }

  /** A new row: `before`, and then the results. */
  results(totals: Accumulators, owner: string, before: Row = []): Row {
    const row = before.slice();
    for (let i = 0; i < this.#calls.length; i++) row.push(this.#calls[i].aggregator.result(totals[i + 1], owner));
    return row;
  }

  clear(owner: string): void {
    if (!this.hasSideState) return;
    for (const { aggregator } of this.#calls) aggregator.clear?.(owner);
    for (const { values } of this.#distinct) values.clear(owner);
  }
}

function passTo(calls: readonly Call[], totals: Accumulators, owner: string): Pass {
  return (call, value, sign, row) => {
    const { place, aggregator } = calls[call];
    totals[place] = aggregator.add(totals[place], value, sign, owner, row);
  };
}

export function valuesAt(row: Row, columns: readonly number[]): Row {
  const values: Row = new Array(columns.length);
  for (let i = 0; i < columns.length; i++) values[i] = row[columns[i]];
  return values;
}
