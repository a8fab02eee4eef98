import type { Row } from "../../core/types/value.ts";
import type { WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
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

  /** When the row's window closes, or null if it has. */
  admit(row: Row, origin: number): number | null {
    const closes = this.#time.closes(row[this.#end] as number);
    if (closes > this.#context.watermark) return closes;
    this.#context.late(row, origin, this.#port);
    return null;
  }
}
