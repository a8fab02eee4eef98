// Reads a connector's options, and remembers which were asked for: any other is a mistake.
import { parseDuration } from "../core/duration.ts";
import { SqlError } from "../core/errors.ts";
import { suggest } from "../core/names.ts";
import type { Options } from "../core/schema.ts";
import type { SqlType } from "../core/types/sql-type.ts";
import type { Value } from "../core/types/value.ts";
import { readValue } from "../formats/input.ts";

export class OptionReader {
  readonly #options: Options;
  readonly #asked = new Set<string>();

  constructor(options: Options) {
    this.#options = options;
  }

  get keys(): string[] {
    return Object.keys(this.#options);
  }

  text(key: string): string | undefined {
    this.#asked.add(key);
    return this.#options[key];
  }

  required(key: string, example: string): string {
    const text = this.text(key)?.trim();
    if (text) return text;
    throw this.failure(`The option \`${key}\` is missing. Add one such as '${key}' = '${example}'.`);
  }

  flag(key: string): boolean | undefined {
    const text = this.choice(key, ["true", "false"]);
    return text === undefined ? undefined : text === "true";
  }

  count(key: string, least: number): number | undefined {
    return this.#read(key, `a whole number of at least ${least}`, (text) =>
      /^\d{1,19}$/.test(text) && Number(text) >= least ? Number(text) : undefined,
    );
  }

  fraction(key: string): number | undefined {
    return this.#read(key, "a number from 0 to 1", (text) =>
      text !== "" && Number(text) >= 0 && Number(text) <= 1 ? Number(text) : undefined,
    );
  }

  duration(key: string): number | undefined {
    return this.#read(key, "a duration such as '5 s'", parseDuration);
  }

  choice<const T extends string>(key: string, values: readonly T[]): T | undefined {
    return this.#read(key, values.map((value) => `'${value}'`).join(" or "), (text) =>
      values.find((value) => value.toLowerCase() === text.toLowerCase()),
    );
  }

  value(key: string, type: SqlType): Value | undefined {
    const text = this.text(key);
    return text === undefined ? undefined : (this.#typed(key, type, text) ?? undefined);
  }

  /** A list with commas between its items, or a JSON array. */
  values(key: string, type: SqlType): Value[] | undefined {
    const text = this.text(key)?.trim();
    if (text === undefined) return undefined;
    const values = text.startsWith("[")
      ? this.#typed(key, { kind: "ARRAY", element: type }, text)
      : text.split(",").map((item) => this.#typed(key, type, item.trim()));
    if (text !== "" && Array.isArray(values) && values.length > 0) return values;
    throw this.failure(`The option \`${key}\` needs at least one value, as in 'a,b,c'.`);
  }

  /** Throws for the first option that nothing has asked for. `cause` completes the sentence "The option `x` …". */
  refuseUnread(cause: string, isOwn: (key: string) => boolean = () => true): void {
    const key = this.keys.find((key) => isOwn(key) && !this.#asked.has(key));
    if (key === undefined) return;
    throw this.failure(`The option \`${key}\` ${cause}.${suggest(key, this.#asked)}`);
  }

  failure(message: string): SqlError {
    return new SqlError("invalid_option", message);
  }

  #read<T>(key: string, expected: string, parse: (text: string) => T | undefined): T | undefined {
    const text = this.text(key);
    const value = text === undefined ? undefined : parse(text.trim());
    if (text === undefined || value !== undefined) return value;
    throw this.failure(`The option \`${key}\` must be ${expected}, not '${text.slice(0, 100)}'.`);
  }

  #typed(key: string, type: SqlType, text: string): Value {
    const read = readValue(type, text);
    if ("error" in read) throw this.failure(`In the option \`${key}\`: ${read.error}`);
    return read.value;
  }
}
