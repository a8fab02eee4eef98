// Runs the statements of one script in order. Each is atomic by itself; those of other scripts may come in between.

import { invalid, SqlError } from "../../engine/core/errors.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import type { CatalogReader, Options } from "../../engine/core/schema.ts";
import { Segment } from "../../engine/core/segment/segment.ts";
import type { Work } from "../../engine/core/work.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import { queryOptions } from "../../engine/plan/options.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import { explainPlan, planQuery } from "../../engine/plan/planner.ts";
import type { Drop, Insert, Name, Option, Query, Statement } from "../../engine/sql/ast.ts";
import { parseScript } from "../../engine/sql/parser.ts";
import type { Pacer } from "../platform/pacer.ts";
import type { IdempotencyKey } from "../rpc/commands.ts";
import type { Peers } from "../rpc/peers.ts";
import type { Numbers } from "../rpc/read-request.ts";
import { problemOf, Refusal, refusal } from "../rpc/refusal.ts";
import type { ClientProbe } from "../rpc/worker-calls.ts";
import { columnsJson } from "../serving/pages.ts";
import { COSTS, meteredCatalog } from "./costs.ts";
import { type DdlChange, writableTable } from "./ddl.ts";
import { describe, type Listing, show, showCreate } from "./listings.ts";
import type { OneShotPool } from "./one-shot-pool.ts";
import { addressOf, type CatalogEntry, isSinkEntry, type Registry } from "./registry.ts";
import type { RegistryStore } from "./registry-store.ts";

const DROP_WORDS = { table: "TABLE", view: "VIEW", query: "MATERIALIZED VIEW", function: "TEMPORAL FUNCTION" } as const;

export interface ScriptParts {
  readonly registryStore: RegistryStore;
  readonly peers: Peers;
  readonly pacer: Pacer;
  readonly oneShots: OneShotPool;
}

export class ScriptRunner {
  readonly #registryStore: RegistryStore;
  readonly #peers: Peers;
  readonly #pacer: Pacer;
  readonly #oneShots: OneShotPool;
  readonly #numbers: Numbers;
  readonly #idempotencyKey: string | null;
  #inserts = 0;
  #session: Options = {};

  constructor({ registryStore, peers, pacer, oneShots }: ScriptParts, numbers: Numbers, idempotencyKey: string | null) {
    this.#registryStore = registryStore;
    this.#peers = peers;
    this.#pacer = pacer;
    this.#oneShots = oneShots;
    this.#numbers = numbers;
    this.#idempotencyKey = idempotencyKey;
  }

  /** The JSON text of the answer. */
  async run(sql: string, isWaiting?: ClientProbe): Promise<string> {
    const results: string[] = [];
    let length = 0;
    for (const statement of parseScript(sql)) {
      try {
        if (this.#isPieceSpent(statement)) await this.#pacer.pause();
        const result = await this.#execute(statement, isWaiting);
        this.#pacer.meter.spend(result.length);
        length += result.length;
        if (length > LIMITS.oneShotBytes) {
          const advice = "Add a LIMIT, or create a query and page through its rows.";
          throw refusal(413, "result_too_large", `The results are over ${LIMITS.oneShotBytes / 2 ** 20} MB. ${advice}`);
        }
        results.push(result);
      } catch (error) {
        throw new Refusal({ ...statement.at, ...problemOf(error), statement: results.length + 1 });
      }
    }
    return `{"results":[${results.join(",")}]}`;
  }

  get #registry(): Registry {
    return this.#registryStore.registry;
  }

  #forPlanner(): CatalogReader {
    return meteredCatalog(this.#registry, this.#pacer.meter);
  }

  /** Counts a statement that is about to run, and says whether it must wait for the next piece. */
  #isPieceSpent({ text }: Statement): boolean {
    const options = Object.keys(this.#session).length;
    return this.#pacer.meter.spend(COSTS.statement + text.length + options + this.#registry.size * COSTS.name);
  }

