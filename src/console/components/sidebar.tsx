// Links to every page. At phone width it is a bar, and the overview stands in for its lists.
import type { ComponentChildren, VNode } from "preact";
import { type PolledCatalog, stateOf } from "../catalog.ts";
import { rate } from "../format.ts";
import { useObservable } from "../observable.ts";
import { href, type NavSection } from "../router.ts";
import { setToken, token } from "../session.ts";
import { switchTheme, theme } from "../theme.ts";
import { Icon, type IconName, Logo } from "./controls.tsx";

export function Sidebar({ known, path }: { readonly known: PolledCatalog; readonly path: readonly string[] }): VNode {
  const other = useObservable(theme) === "dark" ? "light" : "dark";
  const hasToken = useObservable(token) !== null;
  const page = (icon: IconName, label: string, section?: NavSection): VNode => (
    <a href={href(section)} aria-current={path[0] === (section ?? "") ? "page" : undefined}>
      <Icon name={icon} />
      {label}
    </a>
  );
  const entry = (section: NavSection, name: string, mark: VNode, rates: readonly number[] = []): VNode => (
    <a
      key={name}
      href={href(section, name)}
      aria-current={path[0] === section && path[1] === name ? "page" : undefined}
    >
      {mark}
      <span class="name" title={name}>
        {name}
      </span>
      {(rates.at(-1) ?? 0) > 0 && <small aria-hidden="true">{rate(rates)}</small>}
    </a>
  );
  return (
    <aside class="sidebar">
      <div class="brand">
        <Logo />
        <span>Tidemark</span>
      </div>
      <nav class="pages" aria-label="Pages">
        {page("overview", "Overview")}
        {page("sql", "SQL", "sql")}
        {page("import", "Import", "import")}
      </nav>
      <div class="lists">
        <Group title="Queries">
          {known.queries.map((it) =>
            entry(
              "queries",
              it.name,
              <i class={`dot ${stateOf(it)}`} title={stateOf(it)} aria-hidden="true" />,
              it.rates,
            ),
          )}
        </Group>
        <Group title="Tables">
          {known.tables.map((it) => entry("tables", it.name, <Icon name={it.sink ? "leave" : "table"} />, it.rates))}
        </Group>
        <Group title="Views">{known.views.map((it) => entry("views", it.name, <Icon name="view" />))}</Group>
      </div>
      <footer>
        <span class="host">
          <i class={known.failure ? "dot failed" : "dot running"} />
          <span class="name">{location.host}</span>
        </span>
        {hasToken && <IconButton icon="leave" label="Forget the token" onClick={() => setToken(null)} />}
        <IconButton icon="theme" label={`Switch to the ${other} theme`} onClick={switchTheme} />
      </footer>
    </aside>
  );
}

function Group({ title, children }: { readonly title: string; readonly children: ComponentChildren[] }): VNode | null {
  if (children.length === 0) return null;
  return (
    <nav aria-label={title}>
      <h2>{title}</h2>
      {children}
    </nav>
  );
}

function IconButton({ icon, label, onClick }: { icon: IconName; label: string; onClick(): void }): VNode {
  return (
    <button type="button" class="quiet" title={label} aria-label={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}
