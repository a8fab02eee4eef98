// A plan as text: the result, then its operators as a tree, each with the state that it keeps.

import type { Expression } from "../core/expression.ts";
import type { SortKey } from "../core/key.ts";
import { type Field, isString } from "../core/types/sql-type.ts";
import { valueToText } from "../core/types/text.ts";
import { UTC } from "../core/types/time-zone.ts";
import { constantValue, isVolatile, uncast } from "./expression.ts";
import type { AggregateCall } from "./logical.ts";
import type { JoinSpec, PlanNode, QueryPlan } from "./physical.ts";

const INFIX = /^([-+*/%=<>|]+|AND|OR|LIKE|IS DISTINCT FROM)$/;
/** Aggregates that keep every value: always, and where values can be retracted. */
const LISTING = ["LISTAGG", "ARRAY_AGG"];
const CHOOSING = ["MIN", "MAX", "FIRST_VALUE", "LAST_VALUE"];

function show(typed: Expression, fields: readonly Field[], nested = false): string {
  const expression = uncast(typed);
  if (expression.kind === "column" || expression.kind === "outer") return fields[expression.index].name;
  if (expression.kind === "constant") {
    const value = constantValue(expression) ?? null;
    const text = value === null ? "NULL" : valueToText(value, expression.type, UTC);
    return value !== null && isString(expression.type) ? `'${text}'` : text;
  }
  const isInfix = INFIX.test(expression.name) && expression.args.length > 1;
  const args = expression.args.map((arg) => show(arg, fields, isInfix));
  if (!isInfix) return `${expression.name}(${args.join(", ")})`;
  return nested ? `(${args.join(` ${expression.name} `)})` : args.join(` ${expression.name} `);
}

function list(label: string, items: readonly string[]): string[] {
  return items.length > 0 ? [`${label} ${items.join(", ")}`] : [];
}

function showOrder(order: readonly SortKey[], fields: readonly Field[]): string[] {
  const keys = order.map((key) => fields[key.column].name + (key.descending ? " DESC" : ""));
  return list("order by", keys);
}

function showCall({ name, args, distinct, filter }: AggregateCall, fields: readonly Field[]): string {
  const text = `${name}(${distinct ? "DISTINCT " : ""}${args.map((arg) => show(arg, fields)).join(", ") || "*"})`;
  return filter ? `${text} FILTER (${show(filter, fields)})` : text;
}

function showMatching({ type, keys, residual }: JoinSpec, left: readonly Field[], right: readonly Field[]): string[] {
  const pairs = keys.map((key) => `${show(key.left, left)} = ${show(key.right, right)}`);
  return [type, ...list("on", pairs), ...list("where", residual ? [show(residual, [...left, ...right])] : [])];
}

function detailsOf({ operation: op, inputs, columns }: PlanNode, plan: QueryPlan): string[] {
  const [fields, right] = inputs.map((input) => plan.nodes[input].columns);
  const names = (chosen: readonly number[]): string[] => chosen.map((index) => fields[index].name);
  const details: string[] = [];
  if (op.kind === "source")
    details.push(
      plan.inputs[op.input].name,
      ...list(
        "columns",
        columns.map(({ name }) => name),
      ),
    );
  if (op.kind === "values") details.push(`${op.rows.length} rows`);
  if (op.kind === "setOperation") details.push(op.op + (op.all ? " ALL" : ""));
  if (op.kind === "unnest") details.push(show(op.collection, fields));
  if (op.kind === "calc") {
    details.push(...list("select", op.expressions?.map((each) => show(each, fields)) ?? []));
    if (op.condition) details.push(`where ${show(op.condition, fields)}`);
  }
  if ("shape" in op)
    details.push(
      `${op.shape.kind} of ${op.shape.size} ms${op.shape.slide === op.shape.size ? "" : ` by ${op.shape.slide} ms`}`,
    );
  if ("residual" in op) details.push(...showMatching(op, fields, right));
  else if ("keys" in op) details.push(...list("group by", names(op.keys)));
  if (op.kind === "thresholdJoin") {
    details.push(`where ${show(op.operands[0], fields, true)} ${op.comparison} ${show(op.operands[1], right, true)}`);
  }
  if (op.kind === "intervalJoin") details.push(`right time − left time from ${op.lower} to ${op.upper} ms`);
  if (op.kind === "topN")
    details.push(`${op.ranking} from ${op.offset + 1}${op.last === null ? "" : ` to ${op.last}`}`);
  if (op.kind === "leaderboard") details.push(`ROW_NUMBER from 1 to ${op.last}`);
  if ("partition" in op) details.push(...list("partition by", names(op.partition)));
  if ("order" in op) details.push(...showOrder(op.order, fields));
  if ("calls" in op && op.calls.length > 0) details.push(op.calls.map((call) => showCall(call, fields)).join(", "));
  return details;
}

