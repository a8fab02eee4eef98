// Where objects are created, as two optional variables of the Worker say. Every stub is made here.
import { refusal } from "../durable/rpc/refusal.ts";

/** The prefix keeps them apart from the variables of a project that embeds Tidemark. */
export interface PlacementVariables {
  readonly TIDEMARK_LOCATION_HINT?: string;
  /** It is part of every object's id, so under another value the same names find other, empty objects. */
  readonly TIDEMARK_JURISDICTION?: string;
}

const LOCATION_HINTS: readonly DurableObjectLocationHint[] = [
  "wnam",
  "enam",
  "sam",
  "weur",
  "eeur",
  "apac",
  "apac-ne",
  "apac-se",
  "oc",
  "afr",
  "me",
];
const JURISDICTIONS: readonly DurableObjectJurisdiction[] = ["eu", "us", "fedramp", "fedramp-high"];

export function placedStub(
  env: PlacementVariables,
  namespace: DurableObjectNamespace,
  name: string,
): DurableObjectStub {
  const locationHint = choice(env, "TIDEMARK_LOCATION_HINT", LOCATION_HINTS);
  const jurisdiction = choice(env, "TIDEMARK_JURISDICTION", JURISDICTIONS);
  const objects = jurisdiction === undefined ? namespace : within(namespace, jurisdiction);
  return objects.getByName(name, locationHint && { locationHint });
}

/** A misspelt value is refused. Ignoring it would create objects in the wrong place, for good. */
function choice<Value extends string>(
  env: PlacementVariables,
  variable: keyof PlacementVariables,
  values: readonly Value[],
): Value | undefined {
  const given = String(env[variable] ?? "").trim();
  if (given === "") return undefined;
  const value = values.find((known) => known === given);
  if (value !== undefined) return value;
  const detail = `The Worker's variable ${variable} is \`${given}\`. Make it one of ${values.join(", ")}, and deploy again.`;
  throw refusal(500, "invalid_configuration", detail);
}

function within(namespace: DurableObjectNamespace, jurisdiction: DurableObjectJurisdiction): DurableObjectNamespace {
  try {
    return namespace.jurisdiction(jurisdiction);
  } catch (error) {
    // Local workerd has no jurisdictions, and must run with the configuration that is deployed.
    if (String(error).includes("not implemented in workerd")) return namespace;
    throw error;
  }
}
