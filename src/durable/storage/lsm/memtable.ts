// The books on the slots of all spaces: which are dirty, what is unflushed, and how much memory they take.
import { pack, unpack } from "../../../engine/core/pack.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import { line, lineChars } from "./lines.ts";
import type { Runs } from "./runs.ts";
import { type LineSink, type Slot, UNKNOWN } from "./slot.ts";

/** How many blind writes are looked up, to estimate how much they all replace. */
const SAMPLES = 48;
const GOLDEN_RATIO = 0.618033988749895;

// biome-ignore lint/suspicious/noControlCharactersInRegex: these would break the line format
const NOT_A_KEY = /[\x00-\x1f\ud800-\uffff]/;

export function checkKey(key: string): void {
  if (NOT_A_KEY.test(key)) throw new Error(`The state key ${JSON.stringify(key.slice(0, 100))} is not an encoded key.`);
}

/** What a space needs of the store. */
export interface SpaceHost {
  readonly memtable: Memtable;
  /** Loads the store if need be, so call it before concluding anything from a miss in memory. */
  runs(): Runs;
  /** Call it last in any operation that added memory. It may pack, flush and evict. */
  relieve(): void;
}

export class Memtable {
  writable = false;
  heapBytes = 0;
  unflushedBytes = 0;
  unflushedChars = 0;
  dirty: Slot[] = [];
  /** The unflushed live lines, less the stored ones that they are known to replace. */
  #growth = 0;
  #blind: Slot[] = [];
  #replacedByBlind: number | null = null;

  checkWritable(): void {
    if (!this.writable) throw new Error("State can be written only in a commit.");
  }

  /** Call it before changing a slot that is not dirty. */
  touch(slot: Slot): void {
    slot.dirty = true;
    this.dirty.push(slot);
  }

  /** Fills a new, clean slot from a run. */
  load(slot: Slot, text: string): void {
    if (text !== "") {
      slot.value = unpack(text);
      slot.stored = slot.owner.prefix.length + lineChars(slot.key, text);
    }
    this.#weigh(slot, text.length);
  }

  /** The value of a slot that has no decoded one. */
  decode(slot: Slot): Value | undefined {
    if (slot.text === "") return undefined;
    slot.value = unpack(slot.text);
    this.#weigh(slot, slot.text.length);
    return slot.value;
  }

  /** Makes the dirty slots unflushed. Gives their lines for the journal, if `wanted`. */
  pack(wanted: boolean): string {
    let lines = "";
    for (const slot of this.dirty) {
      const { owner, value } = slot;
      const journalled = slot.unflushed !== 0;
      if (!journalled) checkKey(slot.key);
      if (value !== undefined) {
        slot.text = typeof value === "number" && Number.isFinite(value) ? String(value) : pack(value);
        if (!owner.isRead && typeof value === "object") slot.value = undefined;
      }
      if (wanted && (slot.text !== "" || slot.stored !== 0 || journalled)) {
        lines += line(owner.prefix + slot.key, slot.text);
      }
      this.#book(slot);
    }
    this.dirty = [];
    return lines;
  }

  /** Makes the slot's line part of a run, unless it deletes what no run has. */
  flush(slot: Slot, runs: Runs, sink: LineSink): void {
    const key = slot.owner.prefix + slot.key;
    if (slot.text !== "" || slot.stored > 0 || runs.mayHold(key)) sink(key, slot.text);
    slot.stored = Math.max(0, slot.unflushed);
    slot.unflushed = 0;
    if (slot.value === undefined) return;
    slot.bytes -= slot.text.length;
    this.heapBytes -= slot.text.length;
    slot.text = "";
  }

  afterFlush(): void {
    this.unflushedBytes = 0;
    this.unflushedChars = 0;
    this.#growth = 0;
    this.#blind = [];
    this.#replacedByBlind = null;
  }

  clear(): void {
    this.afterFlush();
    this.heapBytes = 0;
    this.dirty = [];
  }

  /** By how much the unflushed lines change the size of the live state. */
  growth(runs: Runs): number {
    this.#replacedByBlind ??= this.#sampleBlind(runs);
    return this.#growth - this.#replacedByBlind;
  }

  #sampleBlind(runs: Runs): number {
    const count = this.#blind.length;
    const samples = Math.min(count, SAMPLES);
    let chars = 0;
    for (let i = 0; i < samples; i++) {
      // One from each stretch, at a place that no period in the writes can match.
      const { owner, key } = this.#blind[Math.floor(((i + ((i * GOLDEN_RATIO) % 1)) * count) / samples)];
      const text = runs.get(owner.prefix + key, owner.group);
      if (text !== "") chars += owner.prefix.length + lineChars(key, text);
    }
    return samples === 0 ? 0 : Math.round((chars * count) / samples);
  }

  #book(slot: Slot): void {
    slot.dirty = false;
    if (slot.unflushed !== 0) {
      this.unflushedBytes -= slot.bytes;
      this.unflushedChars -= Math.abs(slot.unflushed);
      this.#growth -= Math.max(0, slot.unflushed);
    } else if (slot.stored === UNKNOWN) {
      this.#blind.push(slot);
      this.#replacedByBlind = null;
    } else this.#growth -= slot.stored;

    if (slot.text === "" && slot.stored === 0) {
      slot.unflushed = 0;
      this.heapBytes -= slot.bytes;
      slot.owner.forget(slot);
      return;
    }
    const chars = slot.owner.prefix.length + lineChars(slot.key, slot.text);
    slot.unflushed = slot.text === "" ? -chars : chars;
    this.unflushedBytes += slot.bytes;
    this.unflushedChars += chars;
    this.#growth += Math.max(0, slot.unflushed);
    this.#weigh(slot, slot.text.length);
  }

  #weigh(slot: Slot, chars: number): void {
    const change = slot.heapBytes(chars) - slot.bytes;
    slot.bytes += change;
    this.heapBytes += change;
    if (slot.unflushed !== 0) this.unflushedBytes += change;
  }
}