  async #execute(statement: Statement, isWaiting?: ClientProbe): Promise<string> {
    const session = this.#session;
    switch (statement.kind) {
      case "createTable":
        return this.#change((change) => change.createTable(statement, session), { table: statement.name.text });
      case "createView":
        return this.#change((change) => change.createView(statement, session), { view: statement.name.text });
      case "createTemporalFunction":
        return this.#change((change) => change.createFunction(statement), { function: statement.name.text });
      case "createQuery": {
        const options = withOptions(session, statement.options);
        return this.#change((change) => change.createQuery(statement, options), { query: statement.name.text });
      }
      case "insert":
        if (this.#isDirect(statement)) return this.#insertValues(statement);
        return JSON.stringify({ query: (await this.#createWriters([statement]))[0] });
      case "statementSet":
        return this.#statementSet(statement.inserts);
      case "drop":
        return this.#drop(statement);
      case "select":
        return this.#select(statement.query, isWaiting);
      case "explain":
        return JSON.stringify({
          plan: explainPlan(planQuery(statement.query, this.#forPlanner(), { options: session })),
        });
      case "set":
        this.#session = withOptions(session, [statement.option]);
        return "{}";
      case "reset":
        this.#session = withoutOption(session, statement.key);
        return "{}";
      case "show":
        return this.#render(show(this.#registry, statement.what));
      case "showCreate":
        return this.#render(showCreate(this.#entry(statement.name)));
      case "describe":
        return this.#render(describe(this.#entry(statement.name)));
    }
  }

  async #change(plan: (change: DdlChange) => void, result: object): Promise<string> {
    await this.#registryStore.change(plan);
    return JSON.stringify(result);
  }

  async #drop({ what, name, ifExists, cascade }: Drop): Promise<string> {
    const entry = this.#registry.find(name.text);
    if (entry === undefined && ifExists) return JSON.stringify({ dropped: [] });
    if (entry?.kind !== what) {
      const advice = entry ? ` Use DROP ${DROP_WORDS[entry.kind]}.` : "";
      throw invalid(this.#registry.explainMiss(name.text, what) + advice, name.at);
    }
    const dropped = [...this.#registry.withDependents(entry)].map((gone) => gone.name);
    const warnings = await this.#registryStore.drop(entry, cascade);
    return JSON.stringify(warnings.length === 0 ? { dropped } : { dropped, warnings });
  }

  /** The queries are created together or not at all. Any VALUES are checked first, and inserted last. */
  async #statementSet(inserts: readonly (Statement & Insert)[]): Promise<string> {
    const values = new Set<Statement & Insert>();
    for (const insert of inserts) {
      if (this.#isPieceSpent(insert)) await this.#pacer.pause();
      if (!this.#isDirect(insert)) continue;
      this.#planValues(insert);
      values.add(insert);
    }
    const queries = await this.#createWriters(inserts.filter((insert) => !values.has(insert)));
    for (const insert of values) {
      if (this.#isPieceSpent(insert)) await this.#pacer.pause();
      await this.#insertValues(insert);
    }
    return JSON.stringify({ queries });
  }

  async #createWriters(inserts: readonly (Statement & Insert)[]): Promise<string[]> {
    const names: string[] = [];
    await this.#registryStore.changeInPieces((change) => this.#planWriters(change, inserts, names));
    return names;
  }

  /** Puts the queries' names in `names`. */
  *#planWriters(change: DdlChange, inserts: readonly (Statement & Insert)[], names: string[]): Work {
    const { pipelineName } = queryOptions(this.#session);
    for (const [i, insert] of inserts.entries()) {
      if (i > 0 && this.#isPieceSpent(insert)) yield;
      const given = inserts.length > 1 && pipelineName !== null ? `${pipelineName}_${i + 1}` : pipelineName;
      const { registry } = change;
      names[i] = given ?? freeName(registry, `insert_into_${writableTable(registry, insert.table).name}`);
      change.createWriter(names[i], insert, this.#session);
    }
  }

  /** Whether the rows go straight into the table. Only a query delivers to a sink, so VALUES for one become a query. */
  #isDirect({ query, table }: Insert): boolean {
    return query.kind === "values" && !isSinkEntry(writableTable(this.#registry, table));
  }

  #planValues({ table, columns, query }: Insert): QueryPlan {
    const into = { table: writableTable(this.#registry, table).definition, columns };
    return planQuery(query, this.#forPlanner(), { options: this.#session, bounded: true, into });
  }

  async #insertValues(insert: Statement & Insert): Promise<string> {
    const table = writableTable(this.#registry, insert.table);
    const segment = await this.#evaluate(this.#planValues(insert));
    await this.#registryStore.settle([table]);
    const { pending, ...answer } = await this.#peers.insert(addressOf(table), segment, this.#nextInsertKey(insert));
    return JSON.stringify(pending ? { ...answer, pending } : answer);
  }

  /** Each insert of a script gets a key of its own. It holds a line break, so it cannot equal that of a POST. */
  #nextInsertKey({ text }: Statement): IdempotencyKey | null {
    if (this.#idempotencyKey === null) return null;
    return { key: `${this.#idempotencyKey}\n${this.#inserts++}`, statement: text };
  }

  async #select(query: Query, isWaiting?: ClientProbe): Promise<string> {
    const plan = planQuery(query, this.#forPlanner(), { options: this.#session, bounded: true });
    const segment = await this.#evaluate(plan, isWaiting);
    return this.#render({ columns: plan.result.columns, rows: new Segment(segment).rows() });
  }

  async #evaluate(plan: QueryPlan, isWaiting?: ClientProbe): Promise<string> {
    const inputs = plan.inputs.map((input) => this.#registry.relation(input.name));
    await this.#registryStore.settle(inputs);
    return this.#oneShots.select(plan, inputs.map(addressOf), isWaiting);
  }

  #entry({ text, at }: Name): CatalogEntry {
    const entry = this.#registry.find(text);
    if (entry === undefined) throw invalid(this.#registry.explainMiss(text, null), at);
    return entry;
  }

  #render({ columns, rows }: Listing): string {
    const write = rowWriter(columns, { numbers: this.#numbers });
    const texts: string[] = [];
    // Past the limit the text is refused, so the rest need not be made.
    for (let i = 0, length = 0; i < rows.length && length <= LIMITS.oneShotBytes; i++) {
      texts.push(write(rows[i]));
      length += texts[i].length;
    }
    return `{"columns":${columnsJson(columns)},"rows":[${texts.join(",")}]}`;
  }
}

function withOptions(session: Options, options: readonly Option[]): Options {
  for (const { key, value, at } of options) {
    try {
      queryOptions({ [key]: value });
    } catch (error) {
      throw error instanceof SqlError ? new SqlError(error.code, error.message, at) : error;
    }
  }
  return { ...session, ...Object.fromEntries(options.map(({ key, value }) => [key, value])) };
}

/** With no key, every option is reset. */
function withoutOption(session: Options, key: string | null): Options {
  return key === null ? {} : Object.fromEntries(Object.entries(session).filter(([other]) => other !== key));
}

function freeName(registry: Registry, wanted: string): string {
  const stem = wanted.slice(0, LIMITS.nameLength - 8).toWellFormed();
  let name = stem;
  for (let i = 2; registry.exact(name); i++) name = `${stem}_${i}`;
  return name;
}
