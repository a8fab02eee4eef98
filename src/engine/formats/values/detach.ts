/** V8 copies a shorter slice anyway. */
const SHORTEST_VIEW = 13;

/** Copies a slice. In V8 a slice keeps its whole string alive, so a cached row could hold on to its whole request. */
export function detach(slice: string): string {
  return slice.length < SHORTEST_VIEW ? slice : ` ${slice}`.slice(1);
}
