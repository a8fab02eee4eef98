import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import type { Row } from "../../core/types/value.ts";
import type { AggregateSpec, WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { WindowTime } from "./window-time.ts";

/** The GROUP BY keys of a window aggregate, split into the window's columns and the others. */
export class WindowKeys {
  readonly time: WindowTime;
  /** Encodes the other keys of an input row. */
  readonly encode: KeyEncoder;
  readonly #roles: readonly (string | undefined)[];

  constructor({ keys }: AggregateSpec, bounds: WindowBounds, context: OperatorContext) {
    const [{ columns, types }] = context.inputs;
    this.time = new WindowTime(bounds.clock);
    this.#roles = keys.map((key) => columns[key].window?.role);
    const others = keys.filter((_, i) => this.#roles[i] === undefined);
    this.encode = keyEncoder(types, others);
  }

  /** The keys' values, with the window's columns set to this window. */
  forWindow(values: Row, start: number, end: number): Row {
    return this.#roles.map((role, i) => {
      if (role === undefined) return values[i];
      if (role === "start") return start;
      return role === "end" ? end : this.time.windowTime(end);
    });
  }
}
