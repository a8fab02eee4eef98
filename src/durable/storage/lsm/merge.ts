// Compaction: which runs to merge, and one bounded piece of a merge. A merge is stored between its pieces, so it
// goes on after a restart, and it frees its inputs as it passes them, so it needs little spare room.
import { END } from "../../../engine/core/state.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { MergedCursor, RunCursor } from "./cursor.ts";
import { ENTRY, groupOf, isFloor, line, packFloor, unpackFloor } from "./lines.ts";
import type { Pages } from "./pages.ts";
import { emptyRun, type Run, RunWriter } from "./run.ts";

/** All runs are merged once this much of them is deleted or overwritten. */
const GARBAGE_SHARE = 0.4;
/** Runs are of like size up to this ratio. */
const SIZE_RATIO = 2;
/** A piece ends with its section, or after reading this many sections' worth of mostly garbage. */
const READ_SECTIONS = 2;

export interface Merge {
  /** Newest first. */
  readonly inputs: Run[];
  readonly output: Run;
  /** The last key that was passed, or END once there is no other. */
  after: string;
  /** For each input, and last for the output: its lines below this key lie under a floor. */
  readonly floors: string[];
}

/** State is a stack of these, newest first. */
export type Layer = Run | Merge;

export function isMerge(layer: Layer): layer is Merge {
  return "inputs" in layer;
}

export function runsOf(layer: Layer): Run[] {
  return isMerge(layer) ? layer.inputs : [layer];
}

/** Keys below this are read from the output, and the others from the inputs. A group is never split. */
export function boundaryOf(merge: Merge): string {
  return groupOf(merge.after);
}

export function sum(runs: readonly Run[], field: "chars" | "growth"): number {
  return runs.reduce((total, run) => total + run[field], 0);
}

/** Replaces the runs that are due by a merge of them. Says whether there were any. */
export function startMerge(layers: Layer[], tuning: Tuning): boolean {
  const [from, count] = dueRuns(layers, tuning);
  if (count === 0) return false;
  const inputs = layers.slice(from, from + count).flatMap(runsOf);
  layers.splice(from, count, { inputs, output: emptyRun(), after: "", floors: new Array(count + 1).fill("") });
  return true;
}

function dueRuns(layers: readonly Layer[], tuning: Tuning): [from: number, count: number] {
  const runs = layers.flatMap(runsOf);
  const wasteful = sum(runs, "growth") < sum(runs, "chars") * (1 - GARBAGE_SHARE);
  if (wasteful && !layers.some(isMerge)) return [0, layers.length];
  for (let from = 0; from < layers.length; from++) {
    let largest = 0;
    let count = 0;
    for (const layer of layers.slice(from)) {
      if (isMerge(layer) || (count > 0 && layer.chars > largest * SIZE_RATIO)) break;
      largest = Math.max(largest, layer.chars);
      count++;
    }
    if (count >= tuning.mergeWidth) return [from, count];
  }
  return [0, 0];
}

/** Does one piece, and gives the characters read. Nothing is older than the `oldest` merge, so it keeps no deletion. */
export function advanceMerge(pages: Pages, tuning: Tuning, merge: Merge, oldest: boolean): number {
  const { inputs, output, floors } = merge;
  const span = { from: `${merge.after}\0`, to: END, backward: false, keep: false };
  const cursors = inputs.map((run, age) => new RunCursor(pages, run, age, span));
  const lines = new MergedCursor(cursors, false);
  const writer = new RunWriter(pages, tuning, output, sum(inputs, "chars"), merge.after);
  const sections = output.sections.length;
  const maxChars = READ_SECTIONS * tuning.sectionChars;
  let chars = 0;
  let key = "";
  let cursor = lines.next();
  while (cursor !== undefined && output.sections.length === sections && chars < maxChars) {
    key = cursor.key;
    const floor = isFloor(key);
    if (!floor && key >= floors[cursor.age] && !(cursor.deleted && (oldest || key < floors[inputs.length]))) {
      writer.add(key, cursor.line);
    }
    for (; cursor?.key === key; cursor = lines.next()) {
      chars += cursor.chars;
      if (floor) raiseFloors(floors, cursor);
    }
    if (floor && !oldest) writer.add(key, line(key, packFloor(floors[inputs.length].slice(key.length))));
  }
  writer.endSection();
  merge.after = cursor === undefined ? END : detached(key);
  freePassed(pages, merge);
  return chars;
}

function raiseFloors(floors: string[], cursor: RunCursor): void {
  const floor = detached(groupOf(cursor.key) + ENTRY + unpackFloor(cursor.value));
  for (let age = cursor.age + 1; age < floors.length; age++) if (floors[age] < floor) floors[age] = floor;
}

function freePassed(pages: Pages, merge: Merge): void {
  const boundary = boundaryOf(merge);
  for (const { sections, bound } of merge.inputs) {
    while (sections.length > 0 && (sections[1]?.start ?? bound) <= boundary) {
      pages.free(sections[0].head);
      sections.shift();
    }
  }
}
