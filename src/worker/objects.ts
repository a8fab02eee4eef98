// The Durable Object classes. They only bind the real objects to Cloudflare, and name the methods that RPC may call.
import { DurableObject } from "cloudflare:workers";
import { Catalog } from "../durable/catalog/catalog.ts";
import type { Clock } from "../durable/platform/clock.ts";
import { ISOLATE_BUDGET } from "../durable/platform/memory-budget.ts";
import type { Platform } from "../durable/platform/platform.ts";
import { ObjectSql } from "../durable/platform/sql.ts";
import { TUNING } from "../durable/platform/tuning.ts";
import { QueryHost } from "../durable/query/endpoint.ts";
import type { QueryPeer, TablePeer } from "../durable/rpc/peers.ts";
import {
  type Bindings,
  type CatalogCalls,
  type RelationCalls,
  stubOf,
  type TableCalls,
} from "../durable/rpc/worker-calls.ts";
import { TableHost } from "../durable/table/endpoint.ts";

const clock: Clock = {
  now: () => Date.now(),
  setTimer(millis: number, fire: () => void): () => void {
    const timer = setTimeout(fire, millis);
    return () => clearTimeout(timer);
  },
  sleep: (millis: number) => scheduler.wait(millis),
};

function platformOf({ storage }: DurableObjectState, env: Bindings): Platform {
  return {
    sql: new ObjectSql(storage),
    budget: ISOLATE_BUDGET,
    tuning: TUNING,
    clock,
    peers: { table: (name) => stubOf(env.TABLES, name), query: (name) => stubOf(env.QUERIES, name) },
    // If this write fails, the runtime resets the object and lets no answer out.
    setAlarm: (time) => void storage.setAlarm(time),
    deleteAll: () => storage.deleteAll(),
    binding: (name) => Reflect.get(env, name),
    fetch: (url, init) => fetch(url, init),
    random: Math.random,
    randomHex: (bytes) => crypto.getRandomValues(new Uint8Array(bytes)).toHex(),
    warn: (what, error) => console.error(`${what}:`, error),
  };
}

export class TableObject extends DurableObject<Bindings> implements TableCalls, TablePeer {
  readonly #core = new TableHost(platformOf(this.ctx, this.env));

  read(...args: Parameters<TableHost["read"]>): ReturnType<TableHost["read"]> {
    return this.#core.read(...args);
  }

  command(...args: Parameters<TableHost["command"]>): ReturnType<TableHost["command"]> {
    return this.#core.command(...args);
  }

  scan(...args: Parameters<TableHost["scan"]>): ReturnType<TableHost["scan"]> {
    return this.#core.scan(...args);
  }

  report(...args: Parameters<TableHost["report"]>): ReturnType<TableHost["report"]> {
    return this.#core.report(...args);
  }

  receive(...args: Parameters<TableHost["receive"]>): ReturnType<TableHost["receive"]> {
    return this.#core.receive(...args);
  }

  drain(...args: Parameters<TableHost["drain"]>): ReturnType<TableHost["drain"]> {
    return this.#core.drain(...args);
  }

  ingest(...args: Parameters<TableHost["ingest"]>): ReturnType<TableHost["ingest"]> {
    return this.#core.ingest(...args);
  }

  advance(...args: Parameters<TableHost["advance"]>): ReturnType<TableHost["advance"]> {
    return this.#core.advance(...args);
  }

  insert(...args: Parameters<TableHost["insert"]>): ReturnType<TableHost["insert"]> {
    return this.#core.insert(...args);
  }

  override alarm(): Promise<void> {
    return this.#core.alarm();
  }
}

export class QueryObject extends DurableObject<Bindings> implements RelationCalls, QueryPeer {
  readonly #core = new QueryHost(platformOf(this.ctx, this.env));

  read(...args: Parameters<QueryHost["read"]>): ReturnType<QueryHost["read"]> {
    return this.#core.read(...args);
  }

  command(...args: Parameters<QueryHost["command"]>): ReturnType<QueryHost["command"]> {
    return this.#core.command(...args);
  }

  scan(...args: Parameters<QueryHost["scan"]>): ReturnType<QueryHost["scan"]> {
    return this.#core.scan(...args);
  }

  report(...args: Parameters<QueryHost["report"]>): ReturnType<QueryHost["report"]> {
    return this.#core.report(...args);
  }

  receive(...args: Parameters<QueryHost["receive"]>): ReturnType<QueryHost["receive"]> {
    return this.#core.receive(...args);
  }

  drain(...args: Parameters<QueryHost["drain"]>): ReturnType<QueryHost["drain"]> {
    return this.#core.drain(...args);
  }

  select(...args: Parameters<QueryHost["select"]>): ReturnType<QueryHost["select"]> {
    return this.#core.select(...args);
  }

  override alarm(): Promise<void> {
    return this.#core.alarm();
  }
}

export class CatalogObject extends DurableObject<Bindings> implements CatalogCalls {
  readonly #core = new Catalog(platformOf(this.ctx, this.env));

  execute(...args: Parameters<Catalog["execute"]>): ReturnType<Catalog["execute"]> {
    return this.#core.execute(...args);
  }

  createTable(...args: Parameters<Catalog["createTable"]>): ReturnType<Catalog["createTable"]> {
    return this.#core.createTable(...args);
  }

  createQuery(...args: Parameters<Catalog["createQuery"]>): ReturnType<Catalog["createQuery"]> {
    return this.#core.createQuery(...args);
  }

  resolve(...args: Parameters<Catalog["resolve"]>): ReturnType<Catalog["resolve"]> {
    return this.#core.resolve(...args);
  }

  list(...args: Parameters<Catalog["list"]>): ReturnType<Catalog["list"]> {
    return this.#core.list(...args);
  }

  describe(...args: Parameters<Catalog["describe"]>): ReturnType<Catalog["describe"]> {
    return this.#core.describe(...args);
  }

  drop(...args: Parameters<Catalog["drop"]>): ReturnType<Catalog["drop"]> {
    return this.#core.drop(...args);
  }

  setPaused(...args: Parameters<Catalog["setPaused"]>): ReturnType<Catalog["setPaused"]> {
    return this.#core.setPaused(...args);
  }

  tokenKey(...args: Parameters<Catalog["tokenKey"]>): ReturnType<Catalog["tokenKey"]> {
    return this.#core.tokenKey(...args);
  }

  addToken(...args: Parameters<Catalog["addToken"]>): ReturnType<Catalog["addToken"]> {
    return this.#core.addToken(...args);
  }

  getToken(...args: Parameters<Catalog["getToken"]>): ReturnType<Catalog["getToken"]> {
    return this.#core.getToken(...args);
  }

  listTokens(...args: Parameters<Catalog["listTokens"]>): ReturnType<Catalog["listTokens"]> {
    return this.#core.listTokens(...args);
  }

  revokeToken(...args: Parameters<Catalog["revokeToken"]>): ReturnType<Catalog["revokeToken"]> {
    return this.#core.revokeToken(...args);
  }

  override alarm(): Promise<void> {
    return this.#core.alarm();
  }
}
