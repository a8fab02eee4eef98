// The frame around every page, and which page a route means.
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { catalog, isRefused, type PolledCatalog } from "./catalog.ts";
import { Empty, Failure } from "./components/controls.tsx";
import { DropZone } from "./components/drop-zone.tsx";
import { Sidebar } from "./components/sidebar.tsx";
import { useObservable } from "./observable.ts";
import { ImportPage } from "./pages/import.tsx";
import { Overview } from "./pages/overview.tsx";
import { QueryPage } from "./pages/query.tsx";
import { SignIn } from "./pages/sign-in.tsx";
import { SqlPage } from "./pages/sql.tsx";
import { TablePage } from "./pages/table.tsx";
import { ViewPage } from "./pages/view.tsx";
import { href, route } from "./router.ts";

const TITLES = new Map([
  ["sql", "SQL"],
  ["import", "Import"],
]);

export function App(): VNode | null {
  const known = useObservable(catalog);
  const path = useObservable(route);
  const [section, name = ""] = path;
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    document.title = [TITLES.get(section) ?? name, "Tidemark"].filter(Boolean).join(" · ");
    // The link that led here may be gone, and the keyboard focus with it.
    if (document.activeElement === document.body && known.loaded) main.current?.focus();
  }, [section, name]);

  if (isRefused(known.failure)) return <SignIn refusal={known.failure} />;
  if (!known.loaded && known.failure === null) return null;
  return (
    <div class={known.failure ? "app stale" : "app"}>
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <Sidebar known={known} path={path} />
      <main key={`${section}/${name}`} ref={main} tabIndex={-1}>
        <Failure error={known.failure} prefix="Out of touch with the service, and trying again." />
        {known.loaded && pageOf(path, known)}
      </main>
      <DropZone />
    </div>
  );
}

function pageOf([section, name = "", tab = ""]: readonly string[], known: PolledCatalog): VNode {
  if (section === "") return <Overview known={known} />;
  if (section === "sql") return <SqlPage known={known} />;
  if (section === "import") return <ImportPage known={known} into={name} />;
  const query = section === "queries" && known.queries.find((it) => it.name === name);
  if (query) return <QueryPage known={known} query={query} tab={tab} />;
  const table = section === "tables" && known.tables.find((it) => it.name === name);
  if (table) return <TablePage known={known} table={table} tab={tab} />;
  const view = section === "views" && known.views.find((it) => it.name === name);
  if (view) return <ViewPage view={view} />;
  return (
    <Empty title="Nothing is here" detail={name && `\`${name}\` does not exist. It may have been dropped.`}>
      <a class="button" href={href()}>
        Go to the overview
      </a>
    </Empty>
  );
}
