// Flink's datagen connector. A row depends only on the seed, its index and the clock, so a table that stores how many
// rows it has made can go on after a restart, and nothing else need be kept.
import { LIMITS } from "../core/limits.ts";
import type { TableDefinition } from "../core/schema.ts";
import type { Row } from "../core/types/value.ts";
import { compileField, type FieldGenerator } from "./datagen-fields.ts";
import { OptionReader } from "./option-reader.ts";

const DEFAULT_ROWS_PER_SECOND = 10_000;

type DatagenTable = Pick<TableDefinition, "columns" | "options">;

/** Whether an option belongs to datagen, which checks it. */
export function isDatagenOption(key: string): boolean {
  return key.startsWith("fields.") || ["rows-per-second", "number-of-rows", "scan.parallelism"].includes(key);
}

/** Throws an `invalid_option` SqlError for a datagen option that is unknown or does not fit its column. */
export function checkDatagen(table: DatagenTable): void {
  new Datagen(table, 0);
}

export class Datagen {
  readonly rowsPerSecond: number;
  /** How many rows there are in all, or null when there is no end. */
  readonly total: number | null;
  /** About the most characters that a row's values take. Batches are sized by it. */
  readonly rowBytes: number;
  readonly #fields: readonly (FieldGenerator | null)[];
  readonly #seed: number;

  /** `seed` is any 32-bit integer. */
  constructor(table: DatagenTable, seed: number) {
    const options = new OptionReader(table.options);
    this.#seed = mix(seed);
    this.#fields = table.columns.map((column) =>
      column.source === "physical" ? compileField(`fields.${column.name}`, column.type, options) : null,
    );
    this.rowsPerSecond = options.count("rows-per-second", 1) ?? DEFAULT_ROWS_PER_SECOND;
    options.count("scan.parallelism", 1);
    const ends = this.#fields.map((field) => field?.count ?? Infinity);
    const total = Math.min(options.count("number-of-rows", 0) ?? Infinity, ...ends);
    this.total = total === Infinity ? null : total;
    this.rowBytes = this.#fields.reduce((sum, field) => sum + (field?.bytes ?? 0), 0);
    if (this.rowBytes > LIMITS.rowBytes) {
      throw options.failure(`A generated row could pass ${LIMITS.rowBytes} bytes. Lower some \`fields.*.length\`.`);
    }
    const cause = "names no physical column, or does not apply to that column's type and other options";
    options.refuseUnread(cause, isDatagenOption);
  }

  /** The row at an index from 0, with NULL in all but its physical columns. Times are relative to `now`. */
  row(index: number, now: number): Row {
    let state = mix(mix(this.#seed ^ index) + Math.floor(index / 2 ** 32));
    const next = (): number => {
      state = (state + 0x9e3779b9) | 0;
      return mix(state);
    };
    const context = { index, now, random: (): number => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53 };
    return this.#fields.map((field) => (field === null ? null : field.make(context)));
  }
}

/** MurmurHash3's finalizer: spreads every bit of a 32-bit integer over all the others. */
function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
