// What to draw of a result: a number over time, with a line for each category, or else a bar for each category.
import type { Column, Row, Value } from "../../client/index.ts";
import { count, isNumeric, isTemporal, valueText } from "../format.ts";

const MAX_LINES = 8;
const MAX_TIMED_ROWS = 5000;

export interface Axes {
  readonly time: string | null;
  readonly category: string | null;
  /** What can be measured, the likeliest first. */
  readonly numbers: readonly string[];
}

export interface Plot {
  /** Times in seconds, or for a bar chart the bars' indexes. */
  readonly x: number[];
  readonly lines: readonly { readonly label: string; readonly y: (number | null)[] }[];
  /** The names of the bars, or null for a chart over time. */
  readonly bars: readonly string[] | null;
  /** What was left out or added up. */
  readonly notes: readonly string[];
}

/** Null if there is nothing to draw. */
export function axesOf(columns: readonly Column[], key: readonly string[] | null): Axes | null {
  const isLabel = ({ name }: Column): boolean => key?.includes(name) || /(^|_)id$/i.test(name) || /[a-z]Id$/.test(name);
  const numbers = columns.filter((it) => isNumeric(it.type) && !isLabel(it)).map(({ name }) => name);
  // In a keyed result, only a time in the key or a window bound makes an axis. Any other just describes its row.
  const times = columns.filter((it) => isTemporal(it.type) && (!key || isLabel(it) || it.name.startsWith("window_")));
  const texts = columns.filter(({ type }) => /^(STRING|VARCHAR|CHAR|BOOLEAN)/.test(type));
  const keyed = columns.filter(({ name, type }) => key?.includes(name) && !isTemporal(type));
  const time = times.at(0)?.name ?? null;
  const category = (texts.find(isLabel) ?? texts.at(0) ?? keyed.at(0))?.name ?? null;
  return numbers.length === 0 || (time ?? category) === null ? null : { time, category, numbers };
}

export function plotOf(rows: readonly Row[], { time, category }: Axes, measure: string, maxBars: number): Plot {
  return time === null ? barsOf(rows, category ?? "", measure, maxBars) : linesOf(rows, time, category, measure);
}

function barsOf(rows: readonly Row[], category: string, measure: string, maxBars: number): Plot {
  const sums = new Map<Value, number>();
  let summed = false;
  for (const row of rows) {
    const value = finite(row[measure]);
    if (value === null) continue;
    const sum = sums.get(row[category]);
    summed ||= sum !== undefined;
    sums.set(row[category], (sum ?? 0) + value);
  }
  const shown = largest(sums, maxBars);
  return {
    x: shown.map((_, i) => i),
    lines: [{ label: measure, y: shown.map(([, sum]) => sum) }],
    bars: shown.map(([name]) => valueText(name)),
    notes: [...(summed ? ["summed"] : []), ...truncationNote(shown.length, sums.size)],
  };
}

function linesOf(all: readonly Row[], time: string, category: string | null, measure: string): Plot {
  const lines = new Map<string, Map<number, number>>();
  const weights = new Map<string, number>();
  let summed = false;
  for (const row of all.slice(-MAX_TIMED_ROWS)) {
    const at = secondsOf(row[time]);
    const value = finite(row[measure]);
    if (at === null || value === null) continue;
    const label = category === null ? measure : valueText(row[category]);
    const points = lines.get(label) ?? new Map<number, number>();
    summed ||= points.has(at);
    lines.set(label, points.set(at, (points.get(at) ?? 0) + value));
    weights.set(label, (weights.get(label) ?? 0) + Math.abs(value));
  }
  // By name, so that a line keeps its colour when another overtakes it.
  const labels = largest(weights, MAX_LINES)
    .map(([label]) => label)
    .sort();
  const times = labels.flatMap((label) => [...(lines.get(label)?.keys() ?? [])]);
  const x = [...new Set(times)].sort((a, b) => a - b);
  return {
    x,
    lines: labels.map((label) => ({ label, y: x.map((at) => lines.get(label)?.get(at) ?? null) })),
    bars: null,
    notes: [
      ...(all.length > MAX_TIMED_ROWS ? [`last ${count(MAX_TIMED_ROWS)} rows`] : []),
      ...(summed ? ["summed where times are equal"] : []),
      ...truncationNote(labels.length, lines.size),
    ],
  };
}

/** Largest first. It does not sort them all, since there may be as many as rows. */
function largest<K>(sizes: ReadonlyMap<K, number>, most: number): [K, number][] {
  const best: [K, number][] = [];
  sizes.forEach((size, name) => {
    if (best.length === most && size <= best[most - 1][1]) return;
    best.splice(best.findLastIndex(([, other]) => other >= size) + 1, 0, [name, size]);
    best.length = Math.min(best.length, most);
  });
  return best;
}

function truncationNote(shown: number, all: number): string[] {
  return shown < all ? [`largest ${shown} of ${count(all)}`] : [];
}

function finite(value: Value): number | null {
  return value !== null && Number.isFinite(Number(value)) ? Number(value) : null;
}

/** A time without a zone is placed as if in UTC, so the axis reads as the rows do. */
function secondsOf(value: Value): number | null {
  if (typeof value !== "string") return null;
  return finite(Date.parse(value.includes("T") && !value.endsWith("Z") ? `${value}Z` : value) / 1000);
}