/** Null when it keeps none. */
function stateOf({ operation: op, inputs }: PlanNode, plan: QueryPlan): string | null {
  const expiring = (what: string): string =>
    plan.stateTtl ? `${what}, until its TTL` : `${what}, grows without bound`;
  const timed = "freed as time passes";
  switch (op.kind) {
    case "source":
    case "values":
    case "union":
      return null;
    case "unnest":
    case "calc": {
      const parts = op.kind === "calc" ? [op.condition, ...(op.expressions ?? [])] : [op.collection, op.outerOn];
      const remembers = !plan.nodes[inputs[0]].appendOnly && parts.some((each) => each && isVolatile(each));
      return remembers ? expiring("what each row gave") : null;
    }
    case "window":
      return op.shape.kind === "SESSION" && !op.sliced ? timed : null;
    case "windowAggregate":
    case "sliceAggregate":
    case "sessionAggregate":
    case "windowJoin":
    case "intervalJoin":
    case "timeSort":
      return timed;
    case "aggregate": {
      const retracts = !plan.nodes[inputs[0]].appendOnly;
      const keepsValues = op.calls.some(
        ({ name, distinct }) => distinct || LISTING.includes(name) || (retracts && CHOOSING.includes(name)),
      );
      if (op.keys.length === 0) return keepsValues ? "one group and its values, grows without bound" : "one group";
      return expiring(keepsValues ? "an entry per group and value" : "an entry per group");
    }
    case "join":
      return expiring("every row of both sides");
    case "thresholdJoin":
      return expiring("every row of the left side, in order");
    case "setOperation":
      return expiring("an entry per distinct row");
    case "lookupJoin":
      return "every row of the right side, grows without bound";
    case "temporalJoin":
      return "a version per key of the right side, grows without bound";
    case "deduplicate":
    case "keepFirst":
      return expiring("an entry per key");
    case "topN":
      if (op.bounds) return timed;
      if (!plan.nodes[inputs[0]].appendOnly || op.last === null) return expiring("every row");
      return op.partition.length > 0 ? expiring("the best rows of each partition") : "the best rows";
    case "leaderboard":
      return op.partition.length > 0 ? expiring("the best rows of each partition") : "the best rows";
    case "analytic":
      return op.bounds ? timed : expiring("every row");
    case "timeOver":
      return op.calls.every(({ frame }) => frame.unit === "RANGE" && frame.start !== null)
        ? timed
        : expiring("an entry per partition");
  }
}

export function explainPlan(plan: QueryPlan): string {
  const { columns, hidden, changelogMode, key, order } = plan.result;
  const keyText = key === null ? "no key" : `key (${key.map((index) => columns[index].name).join(", ")})`;
  const lines = [[`Result: ${changelogMode}`, keyText, ...showOrder(order, [...columns, ...hidden])].join("; ")];
  const shown = new Set<number>();
  const visit = (id: number, indent: string): void => {
    const node = plan.nodes[id];
    const title = `${indent}#${id} ${node.operation.kind.replace(/^./, (first) => first.toUpperCase())}`;
    if (shown.has(id)) {
      lines.push(`${title} (shared, see above)`);
      return;
    }
    shown.add(id);
    const state = stateOf(node, plan);
    const traits = [node.appendOnly ? "append" : "updating", ...(state ? [`state: ${state}`] : [])];
    lines.push(`${[title, detailsOf(node, plan).join("; ")].filter(Boolean).join(": ")} [${traits.join("; ")}]`);
    for (const input of node.inputs) visit(input, `${indent}  `);
  };
  visit(plan.nodes.length - 1, "");
  return lines.join("\n");
}
