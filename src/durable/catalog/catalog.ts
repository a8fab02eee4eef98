// The catalog object: definitions and tokens. No event passes through it.
import { sinkHoldsNoRows } from "../../engine/connectors/names.ts";
import { SqlError } from "../../engine/core/errors.ts";
import { queryOptions } from "../../engine/plan/options.ts";
import { Alarm } from "../platform/alarm.ts";
import type { Platform } from "../platform/platform.ts";
import type { Outcome } from "../rpc/problem.ts";
import { outcomeOf, Refusal, refusal } from "../rpc/refusal.ts";
import type {
  CatalogCalls,
  Description,
  QueryDescription,
  QueryRequest,
  RelationKind,
  TableDescription,
  TableRequest,
  TokenRecord,
} from "../rpc/worker-calls.ts";
import { Documents } from "../storage/document-table.ts";
import { Scratch } from "./one-shot-pool.ts";
import { type EntryOf, isSinkEntry } from "./registry.ts";
import { Directory } from "./registry-store.ts";
import { queryStatement, tableStatement } from "./requests.ts";
import { Script } from "./script.ts";
import { Survey } from "./status-collector.ts";
import { Tokens } from "./tokens.ts";

export class Catalog implements CatalogCalls {
  readonly #platform: Platform;
  readonly #documents: Documents;
  readonly #alarm: Alarm;
  readonly #scratch: Scratch;
  readonly #tokens: Tokens;
  #loaded: Directory | undefined;

  constructor(platform: Platform) {
    this.#platform = platform;
    this.#documents = new Documents(platform.sql);
    this.#alarm = new Alarm(platform);
    this.#scratch = new Scratch(platform.peers);
    this.#tokens = new Tokens(platform, this.#documents);
  }

  execute(sql: string, numbersAsStrings: boolean, idempotencyKey: string | null): Promise<Outcome<string>> {
    const numbers = numbersAsStrings ? "string" : "number";
    return outcomeOf(() =>
      new Script(this.#directory, this.#platform.peers, this.#scratch, numbers, idempotencyKey).run(sql),
    );
  }

  createTable(request: TableRequest): Promise<Outcome<TableDescription>> {
    return outcomeOf(async () => {
      try {
        await this.#directory.change((change) => change.createTable(tableStatement(request), {}));
      } catch (error) {
        // The caller never saw the text that a position would point into.
        throw error instanceof SqlError ? new SqlError(error.code, error.message) : error;
      }
      return this.#survey().table(this.#find("table", request.name));
    });
  }

  createQuery(request: QueryRequest): Promise<Outcome<QueryDescription>> {
    return outcomeOf(async () => {
      const { options = {} } = request;
      queryOptions(options);
      await this.#directory.change((change) => change.createQuery(queryStatement(request), options));
      return this.#survey().query(this.#find("query", request.name));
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
      const survey = this.#survey();
      const described = this.#directory.registry.all(kind).map((entry) =>
        survey.describe(entry).catch((error) => {
          if (error instanceof Refusal && this.#directory.registry.exact(entry.name) !== entry) return null;
          throw error;
        }),
      );
      return (await Promise.all(described)).filter((description) => description !== null);
    });
  }

  describe(kind: RelationKind, name: string): Promise<Outcome<Description>> {
    return this.#whenSettled(() => this.#survey().describe(this.#find(kind, name)));
  }

  drop(kind: RelationKind, name: string, cascade: boolean): Promise<Outcome<null>> {
    return outcomeOf(async () => {
      await this.#directory.change((change) => change.drop(this.#find(kind, name), cascade));
      return null;
    });
  }

  setPaused(name: string, paused: boolean): Promise<Outcome<QueryDescription>> {
    return outcomeOf(async () => {
      await this.#directory.change((change) => change.setPaused(this.#find("query", name), paused));
      return this.#survey().query(this.#find("query", name));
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
    return this.#alarm.ring(async () => {
      await this.#directory.errands.run();
      return this.#directory.errands.nextAttempt();
    });
  }

  get #directory(): Directory {
    this.#loaded ??= new Directory(this.#platform, this.#documents, this.#alarm);
    return this.#loaded;
  }

  /** Lets DDL that is under way finish first, so that every name has its object. */
  #whenSettled<T>(work: () => T | Promise<T>): Promise<Outcome<T>> {
    return outcomeOf(async () => {
      await this.#directory.errands.run();
      return work();
    });
  }

  #survey(): Survey {
    return new Survey(this.#directory.registry, this.#platform.peers);
  }

  #find<K extends RelationKind>(kind: K, name: string): EntryOf<K> {
    const { registry } = this.#directory;
    const found = registry.find(name);
    const entry = registry.all(kind).find((candidate) => candidate === found);
    if (entry === undefined) throw refusal(404, "not_found", registry.explainMiss(name, kind));
    return entry;
  }
}
