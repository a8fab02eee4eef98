// The deployed module. The runtime takes every export for an entry point, so it exports nothing else.
import { createApp } from "./app.ts";
import type { Env } from "./env.ts";

export { CatalogObject, QueryObject, TableObject } from "./objects.ts";

export default { fetch: createApp().fetch } satisfies ExportedHandler<Env>;
