// The types of the `tidemark` package: index.ts without the objects' methods, which only the Worker may call.
import { DurableObject } from "cloudflare:workers";

export interface Env {
  readonly CATALOG: DurableObjectNamespace<CatalogObject>;
  readonly TABLES: DurableObjectNamespace<TableObject>;
  readonly QUERIES: DurableObjectNamespace<QueryObject>;
  readonly ADMIN_TOKEN?: string;
  /** The region to create objects in, such as `weur`. */
  readonly TIDEMARK_LOCATION_HINT?: string;
  /** Such as `eu`. Setting, changing or removing it later hides all that the deployment holds. */
  readonly TIDEMARK_JURISDICTION?: string;
}

export class CatalogObject extends DurableObject {}
export class TableObject extends DurableObject {}
export class QueryObject extends DurableObject {}

declare const worker: {
  fetch(request: Request, env: Env, context: ExecutionContext): Response | Promise<Response>;
};
export default worker;
