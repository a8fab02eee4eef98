// Runs generated queries on Tidemark and on DuckDB, step by step. A query's number is its seed.
import { Engine } from "../engine/harness.ts";
import { Random } from "../random.ts";
import { Duck } from "./duck.ts";
import { type Generated, generate } from "./generator/queries.ts";
import { Subject } from "./subject.ts";
import { DDL, history, type Step } from "./tables.ts";

/** Loading DuckDB's tables costs more than a query, so this many share a history. */
const ROUND = 10;
const STEPS = 11;
const DRAFTS = 3;

export interface Mismatch {
  readonly seed: number;
  readonly step: number;
  readonly message: string;
  readonly query: Generated;
}

export class Tally {
  queries = 0;
  steps = 0;
  restarts = 0;
  changes = 0;
  suspensions = 0;
  /** Queries whose result changed after the first, empty step. */
  changing = 0;
  readonly operators = new Set<string>();
  readonly mismatches: Mismatch[] = [];
}

interface Case {
  readonly seed: number;
  readonly query: Generated;
  readonly engine: Engine;
  readonly random: Random;
  subject?: Subject;
  expected?: string[];
  changed?: boolean;
}

async function advance(each: Case, step: Step, duck: Duck, tally: Tally): Promise<void> {
  const { query, engine, random } = each;
  const isFirst = each.subject === undefined;
  each.subject ??= new Subject(engine, query);
  if (each.expected === undefined || step.batches.some(({ table }) => query.sql.duck.includes(table.name))) {
    each.expected = await duck.rows(query.sql.duck);
  }
  engine.now += random.between(0, 2);
  const changes = each.subject.step(step, each.expected);
  each.changed ||= changes > 0 && !isFirst;
  tally.changes += changes;
  tally.steps++;
  if (random.chance(0.3)) {
    each.subject.restart();
    tally.restarts++;
  }
}

/** Random conditions often leave nothing, and an empty result tests little, so DuckDB picks among a few drafts. */
async function draw(seed: number, duck: Duck): Promise<Case> {
  let best = { query: generate(seed * DRAFTS), variety: 0 };
  for (let draft = 0; draft < DRAFTS && best.variety < 2; draft++) {
    const query = generate(seed * DRAFTS + draft);
    const variety = new Set(await duck.rows(query.sql.duck)).size;
    if (variety > best.variety) best = { query, variety };
  }
  return { seed, query: best.query, engine: new Engine(DDL), random: new Random(~seed) };
}

async function runRound(seeds: readonly number[], duck: Duck, tally: Tally): Promise<void> {
  const steps = historyOf(seeds[0]);
  const cases = new Set<Case>();
  await duck.load(steps[STEPS - 3]);
  for (const seed of seeds) cases.add(await draw(seed, duck));
  for (const [index, step] of steps.entries()) {
    await duck.load(step);
    for (const each of cases) {
      try {
        await advance(each, step, duck, tally);
      } catch (error) {
        const message =
          error instanceof Error ? (error.name === "Error" ? error.message : String(error.stack)) : String(error);
        tally.mismatches.push({ seed: each.seed, step: index, message, query: each.query });
        cases.delete(each);
      }
    }
  }
  tally.queries += seeds.length;
  for (const { subject, changed } of cases) {
    tally.suspensions += subject?.suspensions ?? 0;
    tally.changing += Number(changed);
    for (const kind of subject?.operators ?? []) tally.operators.add(kind);
  }
}

export function historyOf(seed: number): Step[] {
  return history(new Random(2 ** 30 + Math.floor(seed / ROUND)), STEPS);
}

/** A query that either engine refuses is a mismatch too. */
export async function compare(first: number, count: number, progress?: (tally: Tally) => void): Promise<Tally> {
  const [duck, tally] = [await Duck.open(), new Tally()];
  const seeds = Array.from({ length: count }, (_, i) => first + i);
  for (const round of Map.groupBy(seeds, (seed) => Math.floor(seed / ROUND)).values()) {
    await runRound(round, duck, tally);
    progress?.(tally);
  }
  duck.close();
  return tally;
}

export function describeMismatch({ seed, step, message, query }: Mismatch): string {
  return [`Query ${seed}, step ${step}: ${message}`, ...query.views, query.sql.ours].join("\n");
}
