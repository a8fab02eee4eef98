// The long run: npm run test:differential [-- count [first seed]]
import { ROW_KIND_NAMES } from "../../src/engine/core/segment/segment.ts";
import { compare, describeMismatch, historyOf } from "./compare.ts";

const [count = 5000, first = 0] = process.argv.slice(2).map(Number);
if (!(count >= 1) || !Number.isInteger(count + first))
  throw new Error("Give a number of queries, and optionally the first seed.");

let shown = 0;
const { mismatches, operators, ...counts } = await compare(first, count, ({ queries, mismatches }) => {
  for (const mismatch of mismatches.slice(shown)) console.log(`${describeMismatch(mismatch)}\n`);
  shown = mismatches.length;
  if (queries % 500 === 0) console.log(`${queries} queries, ${shown} mismatches`);
});

if (count === 1 && mismatches.length > 0) {
  const [{ step, query }] = mismatches;
  console.log(`For DuckDB: ${query.sql.duck}\n`);
  for (const [i, { batches }] of historyOf(first)
    .slice(0, step + 1)
    .entries()) {
    for (const { table, changes } of batches) {
      console.log(
        `Step ${i}, ${table.name}: ${changes.map(([op, row]) => ROW_KIND_NAMES[op] + JSON.stringify(row)).join(" ")}`,
      );
    }
  }
}
console.log({ ...counts, operators: [...operators].sort().join(" "), mismatches: mismatches.length });
process.exitCode = mismatches.length > 0 ? 1 : 0;
