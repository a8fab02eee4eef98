// The manifest as JSON in a journal record. These field names are part of the stored format.
import { type Compaction, isCompaction, type Level, type Manifest, type SortedRun } from "./manifest.ts";

export interface StoredManifest {
  layers: (StoredRun | StoredCompaction)[];
  allocation: { next: number; free: number[] };
}

interface StoredRun {
  sections: { start: string; head: number }[];
  bound: string;
  chars: number;
  growth: number;
  hasFloors: boolean;
}

interface StoredCompaction {
  inputs: StoredRun[];
  output: StoredRun;
  after: string;
  floors: string[];
}

export function encodeManifest({ levels, allocation }: Manifest): StoredManifest {
  return {
    layers: levels.map((level) => (isCompaction(level) ? encodeCompaction(level) : encodeRun(level))),
    allocation: { next: allocation.next, free: allocation.free },
  };
}

export function decodeManifest({ layers, allocation }: StoredManifest): Manifest {
  return {
    levels: layers.map((stored): Level => ("inputs" in stored ? decodeCompaction(stored) : decodeRun(stored))),
    allocation: { next: allocation.next, free: allocation.free },
  };
}

function encodeRun(run: SortedRun): StoredRun {
  return {
    sections: run.files.map(({ lowerBound, headPage }) => ({ start: lowerBound, head: headPage })),
    bound: run.upperBound,
    chars: run.chars,
    growth: run.liveCharsDelta,
    hasFloors: run.hasRangeTombstones,
  };
}

function decodeRun(stored: StoredRun): SortedRun {
  return {
    files: stored.sections.map(({ start, head }) => ({ lowerBound: start, headPage: head })),
    upperBound: stored.bound,
    chars: stored.chars,
    liveCharsDelta: stored.growth,
    hasRangeTombstones: stored.hasFloors,
  };
}

function encodeCompaction({ inputs, output, lastKey, deletedBelow }: Compaction): StoredCompaction {
  return { inputs: inputs.map(encodeRun), output: encodeRun(output), after: lastKey, floors: deletedBelow };
}

function decodeCompaction({ inputs, output, after, floors }: StoredCompaction): Compaction {
  return { inputs: inputs.map(decodeRun), output: decodeRun(output), lastKey: after, deletedBelow: floors };
}
