// Finds the row at which a file's table begins, and whether that row is a header.
import type { CsvRecord } from './records';
import {
  BODY_ROWS,
  Body,
  commonWidth,
  extentOf,
  filledCells,
  gapsBefore,
  isValue,
  kindOf,
  kindsOf,
  nameSet,
  numKnownNames,
  startsWithIndex,
} from './row-shapes';

export const MAX_TITLE_ROWS = 50;
/** A block of more rows than this is a table in its own right, and no summary of another. */
const MAX_SUMMARY_ROWS = 8;
const REMARK = /^(#+|~|\/\/|%)(\s|$)/;
const PERIOD = /^(19|20)\d\d((0[1-9]|1[0-2])(\d\d)?)?$/;

/** What the reader knows before it looks at the file. */
export interface Expectation {
  /** A `nameSet` of its columns. */
  readonly names: ReadonlySet<string>;
  readonly isSchemaGiven: boolean;
  /** Whether the zone's other files have a header, where they agree. */
  readonly hasHeader?: boolean;
}

export interface TableStart {
  /** Counts records. */
  readonly row: number;
  /** An earlier row at which it could begin as well. */
  readonly otherRow?: number;
}

/** A row that may be a header, with the block of rows under it. */
interface Head {
  readonly row: number;
  readonly record: CsvRecord;
  readonly body: Body;
  readonly blockLength: number;
  readonly isNamed: boolean;
}

/** Whether the cells are years or months in a row, over columns that hold something else. */
function arePeriods(record: CsvRecord, columns: readonly number[], body: Body): boolean {
  const isPeriod = (cell: string | null | undefined): boolean => PERIOD.test(cell?.trim() ?? '');
  const numOverPeriods = body.rows.filter((row) => columns.every((column) => isPeriod(row.cells[column]))).length;
  // Amounts look like years now and then, but hardly like years that follow one another.
  const isChance = numOverPeriods * 2 < body.rows.length && isCounting(record, columns, 1);
  return (numOverPeriods === 0 || isChance) && columns.every((column) => isPeriod(record.cells[column]));
}

function isCounting({ cells }: CsvRecord, columns: readonly number[], maxStep: number): boolean {
  const numbers = columns.map((column) => Number(cells[column]));
  const steps = numbers.slice(1).map((number, index) => number - Number(numbers[index]));
  const isSteady = steps.every((step) => step * Number(steps[0]) > 0);
  return steps.length > 0 && isSteady && (Math.abs(Number(steps[0])) <= maxStep || steps.length > 2);
}

/** What a row's cells say beside the values under them. Undefined when there are only words to go by. */
function verdictOfValues(record: CsvRecord, body: Body): 'header' | 'data' | 'either' | undefined {
  const { alike, unlike } = body.compare(record);
  const hasStrayNumber = kindsOf(record).some(
    (kind, column) => kind === 'number' && !body.valueColumns.has(column) && !PERIOD.test(record.cells[column] ?? ''),
  );
  if (alike.length === 0 && unlike.length > 0) return hasStrayNumber && unlike.length < 2 ? 'either' : 'header';
  if (alike.length === 0) return kindsOf(record).some(isValue) ? 'data' : undefined;
  if (arePeriods(record, alike, body)) return unlike.length > 0 || isCounting(record, alike, 10) ? 'header' : 'either';
  // Years in a row may be names, even over values that could be years too.
  const areYears = alike.every((column) => PERIOD.test(record.cells[column] ?? ''));
  if (areYears && unlike.length === 0 && alike.length > 2 && isCounting(record, alike, 1)) return 'either';
  if (unlike.length > alike.length || (unlike.length > 0 && alike.length > 2 && isCounting(record, alike, 1)))
    return 'header';
  return unlike.length * 3 > alike.length ? 'either' : 'data';
}

/** A value that happens to be a column's name does not make a header of its row. */
function hasKnownNames(record: CsvRecord, names: ReadonlySet<string>): boolean {
  const numKnown = numKnownNames(record, names);
  return numKnown > 1 || (numKnown === 1 && (!kindsOf(record).some(isValue) || filledCells(record).length === 1));
}

type Above = 'titles' | 'table' | 'either';

/** Whether a row has values, and is more than a key and its value. */
function isTabular(record: CsvRecord): boolean {
  const kinds = kindsOf(record);
  return kinds.some(isValue) && filledCells(record).length > (isValue(kinds[0]) ? 1 : 2);
}

/** `hasData` says that a row above could be one of the head's, and `isSetOff` that a blank line comes before it. */
function judgeUnderEarlier(
  head: Head,
  earlier: Head,
  { isSetOff, hasData, isSure }: Record<'isSetOff' | 'hasData' | 'isSure', boolean>,
): Above {
  const [width, earlierWidth] = [filledCells(head.record).length, filledCells(earlier.record).length];
  const isWider = width > earlierWidth;
  const numRows = Math.min(earlier.blockLength, head.row - earlier.row - 1);
  const numShared = numKnownNames(head.record, nameSet(earlier.record.cells));
  // Exports that were joined, unless a summary goes by the table's own names.
  if (numShared * 2 > Math.min(width, earlierWidth))
    return isSetOff && isWider && numRows > 0 && numRows <= 2 ? 'either' : 'table';
  // A title, or else a header with its units under it.
  if (numRows === 0) return isWider || isSetOff || head.isNamed ? 'titles' : 'table';
  if (head.isNamed) return hasData ? 'either' : 'titles';
  if (!isWider && !isSetOff) return isSure && !hasData ? 'either' : 'table';
  // A summary under the table.
  if (!isWider && head.blockLength <= numRows)
    return width < earlierWidth || head.blockLength * 2 < numRows ? 'table' : 'either';
  const isTable = numRows > (isSetOff ? MAX_SUMMARY_ROWS : 2) && !(width > 2 && isSetOff);
  return hasData || isTable ? 'either' : 'titles';
}

class TableFinder {
  private readonly gaps: readonly boolean[];

  constructor(
    private readonly records: readonly CsvRecord[],
    private readonly expected: Expectation,
  ) {
    this.gaps = gapsBefore(records);
  }

  /** The last row that reads as a header, and has nothing but titles and summaries above it. */
  find(): TableStart {
    const top = this.records.slice(0, MAX_TITLE_ROWS + 1);
    const named = top.flatMap((record, row) => (this.isNamed(record) ? (this.headAt(record, row) ?? []) : []));
    // Those below the last one with known names do not matter.
    const heads = top.slice(0, named.at(-1)?.row).flatMap((record, row) => this.headAt(record, row) ?? []);
    for (const head of (named.length > 0 ? named : heads).slice().reverse()) {
      const earlier = heads.filter(({ row }) => row < head.row);
      const above = this.judgeAbove(head, earlier.at(-1));
      if (above === 'titles') return { row: head.row };
      if (above === 'either') return { row: head.row, otherRow: earlier.at(-1)?.row ?? 0 };
    }
    return this.afterLoneTitles();
  }

  private isNamed(record: CsvRecord): boolean {
    const { names } = this.expected;
    if (!hasKnownNames(record, names) || startsWithIndex(record, names)) return false;
    return numKnownNames(record, names) * 2 >= Math.min(names.size, filledCells(record).length + 1);
  }

  private headAt(record: CsvRecord, row: number): Head | undefined {
    const { names } = this.expected;
    const numFilled = filledCells(record).length;
    const isNamed = this.isNamed(record);
    // Most rows are plainly data, and this spares them the rest.
    const hasPlainValue = record.cells.some((cell) => !/^\s*\d+\s*$/.test(cell ?? '') && kindOf(cell) === 'number');
    if (!isNamed && hasPlainValue) return undefined;
    const nextGap = this.gaps.indexOf(true, row + 2);
    const block = this.records.slice(row + 1, nextGap < 0 ? undefined : nextGap);
    const body = new Body(block.slice(0, BODY_ROWS));
    const bodyWidth = commonWidth(body.rows.map(extentOf));
    const spansBody = numFilled * 2 >= bodyWidth && numFilled >= Math.min(2, bodyWidth);
    const isHead = isNamed
      ? spansBody || numKnownNames(record, names) === names.size
      : spansBody && verdictOfValues(record, body) === 'header';
    return isHead ? { row, record, body, blockLength: block.length, isNamed } : undefined;
  }

  /** Whether the rows above a head are `titles`, or belong to the `table`, which then begins before it. */
  private judgeAbove(head: Head, earlier: Head | undefined): Above {
    const above = this.records.slice(0, head.row);
    const isSetOff = this.gaps[head.row] === true;
    const hasData = above.some((record) => head.body.couldHold(record));
    // One word amid values may be a slip in a row of data. Several are not.
    const isSure = head.isNamed || isSetOff || head.body.compare(head.record).unlike.length > 1;
    const last = above.at(-1);
    const isUnderFullRow = last !== undefined && filledCells(last).length >= filledCells(head.record).length;
    let verdict: Above = 'titles';
    if (earlier) verdict = judgeUnderEarlier(head, earlier, { isSetOff, hasData, isSure });
    else if (hasData || (isUnderFullRow && !isSure)) verdict = isSure ? 'either' : 'table';
    const isTableAbove = above.filter(isTabular).length > (isSetOff ? MAX_SUMMARY_ROWS : 2);
    return verdict === 'titles' && isTableAbove ? 'either' : verdict;
  }

  /** For a table of words alone, or one without a header. */
  private afterLoneTitles(): TableStart {
    const top = this.records.slice(0, MAX_TITLE_ROWS + 1);
    const width = commonWidth(this.records.map(extentOf));
    const isNarrow = (record: CsvRecord): boolean =>
      filledCells(record).length <= Math.max(1, width / 2) || record.cells.length < width;
    const row =
      width === 0
        ? 0
        : Math.max(
            0,
            top.findIndex((record) => !isNarrow(record)),
          );
    const above = top.slice(0, row);
    const body = new Body(this.records.slice(row, row + BODY_ROWS));
    const hasValue = above.some((record) => body.compare(record).alike.length > 0);
    const isSetOff = this.gaps[row] === true;
    const { isSchemaGiven, hasHeader } = this.expected;
    const mayLackHeader = isSchemaGiven || hasHeader === false || body.valueColumns.size > 0;
    const isSentence = (record: CsvRecord): boolean =>
      filledCells(record).length === 1 && (width > 2 || /\S\s+\S/.test(filledCells(record).join()));
    if (!mayLackHeader) return isSetOff || above.every(isSentence) ? { row } : { row, otherRow: 0 };
    // Without a header under them, short rows may be data that lacks its last values.
    const isUnlike = (record: CsvRecord): boolean =>
      body.compare(record).unlike.length > 0 || (isSetOff && record.cells.length < width);
    if (!hasValue && above.every(isUnlike) && (isSetOff || !isSchemaGiven)) return { row };
    return isSchemaGiven || hasHeader === false || hasValue ? { row: 0 } : { row, otherRow: 0 };
  }
}

/** The first row after a block of remarks such as `# Exported …`. A single one as wide as the table is its header. */
function afterRemarks(records: readonly CsvRecord[]): number {
  const start = records.findIndex(({ text }) => !REMARK.test(text));
  const [first, second] = records;
  const isHeaderItself =
    start === 1 && second && first?.cells.length === second.cells.length && kindsOf(second).some(isValue);
  return start < 0 || isHeaderItself ? 0 : start;
}

export function findTableStart(records: readonly CsvRecord[], expected: Expectation): TableStart {
  const numRemarks = afterRemarks(records);
  const { row, otherRow } = new TableFinder(records.slice(numRemarks), expected).find();
  return {
    row: numRemarks + row,
    otherRow: otherRow === undefined || otherRow === row ? undefined : numRemarks + otherRow,
  };
}

/** Whether it is the header that pandas writes for columns without names, `,0,1`, over rows that have their index. */
function numbersColumns({ cells: [corner, ...names] }: CsvRecord, { rows }: Body): boolean {
  const hasIndex = rows.length > 0 && rows.every(({ cells }) => cells[0]);
  return !corner && hasIndex && names.length > 0 && names.every((name, position) => name === String(position));
}

/** `likely` is an answer that other files may overturn, and `either` one that only they or the user can give. */
export type HeaderVerdict = 'header' | 'data' | 'likelyHeader' | 'likelyData' | 'either';

export function judgeFirstRow(first: CsvRecord, rest: readonly CsvRecord[], expected: Expectation): HeaderVerdict {
  const { names, isSchemaGiven, hasHeader } = expected;
  if (hasKnownNames(first, names)) return 'header';
  const body = new Body(rest.slice(0, BODY_ROWS));
  if (hasHeader !== false && numbersColumns(first, body)) {
    if (body.rows.every(({ cells }, index) => cells[0] === String(index))) return 'header';
    if (!isSchemaGiven) return 'either';
  }
  const byValues = verdictOfValues(first, body);
  const { unlike } = body.compare(first);
  const isAllWords = unlike.length === body.valueColumns.size && !body.repeats(first);
  if (byValues === 'data') return 'data';
  if (hasHeader === false) {
    const hasNamesAlone = isAllWords && !filledCells(first).some((cell) => /^\p{L}?\d/u.test(cell));
    return byValues === 'header' && hasNamesAlone ? 'either' : 'data';
  }
  if (isSchemaGiven) {
    if (byValues === 'header' && isAllWords) return 'header';
    return hasHeader && byValues === undefined ? 'either' : 'likelyData';
  }
  if (byValues === 'header') return unlike.length > 1 ? 'header' : 'likelyHeader';
  if (byValues === 'either') return 'either';
  // Other names than the zone's, or a file that lacks its header.
  const couldBeData = names.size === first.cells.length || body.repeats(first) || body.valueColumns.size > 0;
  return couldBeData ? 'either' : 'likelyHeader';
}
