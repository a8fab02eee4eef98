// State is declared by name, as with Flink's state descriptors. Its owner lists all that it stores in one layout, and
// can open only what is listed there. state-ids.ts says which state ids each owner has.

import type { MapState, StateBackend, ValueState } from "../core/state.ts";
import type { Value } from "../core/types/value.ts";
import { Timers } from "./timers.ts";

export const SLOTS_PER_OWNER = 8;

/** A state's id, counted from its owner's first. It is stored, so a released state keeps its slot for good. */
export type StateSlot = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7;

export interface StateDescriptor<State = unknown> {
  readonly slot: StateSlot;
  readonly shape: "value" | "map" | "timers";
  /** Several users may open it, and keep their keys apart. Any other state can be opened only once. */
  readonly shared?: boolean;
  create(backend: StateBackend, stateId: number): State;
}

/** All the state of one owner. A part that many operators use, such as state TTL, brings a layout to nest in theirs. */
export interface StateLayout {
  readonly [name: string]: StateDescriptor | StateLayout;
}

export function valueState<V extends Value>(slot: StateSlot): StateDescriptor<ValueState<V>> {
  return { slot, shape: "value", create: (backend, stateId) => backend.valueState(stateId) };
}

export function mapState<V extends Value>(slot: StateSlot): StateDescriptor<MapState<V>> {
  return { slot, shape: "map", create: (backend, stateId) => backend.mapState(stateId) };
}

export function timerState<V extends Value>(slot: StateSlot): StateDescriptor<Timers<V>> {
  return { slot, shape: "timers", create: (backend, stateId) => new Timers(backend.mapState(stateId)) };
}

export function shared<State>(descriptor: StateDescriptor<State>): StateDescriptor<State> {
  return { ...descriptor, shared: true };
}

export interface NamedState {
  /** With the names of the layouts around it, as in `ttl.deadlines`. */
  readonly name: string;
  readonly descriptor: StateDescriptor;
}

/** One owner's checked layout. Declaring it touches no storage: a state reaches the backend when it is opened. */
export class DeclaredState {
  readonly bySlot = new Map<StateSlot, NamedState>();
  readonly #backend: StateBackend;
  readonly #firstId: number;
  readonly #owner: string;
  readonly #opened = new Set<StateSlot>();

  /** `owner` names it in errors. */
  constructor(backend: StateBackend, firstId: number, owner: string, layout: StateLayout) {
    this.#backend = backend;
    this.#firstId = firstId;
    this.#owner = owner;
    for (const state of flatten(layout, "")) this.#claim(state);
  }

  open<State>(descriptor: StateDescriptor<State>): State {
    const { slot } = descriptor;
    const declared = this.bySlot.get(slot);
    if (declared?.descriptor !== descriptor)
      throw new Error(`${this.#owner} opens a state in slot ${slot} that it has not declared. Add it to the layout.`);
    if (this.#opened.has(slot) && !descriptor.shared)
      throw new Error(`${this.#owner} opens the state \`${declared.name}\` twice. Declare a state for each use.`);
    this.#opened.add(slot);
    return descriptor.create(this.#backend, this.#firstId + slot);
  }

  #claim(state: NamedState): void {
    const { slot } = state.descriptor;
    const claim = `${this.#owner} declares the state \`${state.name}\` in slot ${slot}`;
    if (!Number.isInteger(slot) || slot < 0 || slot >= SLOTS_PER_OWNER)
      throw new Error(`${claim}, but its slots are 0 to ${SLOTS_PER_OWNER - 1}.`);
    const taken = this.bySlot.get(slot);
    if (taken !== undefined) throw new Error(`${claim}, which \`${taken.name}\` already has. Choose a free slot.`);
    this.bySlot.set(slot, state);
  }
}

function flatten(layout: StateLayout, prefix: string): NamedState[] {
  return Object.entries(layout).flatMap(([name, entry]) =>
    isDescriptor(entry) ? [{ name: prefix + name, descriptor: entry }] : flatten(entry, `${prefix}${name}.`),
  );
}

function isDescriptor(entry: StateDescriptor | StateLayout): entry is StateDescriptor {
  return typeof entry.create === "function";
}
