// Rows in a table that draws only those in sight. A heading sorts; a click or Enter shows a row in full.
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Column, Row, Value } from "../../client/index.ts";
import { isNumeric, valueText } from "../format.ts";
import { type ColumnSort, sorter } from "../results/order.ts";
import { Dialog } from "./controls.tsx";

/** As in results.css. */
const ROW_HEIGHT = 30;
const HEAD_HEIGHT = 46;
const CHARACTER_WIDTH = 7.6;
/** The most spare pixels that one column is given. */
const MOST_SLACK = 90;
const SPARE_ROWS = 8;
const MEASURED_ROWS = 50;
const CELL_CHARACTERS = 200;
const NO_ORDER: readonly ColumnSort[] = [];

interface GridProps {
  readonly label: string;
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  /** The order until the user picks one. */
  readonly order?: readonly ColumnSort[];
  readonly newestFirst?: boolean;
  rowClass?(row: Row): string | undefined;
}

export function Grid({ label, columns, rows: given, order = NO_ORDER, newestFirst, rowClass }: GridProps): VNode {
  const [picked, setPicked] = useState<readonly ColumnSort[] | null>(null);
  const keys = picked ?? order;
  const sort = useMemo(() => sorter(columns, keys), [JSON.stringify([columns, keys])]);
  const rows = useMemo(() => {
    if (keys.length > 0) return sort(given);
    return newestFirst ? given.toReversed() : given;
  }, [given, sort, newestFirst]);

  const scroller = useRef<HTMLDivElement>(null);
  const [{ topRow, visibleRows, width }, setViewport] = useState({ topRow: 0, visibleRows: 20, width: 0 });
  const [active, setActive] = useState(0);
  const [opened, setOpened] = useState<Row | null>(null);
  const measure = (): void => {
    const { scrollTop = 0, clientHeight = 0, clientWidth = 0 } = scroller.current ?? {};
    setViewport({
      topRow: Math.floor(scrollTop / ROW_HEIGHT),
      visibleRows: Math.ceil((clientHeight - HEAD_HEIGHT) / ROW_HEIGHT),
      width: clientWidth,
    });
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    if (scroller.current) observer.observe(scroller.current);
    return () => observer.disconnect();
  }, []);

  // New rows on top must not push away what the user has scrolled to.
  const before = useRef(rows);
  useLayoutEffect(() => {
    const anchor = before.current[topRow];
    before.current = rows;
    if (!newestFirst || keys.length > 0 || !scroller.current?.scrollTop) return;
    const place = rows.indexOf(anchor, topRow);
    if (place <= topRow) return;
    scroller.current.scrollTop += (place - topRow) * ROW_HEIGHT;
    setActive(active + place - topRow);
    measure();
  }, [rows]);

  const first = Math.max(0, Math.min(topRow, rows.length - visibleRows) - SPARE_ROWS);
  const drawn = rows.slice(first, topRow + visibleRows + SPARE_ROWS);
  const widths = useWidths(columns, drawn);
  const needed = widths.reduce((a, b) => a + b, 0);
  // Columns share the spare width, up to a limit, so that a row's cells stay close enough to read together.
  const slack = Math.floor(Math.max(0, Math.min((width - needed) / columns.length, MOST_SLACK)));
  const aligns = columns.map(({ type }) => (isNumeric(type) ? "number" : undefined));

  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.target !== scroller.current || scroller.current === null) return;
    const from = Math.min(Math.max(active, topRow), topRow + visibleRows);
    const steps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: visibleRows - 1,
      PageUp: 1 - visibleRows,
      End: Infinity,
      Home: -Infinity,
    };
    const step = new Map(Object.entries({ ...steps, Enter: 0 })).get(event.key);
    if (step === undefined) return;
    event.preventDefault();
    const to = Math.max(0, Math.min(rows.length - 1, from + step));
    const least = (to + 1) * ROW_HEIGHT + HEAD_HEIGHT - scroller.current.clientHeight;
    scroller.current.scrollTop = Math.min(to * ROW_HEIGHT, Math.max(least, scroller.current.scrollTop));
    measure();
    setActive(to);
    if (step === 0) setOpened(rows[to] ?? null);
  };

  /** Clicks on a heading go from ascending to descending, and then back to the default order. */
  const cycle = (column: string): void => {
    const now = keys[0]?.column === column ? keys[0] : undefined;
    setPicked(now?.descending && picked ? null : [{ column, descending: now?.descending === false }]);
  };

  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and the keys move through its rows */}
      <section class="grid" ref={scroller} tabIndex={0} aria-label={label} onScroll={measure} onKeyDown={onKeyDown}>
        <div style={{ height: `${HEAD_HEIGHT + rows.length * ROW_HEIGHT}px` }}>
          <table
            aria-rowcount={rows.length + 1}
            style={{ width: `${needed + slack * columns.length}px`, "--slack": `${slack}px` }}
          >
            <thead>
              <tr>
                {columns.map(({ name, type }, i) => (
                  <th
                    key={name}
                    class={aligns[i]}
                    style={{ width: `${widths[i] + slack}px` }}
                    aria-sort={sortOf(keys, name)}
                  >
                    <button type="button" title={`${name} ${type}`} onClick={() => cycle(name)}>
                      <span>{name}</span>
                      {type && <small>{type}</small>}
                    </button>
                  </th>
                ))}
                <td class="rest" />
              </tr>
              <tr style={{ height: `${first * ROW_HEIGHT}px` }} />
            </thead>
            <tbody>
              {drawn.map((row, i) => (
                <tr
                  key={first + i}
                  class={rowClass?.(row)}
                  aria-rowindex={first + i + 2}
                  aria-current={first + i === active || undefined}
                  onClick={() => getSelection()?.isCollapsed && setOpened(row)}
                >
                  {columns.map(({ name }, column) => (
                    <td key={name} class={aligns[column]}>
                      {row[name] === null ? <i>NULL</i> : cellText(row[name])}
                    </td>
                  ))}
                  <td class="rest" />
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      </section>
      {opened && <RowDialog columns={columns} row={opened} onClose={() => setOpened(null)} />}
    </>
  );
}

function sortOf([key]: readonly ColumnSort[], name: string): "ascending" | "descending" | undefined {
  if (key?.column !== name) return undefined;
  return key.descending ? "descending" : "ascending";
}

function cellText(value: Value): string {
  return valueText(value).slice(0, CELL_CHARACTERS);
}

/** In pixels. A column widens for what comes into sight and never narrows, so that live rows do not jitter. */
function useWidths(columns: readonly Column[], rows: readonly Row[]): number[] {
  const widest = useRef(new Map<string, number>()).current;
  return columns.map(({ name, type }) => {
    const lengths = rows.slice(0, MEASURED_ROWS).map((row) => cellText(row[name]).length);
    const most = columns.length <= 5 ? 90 : 56;
    const wanted = Math.min(most, Math.max(4, name.length + 2, Math.min(type.length, 20) * 0.9, ...lengths));
    widest.set(name, Math.max(widest.get(name) ?? 0, Math.ceil(wanted * CHARACTER_WIDTH) + 34));
    return widest.get(name) ?? 0;
  });
}

function RowDialog({ columns, row, onClose }: { columns: readonly Column[]; row: Row; onClose(): void }): VNode {
  return (
    <Dialog title="Row" onClose={onClose}>
      <dl class="fields">
        {columns.map(({ name }) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{row[name] === null ? <i>NULL</i> : valueText(row[name])}</dd>
          </div>
        ))}
      </dl>
    </Dialog>
  );
}
