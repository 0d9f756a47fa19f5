// What a CSV row looks like beside the rows around it.
import { nameKey } from '../reader-settings';
import type { Cell, CsvRecord } from './records';

export type CellKind = 'none' | 'number' | 'date' | 'flag' | 'text';

const NO_VALUE = /^(|-+|\?|\.\.?|#?n\/?a|null|none|nan|nil|\\N|unknown|missing)$/i;
const NUMBER = /^[-+−(#]?\p{Sc}? ?[-+]?[.,]?\d[\d.,'’ \u00a0\u202f]*(e[-+]?\d+)? ?[\p{Sc}%)-]?$/iu;
/** The commonest, which needs none of the slower tests. */
const BARE_NUMBER = /^\d+(\.\d+)?$/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const DATE = new RegExp(
  String.raw`^(\d{1,4}[-/:]\d|\d{1,2}\.\d{1,2}\.\d{2}(\d\d)?\b|\d{4}\.\d\d?\.\d)[\d.,:/ TZ+-]*([ap]m|utc)?$` +
    String.raw`|^(\d{1,2}[- ])?${MONTH}[- ]\d[\d,: ]*([ap]m)?$`,
  'i',
);
/** How many rows of data are the measure for another row. */
export const BODY_ROWS = 20;
/** A column has a kind when this share of its values do. */
const LEAST_SHARE = 0.6;

export function kindOf(cell: Cell | undefined): CellKind {
  const text = cell?.trim() ?? '';
  if (BARE_NUMBER.test(text)) return 'number';
  if (NO_VALUE.test(text)) return 'none';
  if (DATE.test(text)) return 'date';
  if (NUMBER.test(text)) return 'number';
  return /^(true|false)$/i.test(text) ? 'flag' : 'text';
}

export function isValue(kind: CellKind | undefined): boolean {
  return kind === 'number' || kind === 'date' || kind === 'flag';
}

export function filledCells({ cells }: CsvRecord): string[] {
  return cells.filter((cell): cell is string => Boolean(cell?.trim()));
}

/** How far a row reaches, without the empty cells that a spreadsheet pads it with. */
export function extentOf({ cells }: CsvRecord): number {
  return cells.findLastIndex((cell) => cell?.trim()) + 1;
}

/** The most frequent of the widths above 1; of two as frequent, the greater. */
export function commonWidth(widths: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const width of widths) if (width > 1) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort(([a, countA], [b, countB]) => countB - countA || b - a)[0]?.[0] ?? 0;
}

export function nameSet(names: readonly Cell[]): Set<string> {
  return new Set(names.flatMap((name) => (name?.trim() ? [nameKey(name, { caseSensitive: false })] : [])));
}

/** `known` is a `nameSet`. */
export function numKnownNames(record: CsvRecord, known: ReadonlySet<string>): number {
  if (known.size === 0) return 0;
  return filledCells(record).filter((cell) => known.has(nameKey(cell, { caseSensitive: false }))).length;
}

/** Where columns are named `0`, `1`, …, such a row is data although its cells may be those names. */
export function startsWithIndex({ cells }: CsvRecord, names: ReadonlySet<string>): boolean {
  return names.has('0') && /^\d{1,3}$/.test(cells[0] ?? '');
}

export function numLinesOf({ text }: CsvRecord): number {
  return text.split(/\r\n|\r|\n/).length;
}

/** For each record, whether a blank line sets it off from the one before. In a file spaced out throughout, none does. */
export function gapsBefore(records: readonly CsvRecord[]): boolean[] {
  const gaps = records.map((record, index) => {
    const before = records[index - 1];
    return before !== undefined && record.line > before.line + 1 && record.line > before.line + numLinesOf(before);
  });
  return records.length > 3 && gaps.slice(1).every(Boolean) ? gaps.map(() => false) : gaps;
}

const kindsByRecord = new WeakMap<CsvRecord, readonly CellKind[]>();

export function kindsOf(record: CsvRecord): readonly CellKind[] {
  const kinds = kindsByRecord.get(record) ?? record.cells.map(kindOf);
  kindsByRecord.set(record, kinds);
  return kinds;
}

function valueColumnsOf(rows: readonly (readonly CellKind[])[], width: number): Map<number, CellKind> {
  const columns = new Map<number, CellKind>();
  for (let column = 0; column < width; column++) {
    const counts = { none: 0, number: 0, date: 0, flag: 0, text: 0 };
    for (const kinds of rows) counts[kinds[column] ?? 'none']++;
    const least = Math.max(1, LEAST_SHARE * (rows.length - counts.none));
    const kind = (['number', 'date', 'flag'] as const).find((one) => counts[one] >= least);
    if (kind) columns.set(column, kind);
  }
  return columns;
}

/** Some rows of data, as the measure for another row. */
export class Body {
  readonly width: number;
  private knownValueColumns?: ReadonlyMap<number, CellKind>;

  constructor(readonly rows: readonly CsvRecord[]) {
    this.width = Math.max(0, ...rows.map(extentOf));
  }

  /** The positions of the columns that hold numbers, dates or flags, with their kinds. */
  get valueColumns(): ReadonlyMap<number, CellKind> {
    return (this.knownValueColumns ??= valueColumnsOf(this.rows.map(kindsOf), this.width));
  }

  /** The value columns in which the row has a value like theirs, and those in which it has something else. */
  compare(record: CsvRecord): { alike: number[]; unlike: number[] } {
    const kinds = kindsOf(record);
    const filled = [...this.valueColumns.keys()].filter((column) => (kinds[column] ?? 'none') !== 'none');
    const isAlike = (column: number): boolean => kinds[column] === this.valueColumns.get(column);
    return { alike: filled.filter(isAlike), unlike: filled.filter((column) => !isAlike(column)) };
  }

  /** Whether the row is as wide as these, with a fitting value wherever they have values. */
  couldHold(record: CsvRecord): boolean {
    const { alike } = this.compare(record);
    return alike.length > 0 && alike.length === this.valueColumns.size && record.cells.length >= this.width;
  }

  /** Whether the row is empty in a column that all of these fill. */
  hasGapIn({ cells }: CsvRecord): boolean {
    const isAlwaysFilled = (column: number): boolean => this.rows.every((row) => row.cells[column]?.trim());
    return Array.from({ length: this.width }).some((_, column) => !cells[column]?.trim() && isAlwaysFilled(column));
  }

  /** Whether one of the row's words comes again in its column, as a name would not. */
  repeats(record: CsvRecord): boolean {
    const others = this.rows.filter((row) => !isHeaderAgain(row, nameSet(record.cells), this));
    return record.cells.some((cell, column) => cell?.trim() && others.some(({ cells }) => cells[column] === cell));
  }
}

/** Whether a row amid the data is the header of another export. `names` are those of the headers before it. */
export function isHeaderAgain(record: CsvRecord, names: ReadonlySet<string>, body: Body): boolean {
  const isName = (cell: Cell | undefined): boolean => names.has(nameKey(cell ?? '', { caseSensitive: false }));
  const isOtherValue = (cell: Cell): boolean => !isName(cell) && isValue(kindOf(cell));
  // The first cell decides for most rows.
  if (startsWithIndex(record, names) || isOtherValue(record.cells[0] ?? null)) return false;
  if (!record.cells.some(isName) || record.cells.some(isOtherValue)) return false;
  const filled = filledCells(record);
  const numNames = filled.filter(isName).length;
  if (numNames > 1) return numNames * 2 > Math.min(filled.length, names.size);
  return numNames * 2 >= filled.length && body.compare(record).unlike.some((column) => isName(record.cells[column]));
}
