// A view is only a definition, so there are no rows to follow.
import type { VNode } from "preact";
import type { PolledView } from "../catalog.ts";
import { Badge } from "../components/controls.tsx";
import { DropButton } from "../components/drop-button.tsx";
import { ColumnList } from "../components/lists.tsx";
import { Card, Head } from "../components/page.tsx";
import { Sql } from "../sql/editor.tsx";
import { QueryButton } from "./sql.tsx";

export function ViewPage({ view }: { readonly view: PolledView }): VNode {
  return (
    <>
      <Head
        title={view.name}
        badge={<Badge status="view" />}
        about="A view stores nothing. It runs as part of each query that reads it."
      >
        <QueryButton name={view.name} />
        <DropButton kind="view" name={view.name} />
      </Head>
      <Card title="SQL">
        <Sql text={view.sql} />
      </Card>
      <ColumnList columns={view.columns} />
    </>
  );
}
