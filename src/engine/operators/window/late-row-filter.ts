import type { Row } from "../../core/types/value.ts";
import type { WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { timeAt } from "../../runtime/rows.ts";
import { WindowTime } from "./window-time.ts";

/** Lets through the rows of one input whose window is still open, and reports the others as late. */
export class LateRowFilter {
  readonly #end: number;
  readonly #time: WindowTime;
  readonly #context: OperatorContext;
  readonly #port: number;

  constructor({ end, clock }: WindowBounds, context: OperatorContext, port = 0) {
    this.#end = end;
    this.#time = new WindowTime(clock);
    this.#context = context;
    this.#port = port;
  }

  /** Gives the watermark at which the row's window closes, or null if the row is late. */
  admit(row: Row, origin: number): number | null {
    const closesAt = this.#time.closesAt(timeAt(row, this.#end));
    if (closesAt > this.#context.watermark) return closesAt;
    this.#context.reportLate(row, origin, this.#port);
    return null;
  }
}
