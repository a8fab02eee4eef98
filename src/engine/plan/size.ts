// The limits on a plan's size. Views and WITH tables are inlined, so short SQL can make a huge plan.

import { type Position, SqlError } from "../core/errors.ts";
import type { Expression } from "../core/expression.ts";
import { LIMITS } from "../core/limits.ts";
import { type LogicalNode, walk } from "./logical.ts";
import type { QueryPlan } from "./physical.ts";
import { expressionsOf } from "./references.ts";

/** Rewriting merges and drops nodes, so a logical plan may start out larger than a physical one may be. */
const MAX_LOGICAL_NODES = 4 * LIMITS.planNodes;

export function tooLarge(at?: Position): SqlError {
  const message = `With its views and WITH tables written out, the query has over ${LIMITS.planNodes} parts or is nested too deeply.`;
  return new SqlError("sql_limit", `${message} Make a part of it a materialized view.`, at);
}

export function checkLogicalSize(root: LogicalNode): void {
  // The depth is measured level by level, since the plan may be too deep to recurse through.
  let level = new Set([root]);
  for (let depth = 0; level.size > 0; depth++) {
    if (depth === LIMITS.planDepth) throw tooLarge();
    level = new Set([...level].flatMap(({ inputs }) => inputs));
  }
  if (walk(root).size > MAX_LOGICAL_NODES) throw tooLarge();
}

/** About the bytes that each part of a plan takes while it is planned, with the copies that rewriting makes of it. */
const BYTES = { call: 230, reference: 80, constant: 130, column: 80, passedColumn: 16, keptColumn: 23 } as const;
/** The least that a part of an expression takes as JSON. */
const PART_CHARS = 40;

/** The memory that planning one statement takes. What several nodes share counts once. */
export class PlanSize {
  #counted = new WeakSet<object>();
  #bytes = 0;
  /** The part of `#bytes` that is in finished plans. */
  #keptBytes = 0;

  /** Counts what is new in the node and below it, and refuses the statement if that is too much. */
  add(root: LogicalNode): void {
    const pending = [root];
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (!this.#isNew(node)) continue;
      const { op, inputs, columns } = node;
      for (const input of inputs) pending.push(input);
      if (this.#isNew(columns)) this.#bytes += columns.length * columnBytes(node);
      if (this.#isNew(op)) for (const expression of expressionsOf(op)) this.#addExpression(expression);
    }
    checkBytes(this.#bytes);
  }

  /** A plan is stored as JSON, which shares nothing. Refuses a node that would not fit after `chars` of other nodes. */
  checkAsText({ op }: LogicalNode, chars: number): void {
    let bytes = this.#keptBytes + chars;
    const visit = (part: Expression): void => {
      bytes += PART_CHARS + (part.kind === "constant" ? part.packed.length : 0);
      checkBytes(bytes);
      if (part.kind === "call") part.args.forEach(visit);
    };
    expressionsOf(op).forEach(visit);
  }

  /** Ends one query. A STATEMENT SET holds its plan while the next is planned, but not the nodes that it came from. */
  keep(plan: QueryPlan): void {
    const columns = [...plan.inputs, ...plan.nodes].reduce((sum, part) => sum + part.columns.length, 0);
    this.#keptBytes += JSON.stringify(plan).length + columns * BYTES.keptColumn;
    this.#bytes = this.#keptBytes;
    this.#counted = new WeakSet();
  }

  #addExpression(expression: Expression): void {
    if (expression.kind !== "call") this.#bytes += BYTES[expression.kind === "constant" ? "constant" : "reference"];
    else if (this.#isNew(expression)) {
      this.#bytes += BYTES.call;
      for (const arg of expression.args) this.#addExpression(arg);
    }
  }

  #isNew(part: object): boolean {
    if (this.#counted.has(part)) return false;
    this.#counted.add(part);
    return true;
  }
}

/** A scan or a projection makes its columns. Other nodes mostly list their inputs' columns again. */
function columnBytes({ op }: LogicalNode): number {
  return op.kind === "scan" || op.kind === "project" ? BYTES.column : BYTES.passedColumn;
}

function checkBytes(bytes: number): void {
  if (bytes <= LIMITS.planBytes) return;
  const message = `With its views and WITH tables written out, the statement takes over ${LIMITS.planBytes / 2 ** 20} MB to plan.`;
  throw new SqlError("sql_limit", `${message} Make a part of it a materialized view, or split a STATEMENT SET.`);
}
