// A continuous query: how it is doing, and what it gives.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { isUnreachable, lagOf, type PolledCatalog, type PolledQuery, refresh, stateOf } from "../catalog.ts";
import { Badge, Failure, Icon, Progress, useAction } from "../components/controls.tsx";
import { DropButton } from "../components/drop-button.tsx";
import { HolderList } from "../components/lists.tsx";
import { Head, Names, Stat, type Tab, Tabs } from "../components/page.tsx";
import { Warnings } from "../components/warnings.tsx";
import { bytes, count, isFinal, plural, rate, watermarkText } from "../format.ts";
import { Changelog } from "../panels/changelog.tsx";
import { PlanPanel, usePlan } from "../panels/plan.tsx";
import { LiveRows } from "../panels/rows.tsx";
import { Errors, LateRows } from "../panels/side-outputs.tsx";
import { orderOfPlan } from "../results/order.ts";
import { whyQueryIsEmpty } from "../results/why-empty.ts";
import { client } from "../session.ts";

interface QueryProps {
  readonly known: PolledCatalog;
  readonly query: PolledQuery;
}

export function QueryPage({ known, query, tab }: QueryProps & { readonly tab: string }): VNode {
  const { name, status, metrics, target, inputs } = query;
  const handle = useMemo(() => client.query(name), [name]);
  const plan = usePlan(query, known.failure === null);
  const { busy, error, run } = useAction();
  const isStopped = status === "paused" || stateOf(query) === "failed";
  const toggle = (): Promise<void> => run(() => (isStopped ? handle.resume() : handle.pause()).then(refresh));

  const inputTables = known.tables.filter((it) => inputs.some((input) => input.name === it.name));
  const emptyInputs = inputTables.filter((it) => it.metrics.rowsIn === 0).map((it) => it.name);
  const why = whyQueryIsEmpty(query, plan.text, emptyInputs);
  const order = orderOfPlan(plan.text, query.columns);
  const tabs: Tab[] = [
    { id: "rows", label: "Rows", panel: <LiveRows handle={handle} of={query} order={order} why={why} charted /> },
    { id: "changelog", label: "Changelog", panel: <Changelog handle={handle} of={query} total={metrics.rowsOut} /> },
    { id: "plan", label: "Plan", panel: <PlanPanel known={known} query={query} plan={plan} /> },
    {
      id: "late",
      label: "Late rows",
      count: metrics.lateRows,
      panel: <LateRows handle={handle} version={metrics.lateRows} />,
    },
    {
      id: "errors",
      label: "Errors",
      count: metrics.errors,
      panel: <Errors handle={handle} version={metrics.errors} kind="query" />,
    },
  ];
  return (
    <>
      <Head title={name} badge={<Badge status={stateOf(query)} />} about={<About known={known} query={query} />}>
        <button type="button" aria-busy={busy} onClick={toggle}>
          <Icon name={isStopped ? "play" : "pause"} />
          {isStopped ? "Resume" : "Pause"}
        </button>
        <DropButton kind="query" name={name} />
      </Head>
      <Failure error={error} />
      {!isUnreachable(query) && <Trouble query={query} />}
      <Warnings of={[query]} />
      <dl class="stats">
        <Stat label="Rows in" value={rate(query.rates)} trend={query.rates} note={`${count(metrics.rowsIn)} in all`} />
        <Stat
          label="Lag"
          value={plural(lagOf(query), "row")}
          note={lagOf(query) === 0 ? "caught up" : "yet to be processed"}
        />
        {target && (
          <Stat
            label="To deliver"
            value={plural(target.lag, "row")}
            note={`to ${target.name}`}
            tone={target.error !== null && "warn"}
          />
        )}
        <Stat label="State" value={bytes(metrics.stateBytes)} note={`${plural(metrics.rowsOut, "change")} out`} />
        <Stat label="Watermark" value={watermarkText(query.watermark)} note={<Waiting known={known} query={query} />} />
      </dl>
      {status === "backfilling" && <Backfill query={query} />}
      <Tabs section="queries" name={name} tabs={tabs} open={tab} />
      <HolderList of={query} />
    </>
  );
}

function About({ known, query: { changelogMode, inputs, target } }: QueryProps): VNode {
  return (
    <>
      {changelogMode === "append" ? "An append-only" : "An updating"} query
      {inputs.length > 0 && " over "}
      <Names known={known} names={inputs.map(({ name }) => name)} />
      {target && " that writes to "}
      {target && <Names known={known} names={[target.name]} />}
    </>
  );
}

function Waiting({ known, query: { waitingFor, watermark, inputs } }: QueryProps): VNode {
  if (waitingFor === null && (watermark === null || isFinal(watermark))) {
    return <>{watermark === null ? "no event time so far" : "every input has ended"}</>;
  }
  const setters = inputs.filter((input) => input.watermark !== null).map(({ name }) => name);
  return (
    <>
      {waitingFor === null ? "follows " : "waits for "}
      <Names known={known} names={waitingFor === null ? setters : [waitingFor]} />
    </>
  );
}

/** What stops a query, or stops its rows from reaching their target. */
export function Trouble({ query: { name, error, target } }: { readonly query: PolledQuery }): VNode {
  return (
    <>
      <Failure error={error} prefix={`${name} has failed, and its input waits.`} />
      <Failure error={target?.error ?? null} prefix={`Rows are not reaching ${target?.name}.`} tone="warn" />
    </>
  );
}

function Backfill({ query }: { readonly query: PolledQuery }): VNode {
  const read = query.metrics.rowsIn;
  const all = read + lagOf(query);
  const label = `Reading what its inputs hold: ${count(read)} of ${plural(all, "row")}`;
  return <Progress label={label} share={all === 0 ? undefined : read / all} />;
}
