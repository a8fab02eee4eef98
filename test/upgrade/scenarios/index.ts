import type { Scenarios } from "../scenario.ts";
import { clock } from "./clock.ts";
import { cursors } from "./cursors.ts";
import { idempotency } from "./idempotency.ts";
import { largeState } from "./large-state.ts";
import { operators } from "./operators.ts";
import { paused } from "./paused.ts";
import { routes } from "./routes.ts";
import { sideOutputs } from "./side-outputs.ts";
import { tokens } from "./tokens.ts";
import { values } from "./values.ts";
import { webhook } from "./webhook.ts";

/** Those about messages between the Worker and the objects. */
export const DURING_DEPLOY = { routes, tokens, idempotency, cursors, sideOutputs, paused, values } satisfies Scenarios;

/** The last two leave timers running, which must not be due before the upgrade. */
export const ALL = { operators, largeState, ...DURING_DEPLOY, webhook, clock } satisfies Scenarios;
