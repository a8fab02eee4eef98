// Finds a CSV's header and delimiter: of the first lines and the usual delimiters, the pair that names most columns.
import { CsvTokenizer, isBlank } from "./csv-tokenizer.ts";
import { BodyError, shown } from "./failures.ts";
import type { CsvOptions } from "./options.ts";
import { FieldNames, type IndexedField, REPEATED } from "./values/field-names.ts";

/** How much of a body is searched. Leaves room for a thousand long names. */
export const HEADER_WINDOW = 256 * 1024;
export const MAX_TITLE_LINES = 30;
export const DELIMITERS = [",", ";", "\t", "|"];
const CURL_ADVICE = "`curl -d` drops line ends: use `--data-binary`.";
const JSON_ADVICE = "If it is JSON, remove what comes before the first record.";
const HEADER_ADVICE = "If there is no header, set `csv.header` to 'false'.";

export interface CsvLayout {
  readonly tokenizer: CsvTokenizer;
  readonly names: readonly string[];
  /** For each cell, the index of its physical column, or a negative number if it has none. */
  readonly fields: readonly number[];
  /** Whether every cell of the header is quoted. A program that quotes every cell writes NULL as `""`. */
  readonly quotesAll: boolean;
  /** The header's text, and where it ends. */
  readonly text: string;
  readonly end: number;
}

interface HeaderCandidate extends CsvLayout {
  /** How many of the table's columns it names. */
  readonly matches: number;
}

/** `text` is the start of the body, up to the window's size. */
export function findLayout(
  text: string,
  isWhole: boolean,
  columns: readonly IndexedField[],
  options: CsvOptions,
): CsvLayout {
  const delimiters = options.delimiter === null ? DELIMITERS : [options.delimiter];
  if (!options.header) return positionalLayout(text, delimiters, columns, options);
  const fieldNames = new FieldNames(columns);
  let best: HeaderCandidate | undefined;
  for (const delimiter of delimiters) {
    for (const candidate of candidates(text, delimiter, fieldNames, options)) {
      const isEarlierTie = candidate.matches === best?.matches && candidate.end < best.end;
      if (candidate.matches > (best?.matches ?? 0) || isEarlierTie) best = candidate;
      if (candidate.matches === columns.length) break;
    }
  }
  const isOneLine = !/[\r\n]./.test(text.trim());
  if (best === undefined) {
    const line = shown(/.*/.exec(text.trim())?.[0]);
    const formatAdvice = /^[[{]/m.test(text) ? JSON_ADVICE : HEADER_ADVICE;
    const advice = isOneLine ? CURL_ADVICE : formatAdvice;
    const cause = `Read as CSV, the body has no header with any of the table's columns (${fieldNames.list()})`;
    throw badCsv(`${cause}. It starts with ${line}. ${advice}`);
  }
  const lostLineEnds = isOneLine && best.matches < best.names.length;
  if (lostLineEnds || (!isWhole && best.end === text.length))
    throw badCsv(`The CSV is one line, with no rows. ${CURL_ADVICE}`);
  if (best.fields.includes(REPEATED)) {
    throw badCsv(`The header has ${shown(best.names[best.fields.indexOf(REPEATED)])} twice. Rename or remove one.`);
  }
  return best;
}

/** The lines that could be the header. Those above it must look like a title and not like rows. */
function* candidates(
  text: string,
  delimiter: string,
  fieldNames: FieldNames,
  options: CsvOptions,
): Generator<HeaderCandidate> {
  const tokenizer = new CsvTokenizer(delimiter, options, false);
  let widestAbove = 0;
  let followsGap = false;
  for (let start = 0, lines = 0; start < text.length && lines < MAX_TITLE_LINES; ) {
    const isComment = options.comments && text[start] === "#";
    const row = isComment ? undefined : tokenizer.row(text, start, text.length);
    const end = row === undefined || row.fault !== null ? endOfLine(text, start) : row.end;
    const filled = row?.cells.filter((cell) => !isBlank(cell)).length ?? 0;
    if (row?.fault === null && filled > 0 && (followsGap || widestAbove < Math.max(filled, 2))) {
      const names = row.cells.map((cell) => cell?.trim() ?? "");
      const fields = fieldNames.match(names);
      const header = text.slice(start, end);
      const isSpaced = names.length > 1 && header.split(`${delimiter} `).length === names.length;
      const quotesAll = row.isAllQuoted && names.length > 1;
      yield {
        tokenizer: new CsvTokenizer(delimiter, options, isSpaced),
        names,
        fields,
        quotesAll,
        text: header,
        end,
        matches: fields.filter((field) => field >= 0).length,
      };
    }
    if (filled > 0) lines++;
    widestAbove = Math.max(widestAbove, filled);
    followsGap = filled === 0;
    start = end + (text.startsWith("\r\n", end) ? 2 : 1);
  }
}

/** With no header, cells are the physical columns in order, as in Flink. */
function positionalLayout(
  text: string,
  delimiters: string[],
  columns: readonly IndexedField[],
  options: CsvOptions,
): CsvLayout {
  const start = Math.max(0, text.search(options.comments ? /^[^#\r\n]/m : /[^\r\n]/));
  const tokenizers = delimiters.map((delimiter) => new CsvTokenizer(delimiter, options, false));
  const fits = (tokenizer: CsvTokenizer): boolean =>
    tokenizer.row(text, start, text.length).cells.length === columns.length;
  const tokenizer = (columns.length > 1 && tokenizers.find(fits)) || tokenizers[0];
  return {
    tokenizer,
    names: columns.map(({ name }) => name),
    fields: columns.map((_, i) => i),
    quotesAll: false,
    text: "",
    end: 0,
  };
}

export function endOfLine(text: string, start: number): number {
  const lineEnd = /[\r\n]/g;
  lineEnd.lastIndex = start;
  return lineEnd.exec(text)?.index ?? text.length;
}

export function badCsv(message: string): BodyError {
  return new BodyError("invalid_csv", message);
}
