// A deploy that is half done. The binding UPGRADED lists the parts that already run the working tree.
import { DurableObject } from "cloudflare:workers";
import * as release from "release";
import * as workingTree from "working-tree";

function versionOf(part, env) {
  return env.UPGRADED.includes(part) ? workingTree : release;
}

export default {
  fetch: (request, env, context) => versionOf("worker", env).default.fetch(request, env, context),
};

/** A class whose instances are those of one version's class. */
function mixed(className, partOf) {
  return class extends DurableObject {
    constructor(state, env) {
      super(state, env);
      // biome-ignore lint/correctness/noConstructorReturn: the runtime must call the chosen version's own methods.
      return new (versionOf(partOf(state.id.name), env)[className])(state, env);
    }
  };
}

export const CatalogObject = mixed("CatalogObject", () => "catalog");
export const TableObject = mixed("TableObject", () => "tables");
// Queries call each other, so they are two parts.
export const QueryObject = mixed("QueryObject", (name) =>
  name.startsWith("chained_") ? "chained queries" : "queries",
);
