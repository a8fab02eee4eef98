// Statements, told apart by their first word.

import { unsupported } from "../core/errors.ts";
import type { Drop, Insert, ObjectKind, Statement } from "./ast.ts";
import { create, objectKind, option, queryText } from "./create.ts";
import { query, seesQuery } from "./queries.ts";
import type { Refusals, Tokens } from "./tokens.ts";

type WithoutSource<S> = S extends Statement ? Omit<S, "at" | "text"> : never;
type StatementBody = WithoutSource<Statement>;

const UPSERT = "Insert the new row: in a table with a primary key, it replaces the old one.";
const NO_TRANSACTIONS = "Each statement commits by itself.";
const REFUSED: Refusals = [
  ["ALTER", "DROP it and CREATE it again."],
  ["UPDATE", UPSERT],
  ["UPSERT", UPSERT],
  ["MERGE", UPSERT],
  ["DELETE", 'Post a "-D" change to the table\'s events with ?format=changelog.'],
  ["TRUNCATE", "DROP the table and CREATE it again."],
  ["REPLACE", "DROP it and CREATE it again."],
  ["INSERT OVERWRITE", "Use INSERT INTO."],
  ["USE", "There is one namespace."],
  ["STOP JOB", "Pause the query, or DROP MATERIALIZED VIEW."],
  ["GRANT", "Create a scoped token with POST /v1/tokens."],
  ["START TRANSACTION", NO_TRANSACTIONS],
  ["BEGIN TRANSACTION", NO_TRANSACTIONS],
  ["COMMIT", NO_TRANSACTIONS],
  ["ROLLBACK", NO_TRANSACTIONS],
  ["ANALYZE"],
  ["CALL"],
  ["LOAD MODULE"],
  ["UNLOAD MODULE"],
  ["ADD JAR"],
  ["REMOVE JAR"],
  ["COMPILE"],
  ["EXECUTE PLAN"],
];
const REFUSED_EXPLAINS = ["INSERT", "STATEMENT", "CREATE", "ESTIMATED_COST", "JSON_EXECUTION_PLAN", "PLAN_ADVICE"];
const REFUSED_SHOWS = "CATALOGS CURRENT DATABASES FULL JARS MODELS MODULES PARTITIONS PROCEDURES".split(" ");
const QUERY_STARTS = ["SELECT", "WITH", "VALUES", "TABLE", "("];

export function statement(tokens: Tokens): Statement {
  return withPositionAndText(tokens, statementBody);
}

function withPositionAndText<B>(tokens: Tokens, rule: (tokens: Tokens) => B): B & Pick<Statement, "at" | "text"> {
  const { at } = tokens;
  const { parsed, sql } = tokens.withSource(rule);
  return { ...parsed, at, text: sql };
}

function statementBody(tokens: Tokens): StatementBody {
  tokens.refuse(REFUSED);
  if (tokens.accept("CREATE")) return create(tokens);
  if (tokens.accept("DROP")) return drop(tokens);
  if (tokens.accept("SHOW")) return show(tokens);
  if (tokens.accept("EXPLAIN")) return explain(tokens);
  if (tokens.accept("SET")) return { kind: "set", option: option(tokens) };
  if (tokens.accept("RESET")) return { kind: "reset", key: seesEnd(tokens) ? null : tokens.string("an option's name") };
  if (tokens.acceptOneOf("DESCRIBE", "DESC") !== null) return describe(tokens);
  if (tokens.acceptPhrase("BEGIN", "STATEMENT", "SET", ";")) return statementSet(tokens);
  if (tokens.accept("EXECUTE") && tokens.acceptPhrase("STATEMENT", "SET", "BEGIN")) return statementSet(tokens);
  if (tokens.sees("INSERT")) return insert(tokens);
  if (QUERY_STARTS.includes(tokens.peek().key)) return { kind: "select", query: query(tokens) };
  throw tokens.unexpected("a statement", ["INSERT", "SELECT", "WITH", "VALUES"]);
}

function seesEnd(tokens: Tokens): boolean {
  return tokens.sees(";") || tokens.peek().kind === "end";
}

