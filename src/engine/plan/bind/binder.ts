import { invalid, type Position, SqlError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { matchName, suggest } from "../../core/names.ts";
import type { CatalogReader, Definition } from "../../core/schema.ts";
import type { CommonTable, Name } from "../../sql/ast.ts";
import type { QueryOptions } from "../options.ts";
import { Typer } from "../typer.ts";
import type { Block } from "./block.ts";

/** What a query can see from where it stands. */
export interface BindContext {
  readonly binder: Binder;
  readonly outer: Block | null;
  /** The WITH tables, innermost first, each with what it could see itself. */
  readonly tables: readonly { readonly table: CommonTable; readonly context: BindContext }[];
}

/** What holds for the whole of one statement while its names and types are resolved. */
export class Binder {
  readonly options: QueryOptions;
  readonly typer: Typer;
  /** The catalog's names that the statement itself uses, not those behind its views. */
  readonly dependencies = new Set<string>();
  readonly #catalog: CatalogReader;
  #viewDepth = 0;
  /** Inside a view, the names that it was defined on. A later name in another case must not take their place. */
  #visible: readonly string[] | null = null;
  #blocks = 0;

  constructor(catalog: CatalogReader, options: QueryOptions) {
    this.#catalog = catalog;
    this.options = options;
    this.typer = new Typer(options.timeZone);
  }

  get root(): BindContext {
    return { binder: this, outer: null, tables: [] };
  }

  find(name: Name, what: string): Definition {
    const names = this.#visible ?? this.#catalog.names();
    const matches = matchName(name.text, names, (each) => each);
    const definition = matches.length === 1 ? this.#catalog.get(matches[0]) : undefined;
    if (matches.length > 1)
      throw invalid(`\`${name.text}\` could be ${matches.join(" or ")}. Write it in its own case.`, name.at);
    if (definition === undefined)
      throw invalid(`There is no ${what} \`${name.text}\`.${suggest(name.text, names)}`, name.at);
    if (this.#viewDepth === 0) this.dependencies.add(definition.name);
    return definition;
  }

  /** Binds the stored text of a view or a function, whose places mean nothing in the user's statement. */
  inside<T>(name: Name, visible: readonly string[], bind: () => T): T {
    if (++this.#viewDepth > LIMITS.sqlNesting / 2) throw tooLarge(name.at);
    const outer = this.#visible;
    this.#visible = visible;
    try {
      return bind();
    } catch (error) {
      if (!(error instanceof SqlError) || this.#viewDepth > 1) throw error;
      throw new SqlError(error.code, `In \`${name.text}\`: ${error.message}`, name.at);
    } finally {
      this.#viewDepth--;
      this.#visible = outer;
    }
  }

  /** Every part of a query opens a block, so counting them bounds what views and WITH can expand to. */
  nextBlock(at?: Position): number {
    if (++this.#blocks > LIMITS.planNodes) throw tooLarge(at);
    return this.#blocks;
  }
}

export function tooLarge(at?: Position): SqlError {
  const message = `With its views and WITH tables written out, the query has over ${LIMITS.planNodes} parts or is nested too deeply.`;
  return new SqlError("sql_limit", `${message} Make a part of it a materialized view.`, at);
}
