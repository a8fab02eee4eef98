// A file may be dropped anywhere. On a table's page it is meant for that table.
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { catalog, takesEvents } from "../catalog.ts";
import { go, route } from "../router.ts";
import { choose } from "../upload/job.ts";
import { Icon } from "./controls.tsx";

export function DropZone(): VNode | null {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    // Listens in the capture phase, since the editor would otherwise insert a dropped file as text.
    const on = (type: "dragover" | "dragleave" | "drop", handle: (event: DragEvent) => void): void => {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        event.stopPropagation();
        handle(event);
      };
      addEventListener(type, listener, { capture: true, signal: listening.signal });
    };
    on("dragover", () => setOver(true));
    on("dragleave", ({ relatedTarget }) => relatedTarget === null && setOver(false));
    on("drop", ({ dataTransfer }) => {
      setOver(false);
      const file = dataTransfer?.files[0];
      if (file) void choose(file);
      go("import", ...meantTable());
    });
    return () => listening.abort();
  }, []);
  if (!isOver) return null;
  const [table] = meantTable();
  return (
    <div class="drop-zone">
      <Icon name="import" />
      {table === undefined ? "Drop to make a table of it" : `Drop to add its rows to ${table}`}
    </div>
  );
}

function meantTable(): string[] {
  const [section, name] = route.value;
  const isMeant = section === "tables" || section === "import";
  return isMeant && catalog.value.tables.some((it) => it.name === name && takesEvents(it)) ? [name] : [];
}
