// Replays every recorded scenario on the engine, and compares columns, types, changelog mode, rows and when they come.
import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { SqlError } from "../../src/engine/core/errors.ts";
import { typeName } from "../../src/engine/core/types/sql-type.ts";
import { Engine, SMALLEST_PIECE } from "../engine/harness.ts";
import { recordedForm } from "./compare.ts";
import { DIFFERENCES, type Difference } from "./differences.ts";
import { type Answer, hashScenario, type Json, type RecordingFile, type Scenario } from "./scenario.ts";

type Outcome = (Omit<Answer, "hash"> & { widened: string[] }) | { error: string };

function run(scenario: Scenario, { restarts = false, inPieces = false } = {}): Outcome {
  try {
    const engine = new Engine(scenario.ddl, scenario.options);
    if (inPieces) engine.pieceUnits = SMALLEST_PIECE;
    const query = engine.query(scenario.query);
    const emitted = scenario.steps.map((step) => {
      if (restarts) query.restart();
      if ("watermark" in step) engine.advance(step.table, step.watermark);
      else
        engine.change(
          step.table,
          ...step.rows.map((row): [typeof step.op & string, typeof row] => [step.op ?? "+I", row]),
        );
      return query.log.length;
    });
    for (const name of query.plan.inputs.map((input) => input.name).sort()) engine.advance(name);
    if (inPieces && query.log.length > 0) expect(query.suspensions, "suspensions").toBeGreaterThan(0);
    if (query.errors.length > 0) return { error: query.errors[0].message };
    const { columns, changelogMode } = query.plan.result;
    const sums = query.plan.nodes.some(
      ({ operation }) => "calls" in operation && operation.calls.some(({ name }) => name === "SUM"),
    );
    return {
      columns: columns.map(({ name, type }) => ({ name, type: typeName(type) })),
      widened: columns.filter(({ type }) => sums && type.kind === "BIGINT").map(({ name }) => name),
      appendOnly: changelogMode === "append",
      emitted,
      rows: query.values().map((row) => row.map((value, i) => recordedForm(value, columns[i].type))),
    };
  } catch (error) {
    if (error instanceof SqlError || /^\w+: /.test(String((error as Error).message)))
      return { error: (error as Error).message };
    throw error;
  }
}

function plainType(type: string): string {
  return type
    .replace(/ NOT NULL| \*(ROW|PROC)TIME\*/g, "")
    .replace(/INTERVAL (SECOND|DAY|HOUR|MINUTE)(\(\d+\))?( TO \w+(\(\d+\))?)?/g, "INTERVAL DAY TO SECOND")
    .replace(/INTERVAL (YEAR|MONTH)(\(\d+\))?( TO MONTH)?/g, "INTERVAL YEAR TO MONTH");
}

/** The last digits of a floating-point result depend on the order of the arithmetic. */
function rounded(value: Json, type: string): Json {
  if (typeof value !== "number" || (type !== "DOUBLE" && type !== "FLOAT")) return value;
  return Number(value.toPrecision(type === "DOUBLE" ? 14 : 6));
}

/** What is compared. Rows are grouped by the step that gave them: within one, Flink's order is an accident. */
function view(answer: Omit<Answer, "hash">, types: string[], timed: boolean, ordered: boolean) {
  const texts = answer.rows.map((row) => JSON.stringify(row.map((value, i) => rounded(value, types[i]))));
  const cuts = timed && answer.appendOnly ? [0, ...(answer.emitted ?? []), texts.length] : [0, texts.length];
  const steps = cuts.slice(1).map((end, i) => texts.slice(cuts[i], end));
  return {
    columns: answer.columns.map(({ name }, i) => `${name} ${types[i]}`),
    appendOnly: timed ? answer.appendOnly : undefined,
    rows: steps.map((rows) => (ordered && answer.appendOnly ? rows : rows.sort())),
  };
}

function compare(
  scenario: Scenario,
  ours: Exclude<Outcome, { error: string }>,
  flink: Answer,
  difference?: Difference,
) {
  // A SUM of integers is a BIGINT.
  const widens = flink.columns.map(({ name, type }) => ours.widened.includes(name) && /^(TINY|SMALL)?INT\b/.test(type));
  const types = flink.columns.map(
    ({ name, type }, i) => difference?.types?.[name] ?? (widens[i] ? "BIGINT" : plainType(type)),
  );
  const rows =
    difference?.rows ??
    flink.rows.map((row, r) =>
      row.map((value, i) => {
        const cells = difference?.cells?.[flink.columns[i].name];
        return cells && r in cells ? cells[r] : widens[i] && value !== null ? String(value) : value;
      }),
    );
  const kept = rows.filter((row) => !difference?.without?.some((other) => String(other) === String(row)));
  const timed = !difference?.timing && !difference?.rows && !difference?.without;
  const ordered = scenario.name.startsWith("order by");
  const ourTypes = ours.columns.map(({ type }) => type);
  return [view(ours, ourTypes, timed, ordered), view({ ...flink, rows: kept }, types, timed, ordered)];
}

const areas = readdirSync(new URL("recordings", import.meta.url)).map((file) => file.replace(".json", ""));
const names = new Set<string>();

for (const area of areas) {
  const { scenarios }: { scenarios: Scenario[] } = await import(`./scenarios/${area}.ts`);
  const file: RecordingFile = JSON.parse(readFileSync(new URL(`recordings/${area}.json`, import.meta.url), "utf8"));

  describe(area, () => {
    for (const scenario of scenarios) {
      names.add(scenario.name);
      const difference = DIFFERENCES[scenario.name];
      const flink = file.scenarios[scenario.name];
      test(`${scenario.name}${difference ? " (differs on purpose)" : ""}`, () => {
        expect(flink?.hash, "record it again with `npm run flink:record`").toBe(hashScenario(scenario));
        const ours = run(scenario);
        expect(run(scenario, { restarts: true }), "restarting before every step").toEqual(ours);
        expect(run(scenario, { inPieces: true }), "with every step cut into pieces").toEqual(ours);
        if (difference?.refused) {
          expect(flink).not.toHaveProperty("error");
          expect(ours).toEqual({ error: expect.stringContaining(difference.refused) });
        } else if ("error" in flink && difference === undefined) {
          expect(ours, `Flink failed with ${flink.error}`).toHaveProperty("error");
        } else if ("error" in ours) {
          expect.fail(ours.error);
        } else if ("error" in flink) {
          const texts = (rows: Json[][] = []) => rows.map((row) => JSON.stringify(row)).sort();
          expect(texts(ours.rows)).toEqual(texts(difference.rows));
        } else {
          const [actual, expected] = compare(scenario, ours, flink, difference);
          expect(actual).toEqual(expected);
          if (difference) expect(compare(scenario, ours, flink)[0]).not.toEqual(compare(scenario, ours, flink)[1]);
        }
      });
    }
  });
}

test("every listed difference names a scenario", () => {
  expect(Object.keys(DIFFERENCES).filter((name) => !names.has(name))).toEqual([]);
});
