// Everything in the deployment at a glance, or ways to begin if there is nothing.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { backlogOf, type PolledCatalog, type PolledView, stateOf, type Traffic } from "../catalog.ts";
import { Dialog, Failure, Icon, Logo, useAction } from "../components/controls.tsx";
import { nameField, QueryList, TableList } from "../components/lists.tsx";
import { Head, List, type ListField, Stat } from "../components/page.tsx";
import { Warnings } from "../components/warnings.tsx";
import { builtOnDemo, hasDemo, removeDemo, startDemo } from "../demo.ts";
import { bytes, count, plural, rate } from "../format.ts";
import { href } from "../router.ts";

/** The others have their warnings on their own pages. */
const MOST_WARNED = 3;

const VIEW_FIELDS: readonly ListField<PolledView>[] = [
  nameField("views"),
  { label: "Columns", cell: ({ columns }) => columns.map(({ name }) => name).join(", ") },
];

export function Overview({ known }: { readonly known: PolledCatalog }): VNode {
  const { tables, queries, views } = known;
  if (tables.length + queries.length + views.length === 0) return <Welcome />;
  const stored = tables.filter(({ sink }) => !sink);
  const rates = totalRates(stored);
  const states = Map.groupBy(queries, stateOf);
  const others = [...states].filter(([state]) => state !== "running").map(([state, all]) => `${all.length} ${state}`);
  const lag = sum(queries.map(backlogOf));
  const state = sum(queries.map(({ metrics }) => metrics.stateBytes));
  return (
    <>
      <Head title="Overview">
        {hasDemo(known) && <RemoveDemo known={known} />}
        <a class="button primary" href={href("sql")}>
          <Icon name="sql" />
          Write SQL
        </a>
      </Head>
      <Warnings of={[...tables, ...queries].filter(({ warnings }) => warnings).slice(0, MOST_WARNED)} />
      <dl class="stats">
        <Stat label="Rows in" value={rate(rates)} trend={rates} note={`across ${plural(stored.length, "table")}`} />
        <Stat
          label="Queries running"
          value={`${count(states.get("running")?.length ?? 0)} of ${count(queries.length)}`}
          note={others.join(", ") || "none needs attention"}
          tone={states.has("failed") || states.has("unreachable") ? "bad" : states.has("retrying") && "warn"}
        />
        <Stat label="Lag" value={plural(lag, "row")} note={lag === 0 ? "all caught up" : "yet to be processed"} />
        <Stat
          label="Stored in tables"
          value={bytes(sum(stored.map(({ metrics }) => metrics.bytes)))}
          note={`and ${bytes(state)} of query state`}
        />
      </dl>
      <QueryList title="Queries" queries={queries} />
      <TableList tables={tables} />
      <List title="Views" items={views} fields={VIEW_FIELDS} />
    </>
  );
}

function sum(values: readonly number[]): number {
  return values.reduce((a, b) => a + b, 0);
}

/** A newer table has fewer rates, so they are lined up at the newest. */
function totalRates(all: readonly Traffic[]): number[] {
  const length = Math.max(0, ...all.map(({ rates }) => rates.length));
  return Array.from({ length }, (_, i) => sum(all.map(({ rates }) => rates.at(i - length) ?? 0)));
}

function Welcome(): VNode {
  const { busy, error, run } = useAction();
  return (
    <div class="welcome">
      <Logo />
      <h1>SQL that keeps running</h1>
      <p>Send events to a table, ask a question once, and watch the answer stay current.</p>
      <div class="ways">
        <section class="card">
          <h2>See it move</h2>
          <p>A shop that makes up 25 orders a second, with a join, a ranking and a sliding window.</p>
          <button type="button" class="primary" aria-busy={busy} onClick={() => run(startDemo)}>
            <Icon name="play" />
            Start the demo
          </button>
        </section>
        <section class="card">
          <h2>Bring a file</h2>
          <p>Drop CSV or JSON anywhere on this page, and get a table that fits it.</p>
          <a class="button" href={href("import")}>
            <Icon name="import" />
            Import a file
          </a>
        </section>
        <section class="card">
          <h2>Start from scratch</h2>
          <p>Create tables and queries in Flink's SQL, then post events over HTTP.</p>
          <a class="button" href={href("sql")}>
            <Icon name="sql" />
            Write SQL
          </a>
        </section>
      </div>
      <Failure error={error} />
    </div>
  );
}

/** One click, unless the user's own work would go too. */
function RemoveDemo({ known }: { readonly known: PolledCatalog }): VNode {
  const { busy, error, run } = useAction();
  const [isAsking, setAsking] = useState(false);
  const built = builtOnDemo(known);
  // On success this component is gone. Otherwise the dialog opens, to show the error.
  const remove = (): Promise<void> => run(removeDemo).then(() => setAsking(true));
  const confirm = (
    <button type="button" class="danger" aria-busy={busy} onClick={remove}>
      Remove it all
    </button>
  );
  return (
    <>
      <button type="button" aria-busy={busy} onClick={() => (built.length > 0 ? setAsking(true) : remove())}>
        Remove the demo
      </button>
      {isAsking && (
        <Dialog title="Remove the demo?" actions={confirm} onClose={() => setAsking(false)}>
          {built.length > 0 && <p>These are built on it, and go too, with all that reads them: {built.join(", ")}.</p>}
          <Failure error={error} />
        </Dialog>
      )}
    </>
  );
}
