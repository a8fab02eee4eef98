// The side outputs of a table or query: rows that came late, and rows that could not be read or computed.
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { PageOptions, QueryHandle, Row } from "../../client/index.ts";
import { Empty, Failure } from "../components/controls.tsx";
import { Grid } from "../components/grid.tsx";
import { plural } from "../format.ts";
import type { Handle } from "../results/live.ts";
import type { Reason } from "../results/why-empty.ts";

const NONE = {
  late: {
    title: "No late rows",
    detail: "A row that comes after the watermark has passed its window is dropped, and kept here.",
  },
  query: { title: "No errors", detail: "When an expression fails on a row, the row and the reason are kept here." },
  table: { title: "No skipped rows", detail: "Rows that `on_error=skip` leaves out are kept here, as they were sent." },
};

/** `version` changes whenever there may be more. */
export function LateRows({ handle, version }: { readonly handle: QueryHandle; readonly version: number }): VNode {
  const read: SideOutputProps["read"] = async (options) => {
    const { rows, next } = await handle.late(options);
    return { rows: rows.map(({ row, watermark }) => ({ "watermark on arrival": watermark, ...row })), next };
  };
  return <SideOutputPanel label="Late rows" none={NONE.late} version={version} read={read} />;
}

export function Errors({ handle, version, kind }: { handle: Handle; version: number; kind: "query" | "table" }): VNode {
  const read: SideOutputProps["read"] = async (options) => {
    const { errors, next } = await handle.errors(options);
    return { rows: errors.map(({ time, message, ...rest }) => ({ time, message, ...rest })), next };
  };
  return <SideOutputPanel label="Errors" none={NONE[kind]} version={version} read={read} />;
}

interface SideOutputProps {
  readonly label: string;
  readonly none: Reason;
  readonly version: number;
  read(options: PageOptions): Promise<{ rows: Row[]; next: string | null }>;
}

function SideOutputPanel({ label, none, version, read }: SideOutputProps): VNode {
  const [rows, setRows] = useState<readonly Row[] | null>(null);
  const [error, setError] = useState<Error | null>(null);
  useEffect(() => {
    const reading = new AbortController();
    const readAll = async (page?: string): Promise<Row[]> => {
      const { rows: some, next } = await read({ page, signal: reading.signal });
      return next === null ? some : some.concat(await readAll(next));
    };
    setError(null);
    readAll().then(setRows, (thrown: Error) => reading.signal.aborted || setError(thrown));
    return () => reading.abort();
  }, [version]);

  if (rows === null) return error ? <Failure error={error} /> : <Empty title="Loading…" />;
  if (rows.length === 0) return <Empty {...none} />;
  const columns = [...new Set(rows.flatMap(Object.keys))].map((name) => ({ name, type: "" }));
  return (
    <>
      <Failure error={error} />
      <Grid label={label} columns={columns} rows={rows} newestFirst />
      <footer>{`${plural(rows.length, "row")} kept, newest first`}</footer>
    </>
  );
}