export function endOfStatement(tokens: Tokens): void {
  if (!seesEnd(tokens)) throw tokens.unexpected("`;` or the end of the statement");
  while (tokens.sees(";")) tokens.next();
}

function insert(tokens: Tokens): Insert {
  tokens.refuse(REFUSED);
  tokens.expect("INSERT", "INTO");
  if (tokens.sees("TABLE")) tokens.next();
  const table = tokens.objectName();
  tokens.refuse([["PARTITION", "Give the value as a column."]]);
  const columns = tokens.sees("(") && !seesQuery(tokens, 1) ? tokens.names() : null;
  const source = queryText(tokens);
  tokens.refuse([["ON CONFLICT", "In a table with a primary key, a row replaces the earlier one."], ["RETURNING"]]);
  return { kind: "insert", table, columns, ...source };
}

function statementSet(tokens: Tokens): StatementBody {
  const inserts: (Statement & Insert)[] = [];
  do {
    if (inserts.length > 0 && !tokens.sees("INSERT")) throw tokens.unexpected("INSERT or END", ["INSERT"]);
    inserts.push(withPositionAndText(tokens, insert));
    if (!tokens.sees("END")) endOfStatement(tokens);
  } while (!tokens.accept("END"));
  return { kind: "statementSet", inserts };
}

function drop(tokens: Tokens): Drop {
  if (tokens.acceptOneOf("TEMPORARY", "TEMP") !== null) tokens.accept("SYSTEM");
  return {
    kind: "drop",
    what: objectKind(tokens),
    ifExists: tokens.accept("IF", "EXISTS"),
    name: tokens.objectName(),
    cascade: tokens.acceptOneOf("CASCADE", "RESTRICT") === "CASCADE",
  };
}

function explain(tokens: Tokens): StatementBody {
  // CHANGELOG_MODE is read and ignored, since EXPLAIN always shows the mode.
  if (!tokens.acceptPhrase("PLAN", "FOR") && tokens.accept("CHANGELOG_MODE")) tokens.accept(",");
  const { key, at } = tokens.peek();
  if (REFUSED_EXPLAINS.includes(key)) throw unsupported(`EXPLAIN ${key}`, at, "Write EXPLAIN and the SELECT alone.");
  return { kind: "explain", query: query(tokens) };
}

function describe(tokens: Tokens): StatementBody {
  if (tokens.sees("TABLE") || (tokens.sees("EXTENDED") && tokens.seesName(1))) tokens.next();
  else if (tokens.seesName(1)) objectKind(tokens);
  return { kind: "describe", name: tokens.objectName() };
}

function show(tokens: Tokens): StatementBody {
  const { key, at } = tokens.peek();
  if (REFUSED_SHOWS.includes(key)) throw unsupported(`SHOW ${key}`, at);
  if (tokens.accept("CREATE")) {
    objectKind(tokens);
    return { kind: "showCreate", name: tokens.objectName() };
  }
  if (tokens.accept("COLUMNS")) {
    tokens.expectOneOf("FROM", "IN");
    return { kind: "describe", name: tokens.objectName() };
  }
  const what = listedKind(tokens);
  if (["LIKE", "ILIKE", "NOT", "FROM", "IN"].includes(tokens.peek().key))
    throw unsupported("A filter on SHOW", tokens.at);
  return { kind: "show", what };
}

function listedKind(tokens: Tokens): ObjectKind | "all functions" {
  if (tokens.accept("TABLES")) return "table";
  if (tokens.accept("VIEWS")) return "view";
  if (tokens.acceptPhrase("MATERIALIZED", "VIEWS") || tokens.acceptOneOf("QUERIES", "JOBS") !== null) return "query";
  if (tokens.acceptPhrase("TEMPORAL", "FUNCTIONS") || tokens.acceptPhrase("USER", "FUNCTIONS")) return "function";
  if (tokens.accept("FUNCTIONS")) return "all functions";
  throw tokens.unexpected("TABLES, VIEWS, MATERIALIZED VIEWS, FUNCTIONS, COLUMNS or CREATE");
}
