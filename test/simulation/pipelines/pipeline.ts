import type { Sabotage } from "../sabotage.ts";
import type { User } from "../user.ts";

/**
 * Tables and queries that some seeds run beside the main ones. It creates and feeds them while everything fails, and
 * gives the check to make once the faults have stopped and all objects sleep.
 */
export type Pipeline = (user: User, sabotage: Sabotage) => Promise<() => Promise<void>>;
