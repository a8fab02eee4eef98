// The built Worker, as the tests of sinks use it.
import { expect } from "vitest";
import type { QueryDescription } from "../../src/durable/rpc/worker-calls.ts";
import { Server } from "../process/server.ts";
import { withClause } from "./with-clause.ts";

type Options = Record<string, string | undefined>;

const PATIENCE = { timeout: 120_000, interval: 100 };

export class Tidemark {
  readonly server: Server;

  /** `authority` is the path of a certificate that the runtime trusts, beside the public ones. */
  static async start(
    secrets: Record<string, string>,
    { authority, hyperdrives }: { authority?: string; hyperdrives?: Record<string, string> } = {},
  ): Promise<Tidemark> {
    if (authority) process.env.NODE_EXTRA_CA_CERTS = authority;
    else delete process.env.NODE_EXTRA_CA_CERTS;
    return new Tidemark(await Server.start(secrets, { hyperdrives }));
  }

  private constructor(server: Server) {
    this.server = server;
  }

  async sql(script: string): Promise<void> {
    await this.server.call("/v1/sql", script);
  }

  /** The table `{name}_in`, the sink `{name}_out` with the same columns, and the query `name` from one to the other. */
  pipe(name: string, columns: string, options: Options): Promise<void> {
    return this.sql(`
      CREATE TABLE ${name}_in (${columns});
      CREATE TABLE ${name}_out (${columns}) ${withClause(options)};
      SET 'pipeline.name' = '${name}';
      INSERT INTO ${name}_out SELECT * FROM ${name}_in`);
  }

  async post(name: string, records: readonly object[], format = "json"): Promise<void> {
    await this.server.call(`/v1/tables/${name}_in/events?wait=true&format=${format}`, JSON.stringify(records));
  }

  describe(query: string): Promise<QueryDescription> {
    return this.server.call(`/v1/queries/${query}`);
  }

  /** Until the sink has all that the query's inputs have taken. */
  async delivered(query: string): Promise<void> {
    const state = async () => {
      const { status, inputs, target } = await this.describe(query);
      return { status, behind: inputs.some(({ lag }) => lag > 0), lag: target?.lag, error: target?.error };
    };
    await expect.poll(state, PATIENCE).toEqual({ status: "running", behind: false, lag: 0, error: null });
  }

  /** Until the sink has failed. Gives the error. */
  async failure(query: string): Promise<string> {
    let error = "";
    await expect.poll(async () => (error = (await this.describe(query)).target?.error ?? ""), PATIENCE).not.toBe("");
    return error;
  }
}
