// What pages are built of: a head, figures, tabs and lists.
import type { ComponentChildren, VNode } from "preact";
import { type PolledCatalog, sectionOf } from "../catalog.ts";
import { count } from "../format.ts";
import { href, type NavSection } from "../router.ts";
import { Sparkline } from "./controls.tsx";

interface HeadProps {
  readonly title: string;
  readonly badge?: VNode;
  readonly about?: ComponentChildren;
  /** Buttons. */
  readonly children?: ComponentChildren;
}

export function Head({ title, badge, about, children }: HeadProps): VNode {
  return (
    <header class="head">
      <div>
        <div class="title">
          <h1>{title}</h1>
          {badge}
        </div>
        {about && <p>{about}</p>}
      </div>
      <div class="actions">{children}</div>
    </header>
  );
}

interface StatProps {
  readonly label: string;
  readonly value: string;
  readonly note?: ComponentChildren;
  readonly trend?: readonly number[];
  readonly tone?: "warn" | "bad" | false;
}

export function Stat({ label, value, note, trend, tone }: StatProps): VNode {
  return (
    <div class={`stat ${tone || ""}`}>
      <dt>{label}</dt>
      <dd class="value">
        {value}
        {trend && <Sparkline values={trend} />}
      </dd>
      {note && <dd class="note">{note}</dd>}
    </div>
  );
}

export interface Tab {
  /** Its part of the URL. */
  readonly id: string;
  readonly label: string;
  readonly count?: number;
  readonly panel: VNode;
}

interface TabsProps {
  readonly section: NavSection;
  readonly name: string;
  readonly tabs: readonly Tab[];
  readonly open: string;
}

export function Tabs({ section, name, tabs, open }: TabsProps): VNode {
  const shown = tabs.find(({ id }) => id === open) ?? tabs[0];
  return (
    <>
      <nav class="tabs" aria-label="Parts of this page">
        {tabs.map((tab) => (
          <a key={tab.id} href={href(section, name, tab.id)} aria-current={tab === shown ? "page" : undefined}>
            {tab.label}
            {(tab.count ?? 0) > 0 && <small>{count(tab.count ?? 0)}</small>}
          </a>
        ))}
      </nav>
      <div class="panel" key={shown.id}>
        {shown.panel}
      </div>
    </>
  );
}

export interface ListField<T> {
  readonly label: string;
  /** `minor` fields give way at phone width. */
  readonly class?: "number" | "minor" | "number minor";
  cell(item: T): ComponentChildren;
}

interface ListProps<T> {
  readonly title: string;
  readonly items: readonly T[];
  readonly fields: readonly ListField<T>[];
}

export function List<T extends { readonly name: string }>({ title, items, fields }: ListProps<T>): VNode | null {
  if (items.length === 0) return null;
  return (
    <Card title={title}>
      <table class="list" aria-label={title}>
        <thead>
          <tr>
            {fields.map((field) => (
              <th key={field.label} class={field.class}>
                {field.label}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={item.name}>
              {fields.map((field) => (
                <td key={field.label} class={field.class}>
                  {field.cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}

export function Card({ title, children }: { readonly title: string; readonly children: ComponentChildren }): VNode {
  return (
    <section class="card">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** Links to tables, views and queries, with commas between. */
export function Names({ known, names }: { readonly known: PolledCatalog; readonly names: readonly string[] }): VNode {
  return (
    <>
      {names.map((name, i) => [
        i > 0 && ", ",
        <a key={name} href={href(sectionOf(known, name), name)}>
          {name}
        </a>,
      ])}
    </>
  );
}
