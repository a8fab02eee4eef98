// Reads the Worker's secrets and Hyperdrive bindings for one attempt, and keeps what it read out of error messages.
import { isReservedSecret, type Setting } from "../../engine/connectors/secret-name.ts";
import { secretsOf, sinkOf } from "../../engine/connectors/sink.ts";
import { SqlError } from "../../engine/core/errors.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import type { Platform } from "../platform/platform.ts";

export type HyperdriveLogin = Pick<Hyperdrive, "host" | "port" | "user" | "password" | "database">;

export class Secrets {
  readonly #binding: Platform["binding"];
  readonly #seen = new Set<string>();

  constructor(binding: Platform["binding"]) {
    this.#binding = binding;
  }

  get anyRead(): boolean {
    return this.#seen.size > 0;
  }

  /** Without the line end that `echo` puts on a secret. `what` stands for its name in an error. */
  get(name: string, what = `The secret ${name}`): string {
    const value = isReservedSecret(name) ? undefined : this.#binding(name);
    const text = typeof value === "string" ? value.replace(/[\r\n]+$/, "") : "";
    if (text !== "") return this.#hide(text);
    const how = "Add it with `npx wrangler secret put`, or locally in .dev.vars.";
    throw new SqlError("invalid_option", `${what} is not among this Worker's secrets. ${how}`);
  }

  resolve(setting: Setting): string {
    return "text" in setting ? setting.text : this.get(setting.secret);
  }

  hyperdrive(name: string): HyperdriveLogin {
    const binding = this.#binding(name);
    if (typeof binding !== "object" || binding === null || !("connectionString" in binding)) {
      const how = "Add a [[hyperdrive]] section to wrangler.toml, and give its `binding`.";
      throw new SqlError("invalid_option", `\`hyperdrive\` names no Hyperdrive binding of this Worker. ${how}`);
    }
    // Nothing else that can be bound has a connection string.
    const { host, port, user, password, database } = binding as Hyperdrive;
    return { host, port, user, password: this.#hide(password), database };
  }

  redact(message: string): string {
    const longestFirst = [...this.#seen].sort((a, b) => b.length - a.length);
    return longestFirst.reduce((text, secret) => text.replaceAll(secret, "***"), message);
  }

  #hide(secret: string): string {
    if (secret !== "") this.#seen.add(secret);
    return secret;
  }
}

/** Refuses a sink whose bindings are missing. This also keeps out a password that was given in place of a name. */
export function checkBindings(table: TableDefinition, binding: Platform["binding"]): void {
  const secrets = new Secrets(binding);
  for (const [option, name] of secretsOf(table)) secrets.get(name, `The name in \`${option}\``);
  const sink = sinkOf(table);
  if (sink.kind === "jdbc" && "hyperdrive" in sink.server) secrets.hyperdrive(sink.server.hyperdrive);
}
