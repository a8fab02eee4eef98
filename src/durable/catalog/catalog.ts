// The catalog object: definitions and tokens. No event passes through it.

import { sinkHoldsNoRows } from "../../engine/connectors/names.ts";
import { SqlError } from "../../engine/core/errors.ts";
import { queryOptions } from "../../engine/plan/options.ts";
import { Alarm } from "../platform/alarm.ts";
import { NEVER } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { RelationKind } from "../rpc/address.ts";
import { Peers } from "../rpc/peers.ts";
import type { Outcome } from "../rpc/problem.ts";
import { outcomeOf, Refusal, refusal } from "../rpc/refusal.ts";
import type {
  CatalogCalls,
  ClientProbe,
  Description,
  QueryDescription,
  QueryRequest,
  TableDescription,
  TableRequest,
  TokenRecord,
} from "../rpc/worker-calls.ts";
import { DocumentTable } from "../storage/document-table.ts";
import { OneShotPool } from "./one-shot-pool.ts";
import { hasPendingCommands } from "./pending-commands.ts";
import { type EntryOf, isSinkEntry } from "./registry.ts";
import { RegistryStore } from "./registry-store.ts";
import { queryStatement, tableStatement } from "./requests.ts";
import { ScriptRunner } from "./script.ts";
import { StatusCollector } from "./status-collector.ts";
import { TokenStore } from "./tokens.ts";

export class Catalog implements CatalogCalls {
  readonly #platform: Platform;
  readonly #documents: DocumentTable;
  readonly #peers: Peers;
  readonly #alarm: Alarm;
  readonly #oneShots: OneShotPool;
  readonly #tokens: TokenStore;
  #loaded: RegistryStore | undefined;

  constructor(platform: Platform) {
    this.#platform = platform;
    this.#documents = new DocumentTable(platform.sql);
    this.#peers = new Peers(platform);
    this.#alarm = new Alarm(platform);
    this.#oneShots = new OneShotPool(this.#peers);
    this.#tokens = new TokenStore(platform, this.#documents);
    void this.#alarm.restore(() => (hasPendingCommands(this.#documents) ? platform.clock.now() : NEVER));
  }

  execute(
    sql: string,
    numbersAsStrings: boolean,
    idempotencyKey: string | null,
    isWaiting?: ClientProbe,
  ): Promise<Outcome<string>> {
    return outcomeOf(() => {
      const parts = { registryStore: this.#registryStore, peers: this.#peers, oneShots: this.#oneShots };
      return new ScriptRunner(parts, numbersAsStrings ? "string" : "number", idempotencyKey).run(sql, isWaiting);
    }).finally(() => isWaiting?.[Symbol.dispose]?.());
  }

  createTable(request: TableRequest): Promise<Outcome<TableDescription>> {
    return outcomeOf(async () => {
      try {
        await this.#registryStore.change((change) => change.createTable(tableStatement(request), {}));
      } catch (error) {
        // The caller never saw the text that a position would point into.
        throw error instanceof SqlError ? new SqlError(error.code, error.message) : error;
      }
      return this.#newCollector().table(this.#find("table", request.name));
    });
  }

  createQuery(request: QueryRequest): Promise<Outcome<QueryDescription>> {
    return outcomeOf(async () => {
      const { options = {} } = request;
      queryOptions(options);
      await this.#registryStore.change((change) => change.createQuery(queryStatement(request), options));
      return this.#newCollector().query(this.#find("query", request.name));
    });
  }

  resolve(kind: RelationKind, name: string): Promise<Outcome<string>> {
    return this.#whenSettled(() => {
      const entry = this.#find(kind, name);
      if (isSinkEntry(entry)) throw refusal(400, "sink_table", sinkHoldsNoRows(entry.name));
      return entry.name;
    });
  }

  list(kind: RelationKind): Promise<Outcome<Description[]>> {
    return this.#whenSettled(async () => {
      const collector = this.#newCollector();
      const described = this.#registryStore.registry.all(kind).map((entry) =>
        collector.describe(entry).catch((error) => {
          // A name that was dropped meanwhile is left out.
          if (error instanceof Refusal && this.#registryStore.registry.exact(entry.name) !== entry) return null;
          throw error;
        }),
      );
      return (await Promise.all(described)).filter((description) => description !== null);
    });
  }

  describe(kind: RelationKind, name: string): Promise<Outcome<Description>> {
    return this.#whenSettled(() => this.#newCollector().describe(this.#find(kind, name)));
  }

  drop(kind: RelationKind, name: string, cascade: boolean): Promise<Outcome<null>> {
    return outcomeOf(async () => {
      await this.#registryStore.change((change) => change.drop(this.#find(kind, name), cascade));
      return null;
    });
  }

  setPaused(name: string, paused: boolean): Promise<Outcome<QueryDescription>> {
    return outcomeOf(async () => {
      await this.#registryStore.change((change) => change.setPaused(this.#find("query", name), paused));
      return this.#newCollector().query(this.#find("query", name));
    });
  }

  tokenKey(): Promise<Outcome<string>> {
    return outcomeOf(() => this.#tokens.key());
  }

  addToken(token: TokenRecord): Promise<Outcome<null>> {
    return outcomeOf(() => {
      this.#tokens.add(token);
      return null;
    });
  }

  getToken(id: string): Promise<Outcome<TokenRecord | null>> {
    return outcomeOf(() => this.#tokens.get(id));
  }

  listTokens(): Promise<Outcome<TokenRecord[]>> {
    return outcomeOf(() => this.#tokens.list());
  }

  revokeToken(id: string): Promise<Outcome<boolean>> {
    return outcomeOf(() => this.#tokens.revoke(id));
  }

  alarm(): Promise<void> {
    return this.#alarm.fire(() => this.#registryStore.onAlarm());
  }

  /** Loaded when first needed, so that a token check does not read every definition. */
  get #registryStore(): RegistryStore {
    this.#loaded ??= new RegistryStore(this.#platform, this.#documents, this.#alarm);
    return this.#loaded;
  }

  #whenSettled<T>(work: () => T | Promise<T>): Promise<Outcome<T>> {
    return outcomeOf(async () => {
      await this.#registryStore.settle();
      return work();
    });
  }

  #newCollector(): StatusCollector {
    return new StatusCollector(this.#registryStore.registry, this.#peers);
  }

  #find<K extends RelationKind>(kind: K, name: string): EntryOf<K> {
    const { registry } = this.#registryStore;
    const found = registry.find(name);
    const entry = registry.all(kind).find((candidate) => candidate === found);
    if (entry === undefined) throw refusal(404, "not_found", registry.explainMiss(name, kind));
    return entry;
  }
}
