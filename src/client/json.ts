// JSON that keeps every digit, in and out.

/** A number given by its digits. Make one with `decimal`. */
export class Decimal {
  readonly digits: string;

  constructor(digits: string) {
    if (!/^-?(0|[1-9]\d*)(\.\d+)?$/.test(digits)) {
      throw new TypeError(`${JSON.stringify(digits)} is not a decimal. Write it as in "-1275.00".`);
    }
    this.digits = digits;
  }

  toString(): string {
    return this.digits;
  }
}

/** An exact number for a parameter or an expression, where a string would be text. */
export function decimal(digits: string): Decimal {
  return new Decimal(digits);
}

/**
 * As `JSON.stringify`, but it loses nothing silently. A bigint keeps its digits, NaN and the infinities become strings,
 * a Map or Set keeps its contents, and a function or symbol is refused.
 */
export function writeJson(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "number":
      return Number.isFinite(value) ? String(value) : `"${value}"`;
    case "bigint":
    case "boolean":
      return String(value);
    case "undefined":
      return "null";
    case "object":
      return value === null ? "null" : writeObject(value);
    default:
      throw new TypeError(`A ${typeof value} cannot be sent as a value.`);
  }
}

function writeObject(value: object): string {
  if (Array.isArray(value)) return `[${Array.from(value, writeJson).join(",")}]`;
  if (value instanceof Decimal) return value.digits;
  if (value instanceof Date) return `"${value.toISOString()}"`;
  if (value instanceof Map) return writeObject(Object.fromEntries(value));
  if (value instanceof Set) return writeObject([...value]);
  if ("toJSON" in value && typeof value.toJSON === "function") return writeJson(value.toJSON());
  let text = "";
  for (const [name, field] of Object.entries(value)) {
    if (field !== undefined) text += `${text && ","}${JSON.stringify(name)}:${writeJson(field)}`;
  }
  return `{${text}}`;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** For JSON whose types are unknown: a number that a double would not print back the same becomes a string. */
export function parseKeepingDigits<T>(text: string): T {
  const keep = (token: string): string => (token[0] === '"' || String(Number(token)) === token ? token : `"${token}"`);
  return JSON.parse(text.replace(STRING_OR_NUMBER, keep));
}
