// How an updating relation's rows differed at an earlier point, worked out from the log since then. It is kept
// between pages, so each reads only what is new. To bound its memory it covers only a window of positions.

import { INSERT, Segment, weightOf } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { END } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Source } from "../serving/source.ts";

const WINDOW_BYTES = 3 * 1024 * 1024;
const DIFFERENCE_BYTES = 200;
/** In the whole isolate. */
const KEPT = 3;

export interface Difference {
  readonly position: string;
  /** As in the first change since. If the position had a row then, that change retracted it. */
  readonly row: Row;
  /** How many more rows the position has now. */
  gained: number;
}

let recent: Undo[] = [];

export class Undo {
  /** The window ends below this position. */
  to = END;
  /** In order. */
  differences: Difference[] = [];
  readonly #source: Source;
  readonly #at: number;
  #from: string;
  #next: number;
  #byPosition = new Map<string, Difference>();
  #bytes = 0;

  private constructor(source: Source, at: number, from: string) {
    this.#source = source;
    this.#at = at;
    this.#from = from;
    this.#next = at;
  }

  /** Up to date, with a window that holds `from`. */
  static of(source: Source, at: number, from: string, windowBytes = WINDOW_BYTES): Undo {
    if (at === source.log.end) return new Undo(source, at, from);
    const kept = recent.find((undo) => undo.#source === source && undo.#at === at && undo.#holds(from));
    const undo = kept ?? new Undo(source, at, from);
    recent = recent.filter((other) => other !== undo).slice(0, KEPT - 1);
    undo.#catchUp(from, windowBytes);
    recent.unshift(undo);
    return undo;
  }

  static forget(source: Source, at?: number): void {
    recent = recent.filter((undo) => undo.#source !== source || (at !== undefined && undo.#at !== at));
  }

  #holds(position: string): boolean {
    return position >= this.#from && position < this.to;
  }

  #catchUp(from: string, windowBytes: number): void {
    const { log, current } = this.#source;
    if (this.#next === log.end) return;
    for (; this.#next < log.end; this.#next++) {
      const { rows, ops } = new Segment(log.entry(this.#next).text).changes();
      for (const [i, row] of rows.entries()) {
        const position = current.positionOf(row);
        if (!this.#holds(position)) continue;
        const difference = this.#byPosition.get(position) ?? this.#add({ position, row, gained: 0 });
        difference.gained += weightOf(ops?.[i] ?? INSERT);
      }
      if (this.#bytes > windowBytes) this.#narrow(from, windowBytes / 2);
    }
    this.differences.sort(byPosition);
  }

  #add(difference: Difference): Difference {
    this.#byPosition.set(difference.position, difference);
    this.differences.push(difference);
    this.#bytes += DIFFERENCE_BYTES + difference.position.length + 2 * sizeOf(difference.row, JSON_CHARS);
    return difference;
  }

  #narrow(from: string, bytes: number): void {
    const ahead = this.differences.filter(({ position }) => position >= from).sort(byPosition);
    this.#from = from;
    this.differences = [];
    this.#byPosition = new Map();
    this.#bytes = 0;
    for (const difference of ahead) {
      if (this.#bytes > bytes) {
        this.to = difference.position;
        return;
      }
      this.#add(difference);
    }
  }
}

function byPosition(a: Difference, b: Difference): number {
  return a.position < b.position ? -1 : 1;
}
