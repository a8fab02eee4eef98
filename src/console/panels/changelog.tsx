// Changes as /changes gives them, newest first. A short log is read from its start, and a long one from now.
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { type Change, type Row, TidemarkError } from "../../client/index.ts";
import { rest, watched } from "../attention.ts";
import type { PolledQuery, PolledTable } from "../catalog.ts";
import { Empty, Failure } from "../components/controls.tsx";
import { Grid } from "../components/grid.tsx";
import { plural } from "../format.ts";
import { useObservable } from "../observable.ts";
import { changesDelay } from "../pacing.ts";
import type { Handle } from "../results/live.ts";
import { freeName } from "../sql/words.ts";

const KEPT = 10_000;
const TONES = { "+I": "insert", "+U": "update", "-U": "retract", "-D": "delete" };
const CLASSES = new Map(Object.entries(TONES).map(([op, tone]) => [op, `change ${tone}`]));

interface ShownChanges {
  readonly rows: readonly Row[];
  /** Whether `rows` reach back to the start of the log. Null until that is known. */
  readonly isWhole: boolean | null;
  readonly error: Error | null;
}

interface ChangelogProps {
  readonly handle: Handle;
  readonly of: PolledQuery | PolledTable;
  /** About how many changes there have been. */
  readonly total: number;
}

export function Changelog({ handle, of, total }: ChangelogProps): VNode {
  const op = freeName(
    "op",
    of.columns.map(({ name }) => name),
  );
  const columns = useMemo(() => [{ name: op, type: "" }, ...of.columns], [of.columns]);
  const [log, setLog] = useState<ShownChanges>({ rows: [], isWhole: null, error: null });
  const isWatched = useObservable(watched);

  useEffect(() => {
    if (!isWatched) return;
    const reading = new AbortController();
    const show = (changes: readonly Change[], isWhole: boolean, isFirst: boolean): void => {
      const added = changes.map((change) => ({ [op]: change.op, ...change.row }));
      setLog((old) => {
        const rows = isFirst ? added : old.rows.concat(added);
        return {
          rows: rows.slice(-KEPT),
          isWhole: isWhole && rows.length <= KEPT && (isFirst || old.isWhole),
          error: null,
        };
      });
    };
    follow(handle, total <= KEPT, reading.signal, show).catch((error: Error) => {
      if (!reading.signal.aborted) setLog((old) => ({ ...old, error }));
    });
    return () => reading.abort();
  }, [handle, isWatched, of.sql]);

  const { rows, isWhole, error } = log;
  return (
    <>
      <Failure error={error} />
      {rows.length > 0 ? (
        <Grid
          label="Changes"
          columns={columns}
          rows={rows}
          newestFirst
          rowClass={(row) => CLASSES.get(String(row[op]))}
        />
      ) : (
        <NoChanges isWhole={isWhole} />
      )}
      <footer>
        <span>{`${isWhole === false ? "The last " : ""}${plural(rows.length, "change")}, newest first`}</span>
        <span class="minor aside">+I insert · -U before an update · +U after it · -D delete</span>
      </footer>
    </>
  );
}

function NoChanges({ isWhole }: { readonly isWhole: boolean | null }): VNode {
  if (isWhole === null) return <Empty title="Loading…" />;
  if (isWhole) return <Empty title="No changes yet" detail="They appear here as they are committed." />;
  return (
    <Empty
      title="No changes since this was opened"
      detail="The log is long or has been trimmed, so it is followed from now."
    />
  );
}

async function follow(
  handle: Handle,
  fromStart: boolean,
  signal: AbortSignal,
  show: (changes: readonly Change[], isWhole: boolean, isFirst: boolean) => void,
): Promise<void> {
  const cursor = fromStart ? undefined : (await handle.page({ limit: 1, signal })).cursor;
  show([], fromStart, true);
  try {
    for await (const { changes, more } of handle.changePages({ cursor, limit: KEPT, signal })) {
      show(changes, fromStart, false);
      if (!more) await rest(changesDelay);
    }
  } catch (error) {
    if (error instanceof TidemarkError && error.status === 410) return follow(handle, false, signal, show);
    throw error;
  }
}
