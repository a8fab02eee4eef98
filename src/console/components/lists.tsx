// Queries, tables and columns as lists, the same on every page that has one.
import type { VNode } from "preact";
import type { Column } from "../../client/index.ts";
import {
  backlogOf,
  isUnreachable,
  kindOf,
  type PolledQuery,
  type PolledTable,
  stateOf,
  type Traffic,
} from "../catalog.ts";
import { bytes, count, rate, watermarkText } from "../format.ts";
import { href, type NavSection } from "../router.ts";
import { Badge, Sparkline } from "./controls.tsx";
import { List, type ListField } from "./page.tsx";

export function nameField(section: NavSection): ListField<{ readonly name: string }> {
  return { label: "Name", cell: ({ name }) => <a href={href(section, name)}>{name}</a> };
}

const RATE: ListField<Traffic> = {
  label: "Rows in",
  class: "number",
  cell: ({ rates }) => (
    <span class="trend">
      <Sparkline values={rates} />
      <span>{rate(rates)}</span>
    </span>
  ),
};

export const WATERMARK: ListField<{ readonly watermark: string | null }> = {
  label: "Watermark",
  class: "number minor",
  cell: ({ watermark }) => (watermark === null ? "–" : watermarkText(watermark).replace(/\.\d+/, "")),
};

export function QueryList({
  title,
  queries,
}: {
  readonly title: string;
  readonly queries: readonly PolledQuery[];
}): VNode {
  const fields: ListField<PolledQuery>[] = [
    nameField("queries"),
    { label: "Status", cell: (query) => <Badge status={stateOf(query)} /> },
    RATE,
    { label: "Lag", class: "number", cell: (query) => count(backlogOf(query)) },
    { label: "State", class: "number minor", cell: ({ metrics }) => bytes(metrics.stateBytes) },
    WATERMARK,
  ];
  return <List title={title} items={queries} fields={fields} />;
}

export function TableList({ tables }: { readonly tables: readonly PolledTable[] }): VNode {
  const fields: ListField<PolledTable>[] = [
    nameField("tables"),
    { label: "Kind", cell: (table) => <Badge status={isUnreachable(table) ? "unreachable" : kindOf(table)} /> },
    RATE,
    { label: "Total", class: "number", cell: ({ metrics }) => count(metrics.rowsIn) },
    { label: "Stored", class: "number minor", cell: ({ sink, metrics }) => (sink ? "–" : bytes(metrics.bytes)) },
    WATERMARK,
  ];
  return <List title="Tables" items={tables} fields={fields} />;
}

export function HolderList({ of: { holders = [] } }: { readonly of: PolledTable | PolledQuery }): VNode {
  const fields: ListField<(typeof holders)[number]>[] = [
    { label: "Name", cell: ({ name }) => name },
    { label: "Yet to read", class: "number", cell: (holder) => bytes(holder.bytes) },
  ];
  return <List title="Its log is kept for" items={holders} fields={fields} />;
}

export function ColumnList({ columns }: { readonly columns: readonly Column[] }): VNode {
  const fields: ListField<Column>[] = [
    { label: "Name", cell: ({ name }) => <code>{name}</code> },
    { label: "Type", cell: ({ type, as }) => <code>{as === undefined ? type : `${type} AS ${as}`}</code> },
  ];
  return <List title="Columns" items={columns} fields={fields} />;
}
