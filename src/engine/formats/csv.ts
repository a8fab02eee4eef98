// The CSV format: reads rows by the layout that csv-header.ts finds.
import { LIMITS } from "../core/limits.ts";
import type { TableDefinition } from "../core/schema.ts";
import { isString } from "../core/types/sql-type.ts";
import type { Row, Value } from "../core/types/value.ts";
import { badCsv, type CsvLayout, endOfLine, findLayout, HEADER_WINDOW } from "./csv-header.ts";
import { type CsvRow, isBlank } from "./csv-tokenizer.ts";
import { BadValue, isOverRowLimit, rowTooLarge, within } from "./failures.ts";
import type { Decoded, RecordFormat, RecordSink } from "./records.ts";
import { physicalColumns } from "./table.ts";
import type { ReadContext } from "./values/context.ts";
import { detach } from "./values/detach.ts";
import type { IndexedField } from "./values/field-names.ts";
import { compileReader } from "./values/reader.ts";

const [LF, CR, HASH, BYTE_ORDER_MARK] = [10, 13, 35, 0xfeff];
const QUOTE_ADVICE =
  'Write a quote inside quotes as "", or set `csv.escape-character` or `csv.disable-quote-character`.';

interface CellReader extends IndexedField {
  /** The cell's position in a CSV row. */
  readonly cell: number;
  read(cell: string | null): Value;
}

export class CsvFormat implements RecordFormat {
  readonly #columns: readonly IndexedField[];
  readonly #blank: Row;
  readonly #context: ReadContext;
  readonly #sink: RecordSink;
  #layout: CsvLayout | undefined;
  #readers: readonly CellReader[] = [];
  /** The cells with no name in the header, until one of them holds something. */
  #unnamed: readonly number[] = [];

  constructor(table: TableDefinition, context: ReadContext, sink: RecordSink) {
    this.#columns = physicalColumns(table);
    this.#blank = table.columns.map(() => null);
    this.#context = context;
    this.#sink = sink;
  }

  split(text: string, isLast: boolean): number {
    let at = 0;
    if (this.#layout === undefined) {
      if (!isLast && text.length <= HEADER_WINDOW) return 0;
      this.#layout = this.#readHeader(text);
      at = this.#layout.end;
    }
    const layout = this.#layout;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (code === LF || code === CR || code === BYTE_ORDER_MARK) {
        at++;
        continue;
      }
      const isComment = code === HASH && this.#context.options.csv.comments;
      const row = isComment
        ? undefined
        : layout.tokenizer.row(text, at, Math.min(text.length, at + LIMITS.rowBytes + 1));
      const end = row?.end ?? endOfLine(text, at);
      if (end - at > LIMITS.rowBytes) throw rowTooLarge(this.#sink.count() + 1, "Is a quote left open?");
      if (end === text.length && !isLast) return at;
      if (row !== undefined) this.#emit(text.slice(at, end), row, layout);
      at = end;
    }
    return at;
  }

  read(text: string, parsed: unknown): Decoded {
    // Records come only from `split`, which has set the layout and parses to a CsvRow.
    const { tokenizer, names, quotesAll } = this.#layout as CsvLayout;
    const { cells, fault, isAllQuoted } = (parsed as CsvRow | undefined) ?? tokenizer.row(text, 0, text.length);
    if (fault !== null) throw new BadValue(`A quoted cell goes on after its closing quote. ${QUOTE_ADVICE}`);
    if (cells.length !== names.length) checkWidth(cells, names, tokenizer.delimiter);
    for (const cell of this.#unnamed) if (!isBlank(cells[cell] ?? null)) this.#ignoreUnnamed(cell);
    const row = this.#blank.slice();
    for (const reader of this.#readers) {
      try {
        row[reader.index] = reader.read(quotesAll && isAllQuoted ? cells[reader.cell] || null : cells[reader.cell]);
      } catch (error) {
        throw within(reader.name, error);
      }
    }
    return row;
  }

  #readHeader(text: string): CsvLayout {
    const { options } = this.#context;
    const layout = findLayout(text.slice(0, HEADER_WINDOW), text.length <= HEADER_WINDOW, this.#columns, options.csv);
    const context = { ...this.#context, hasSemicolons: layout.tokenizer.delimiter === ";" };
    this.#readers = layout.fields.flatMap((field, cell) =>
      field < 0 ? [] : [{ ...this.#columns[field], cell, read: cellReader(this.#columns[field], context) }],
    );
    this.#unnamed = layout.names.flatMap((name, cell) => (name === "" ? [cell] : []));
    for (const [cell, name] of layout.names.entries()) if (layout.fields[cell] < 0 && name !== "") context.ignore(name);
    return layout;
  }

  #ignoreUnnamed(cell: number): void {
    this.#context.ignore(`(column ${cell + 1})`);
    this.#unnamed = this.#unnamed.filter((other) => other !== cell);
  }

  #emit(text: string, row: CsvRow, layout: CsvLayout): void {
    const number = this.#sink.count() + 1;
    if (row.fault === "unclosed quote")
      throw badCsv(`Row ${number} opens a quote that is never closed. ${QUOTE_ADVICE}`);
    if (isOverRowLimit(text)) throw rowTooLarge(number, "Shorten its longest cell.");
    // Blank rows are skipped, and so are repeats of the header, which concatenated files have. In a file of one column,
    // though, `""` is a value, and so may be the column's name.
    const isSingle = layout.names.length === 1;
    const isEmpty = isSingle ? text.trim() === "" : row.fault === null && row.cells.every(isBlank);
    if (!isEmpty && (isSingle || text !== layout.text)) this.#sink.record(text, row);
  }
}

/** A delimiter at the end of only the rows, or of only the header, does no harm. */
function checkWidth(cells: CsvRow["cells"], names: readonly string[], delimiter: string): void {
  const isLong = cells.length > names.length;
  if (isLong ? cells.slice(names.length).every(isBlank) : names.slice(cells.length).every(isBlank)) return;
  const advice = isLong
    ? `Put a cell that holds ${JSON.stringify(delimiter)} in quotes.`
    : "Write an empty cell for NULL.";
  throw new BadValue(
    `The row has ${cells.length} cell${cells.length === 1 ? "" : "s"}, not ${names.length}. ${advice}`,
  );
}

function cellReader({ name, type }: IndexedField, context: ReadContext): CellReader["read"] {
  const { nullLiteral } = context.options.csv;
  if (isString(type)) {
    const empty = nullLiteral ? "" : null;
    return (cell) => {
      if (cell === null) return empty;
      return cell === nullLiteral ? null : detach(cell);
    };
  }
  const read = compileReader(type, name, context);
  const holdsStrings = type.kind === "ARRAY" || type.kind === "ROW";
  return (cell) => {
    if (cell === null || cell === nullLiteral || cell === "NULL" || cell === "null" || cell === "\\N") return null;
    return read(holdsStrings ? detach(cell) : cell);
  };
}
