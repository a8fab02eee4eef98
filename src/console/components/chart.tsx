// A result as a chart, where its columns make one.
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Column, Row } from "../../client/index.ts";
import { compact } from "../format.ts";
import { useObservable } from "../observable.ts";
import { type Axes, axesOf, type Plot, plotOf } from "../results/series.ts";
import { theme } from "../theme.ts";

const MANY_ROWS = 20_000;
const SLOW_MS = 5000;
const BAR_WIDTH = 64;
const DAY_SECONDS = 86_400;
const EXACT = new Intl.NumberFormat("en", { maximumFractionDigits: 6 });

interface ChartProps {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  readonly keyColumns: readonly string[] | null;
}

export function Chart({ columns, rows, keyColumns }: ChartProps): VNode | null {
  const axes = useMemo(() => axesOf(columns, keyColumns), [JSON.stringify([columns, keyColumns])]);
  const drawn = useThrottled(rows);
  return axes === null || rows.length === 0 ? null : <Figure axes={axes} rows={drawn} />;
}

/** A chart reads every row, so a large result's is brought up to date only every few seconds. */
function useThrottled(rows: readonly Row[]): readonly Row[] {
  const [, redraw] = useState(rows);
  const held = useRef({ rows, at: performance.now() });
  const wait = held.current.at + SLOW_MS - performance.now();
  const isSmall = Math.min(rows.length, held.current.rows.length) < MANY_ROWS;
  if (rows !== held.current.rows && (isSmall || wait <= 0)) held.current = { rows, at: performance.now() };
  useLayoutEffect(() => {
    if (rows === held.current.rows) return;
    const timer = setTimeout(() => {
      held.current = { rows, at: performance.now() };
      redraw(rows);
    }, wait);
    return () => clearTimeout(timer);
  }, [rows]);
  return held.current.rows;
}

function Figure({ axes, rows }: { readonly axes: Axes; readonly rows: readonly Row[] }): VNode {
  const [picked, setPicked] = useState("");
  const measure = axes.numbers.includes(picked) ? picked : axes.numbers[0];
  const [width, setWidth] = useState(0);
  const maxBars = Math.max(4, Math.floor(width / BAR_WIDTH) - 1);
  const plot = useMemo(() => plotOf(rows, axes, measure, maxBars), [rows, axes, measure, maxBars]);
  const parent = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot | null>(null);
  const latest = useRef(plot);
  latest.current = plot;

  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setWidth(Math.floor(contentRect.width)));
    if (parent.current) observer.observe(parent.current);
    return () => observer.disconnect();
  }, []);

  const shape = JSON.stringify([useObservable(theme), width, axes, plot.lines.map(({ label }) => label)]);
  useLayoutEffect(() => {
    if (parent.current === null || width === 0) return;
    const options = optionsOf(() => latest.current, axes.time ?? axes.category ?? "", width);
    const made = new uPlot(options, dataOf(plot), parent.current);
    chart.current = made;
    return () => made.destroy();
  }, [shape]);
  useLayoutEffect(() => chart.current?.setData(dataOf(plot)), [plot]);

  const across = [axes.time && `over ${axes.time}`, axes.category && `by ${axes.category}`].filter(Boolean).join(" ");
  return (
    <figure class="chart">
      <figcaption>
        {axes.numbers.length === 1 ? (
          <strong>{measure}</strong>
        ) : (
          <select
            aria-label="Column to draw"
            value={measure}
            onChange={(event) => setPicked(event.currentTarget.value)}
          >
            {axes.numbers.map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        )}
        <span>{[across, ...plot.notes].join(" · ")}</span>
      </figcaption>
      <div ref={parent} />
    </figure>
  );
}

function dataOf({ x, lines }: Plot): uPlot.AlignedData {
  return [x, ...lines.map(({ y }) => y)];
}

function optionsOf(plot: () => Plot, across: string, width: number): uPlot.Options {
  const style = getComputedStyle(document.body);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`);
  const isBars = plot().bars !== null;
  const axis = { stroke: colour("muted"), font: `11px ${style.fontFamily}`, ticks: { show: false } };
  const barName = (place: number): string => plot().bars?.[place] ?? "";
  const xText = isBars ? barName : isoTime;
  const barAxis: uPlot.Axis = {
    splits: () => plot().x,
    values: (_, places) => places.map((place) => shorten(barName(place), (width - 60) / places.length / 6.8)),
  };
  const timeAxis: uPlot.Axis = {
    space: 96,
    values: (_, times, _axis, _space, step) => times.map((time) => tick(time, step, times)),
  };
  return {
    width,
    height: Math.round(Math.min(Math.max(innerHeight / 4, 170), 340)),
    padding: [16, isBars ? 4 : 28, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    cursor: { y: false, x: !isBars, drag: { x: false, y: false }, points: { show: !isBars } },
    scales: {
      x: isBars ? { time: false, range: () => [-0.5, plot().x.length - 0.5] } : { range: timeRange },
      y: { range: (_, least, most) => uPlot.rangeNum(Math.min(0, least), Math.max(0, most), 0.08, true) },
    },
    axes: [
      { ...axis, ...(isBars ? barAxis : timeAxis), size: 28, gap: 10, grid: { show: false } },
      { ...axis, size: 48, grid: { stroke: colour("line"), width: 1 }, values: (_, values) => values.map(compact) },
    ],
    series: [
      { label: across, value: (_, x) => (x === null ? "" : xText(x)) },
      ...plot().lines.map(({ label }, i, all): uPlot.Series => {
        const stroke = colour(`series-${i + 1}`);
        const look: uPlot.Series = isBars
          ? { fill: stroke, width: 0, paths: uPlot.paths.bars?.({ size: [0.62, 72], radius: 0.06 }) }
          : { fill: all.length <= 3 ? `${stroke}14` : undefined, width: plot().x.length > 1000 ? 1 : 2 };
        const points = { show: () => !isBars && plot().x.length < 20, fill: stroke };
        return { ...look, label, stroke, points, spanGaps: true, value: (_, y) => (y === null ? "" : EXACT.format(y)) };
      }),
    ],
  };
}

/** uPlot would spread a single time over years. */
function timeRange(_: uPlot, first: number, last: number): uPlot.Range.MinMax {
  return first === last ? [first - 5, last + 5] : [first, last];
}

function isoTime(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, -1).replace("T", " ").replace(".000", "");
}

/** An axis label: only the part of a time that tells it from its neighbours. */
function tick(seconds: number, step: number, all: readonly number[]): string {
  const text = isoTime(seconds);
  if (step >= DAY_SECONDS) return text.slice(0, 10);
  if (step < 60) return text.slice(11);
  const spansDays = Math.floor(all[0] / DAY_SECONDS) < Math.floor(all[all.length - 1] / DAY_SECONDS);
  return text.slice(spansDays ? 5 : 11, 16);
}

function shorten(text: string, room: number): string {
  return text.length <= room ? text : `${text.slice(0, Math.max(1, Math.floor(room) - 1))}…`;
}
