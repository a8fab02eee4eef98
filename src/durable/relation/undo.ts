// How an updating relation's rows differed at an earlier segment, worked out from the log since then. A snapshot's
// pages reuse it, so each reads only the changes that are new. To bound its memory it covers only a window of row
// positions, and the log is read again for the next window.

import { INSERT, Segment, weightOf } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { END } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Changelog } from "./changelog.ts";
import type { CurrentRows } from "./current-rows.ts";

const WINDOW_BYTES = 3 * 1024 * 1024;
const DIFFERENCE_BYTES = 200;
/** How many windows the whole isolate keeps. */
const CACHED_WINDOWS = 3;

interface UndoSource {
  readonly log: Changelog;
  readonly current: CurrentRows;
}

export interface Difference {
  readonly position: string;
  /** The row of the first change at this position since the snapshot. If the snapshot has a row there, it is this. */
  readonly row: Row;
  /** How many more rows the position has now than in the snapshot. */
  gained: number;
}

let recent: UndoWindow[] = [];

export class UndoWindow {
  /** The window ends below this position. */
  to = END;
  /** In order of position. */
  differences: Difference[] = [];
  readonly #source: UndoSource;
  readonly #at: number;
  #from: string;
  /** The first segment that has not been read yet. */
  #next: number;
  #byPosition = new Map<string, Difference>();
  #bytes = 0;

  private constructor(source: UndoSource, at: number, from: string) {
    this.#source = source;
    this.#at = at;
    this.#from = from;
    this.#next = at;
  }

  /** A window on the snapshot as of segment `at` that holds the position `from`, and is up to date with the log. */
  static of(source: UndoSource, at: number, from: string, windowBytes = WINDOW_BYTES): UndoWindow {
    if (at === source.log.end) return new UndoWindow(source, at, from);
    const kept = recent.find((undo) => undo.#source === source && undo.#at === at && undo.#holds(from));
    const undo = kept ?? new UndoWindow(source, at, from);
    recent = recent.filter((other) => other !== undo).slice(0, CACHED_WINDOWS - 1);
    undo.#catchUp(from, windowBytes);
    recent.unshift(undo);
    return undo;
  }

  static forget(source: UndoSource, at?: number): void {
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

  /** Drops the positions before `from`, and ends the window where it passes `bytes`. */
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
