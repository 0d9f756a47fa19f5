// Converts raw rows to the schema's types, and works out what became of each.
import type { Materialized } from '../compute/compute';
import { type Schema, isIntegral, isNumeric, simpleString } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { columnAt } from '../core/relation';
import type { FileSession } from './file-session';
import type { PreparedFile } from './files/prepare';
import { type RawRows, groupBy, rawRowsSql, rawValue, scanKey } from './raw-rows';
import { type Spelling, decideDateOrder, decideDecimalMark, gatherEvidence } from './spelling';
import { patternFor } from './text-values';

export interface FileRead {
  readonly raw: RawRows;
  readonly spelling: Spelling;
  readonly isSpellingKnown: boolean;
}

interface RowPlace {
  /** Its `rowid` in the table. */
  readonly row: number;
  readonly line: number | null;
}

export interface FileTally {
  readonly fileId: number;
  readonly firstRow: number;
  readonly lastRow: number | null;
  /** The last row that starts with a word such as "Total". */
  readonly total: (RowPlace & { readonly isFaulty: boolean; readonly isRescued: boolean }) | null;
  readonly numRows: number;
  readonly numEmptyRows: number;
  readonly numFaults: number;
  readonly numRescued: number;
  readonly numRescuedFaults: number;
  readonly fault: (RowPlace & { readonly cause: string }) | null;
  readonly hasLostValue: boolean;
  readonly isInexact: boolean;
}

export interface TypedRows {
  /** Has `file_id`, `line`, `is_blank`, `cause`, `rescued`, `text`, and the columns by position. */
  readonly table?: Pick<Materialized, 'table' | 'drop'>;
  /** `table` reads the files themselves, each time that it is used, and has no `rowid`. */
  readonly isInPlace?: boolean;
  readonly reads: readonly FileRead[];
  readonly tallies: ReadonlyMap<number, FileTally>;
}

const CLEAN: Omit<FileTally, 'fileId' | 'numRows'> = {
  firstRow: 0,
  lastRow: null,
  total: null,
  numEmptyRows: 0,
  numFaults: 0,
  numRescued: 0,
  numRescuedFaults: 0,
  fault: null,
  hasLostValue: false,
  isInexact: false,
};

function typedRowsSql(group: readonly FileRead[], columns: Schema, { settings }: FileSession): string {
  const [{ raw, spelling }] = group as [FileRead];
  const converted = columns.map(({ name, type }, column) => {
    const source = rawValue(column);
    const { value, lostPart } = raw.convert(source, type, { settings, spelling });
    const lost = value === source ? undefined : (lostPart ?? `(${source} IS NOT NULL AND ${columnAt(column)} IS NULL)`);
    return { name, type, source, value, lost };
  });
  const losable = converted.filter(({ lost }) => lost !== undefined);
  const rescues = losable.map(
    ({ name, source, lost }) =>
      `CASE WHEN ${lost} THEN ${quoteText(`${JSON.stringify(name)}:`)} || to_json(${source}) END`,
  );
  const mismatches = losable.map(
    ({ name, type, source, lost }) =>
      `CASE WHEN ${lost} THEN left(to_json(${source}), 60) || ${quoteText(` in "${name}" is not of type ${simpleString(type)}.`)} END`,
  );
  const values = converted.map(({ value }, column) => `, ${value} AS ${columnAt(column)}`).join('');
  const positions = columns.map((_, column) => `, ${columnAt(column)}`).join('');
  return `SELECT file_id, line, is_blank, is_total, is_inexact, is_lost, cause, rescued,
      CASE WHEN cause IS NOT NULL OR is_total OR is_blank THEN text END AS text${positions}
    FROM (SELECT *, coalesce(${['false', ...losable.map(({ lost }) => lost)].join(' OR ')}, false) AS is_lost,
        coalesce(${['fault', ...(settings.rescuedColumn ? [] : mismatches)].join(', ')}) AS cause,
        ${settings.rescuedColumn ? `nullif(concat_ws(',', ${['extra', ...rescues].join(', ')}), '')` : 'NULL::VARCHAR'} AS rescued
      FROM (SELECT *${values} FROM (${rawRowsSql(group.map((read) => read.raw))})))`;
}

function allRowsSql(reads: readonly FileRead[], columns: Schema, session: FileSession): string {
  const groups = groupBy(reads, ({ raw, spelling }) => scanKey(raw) + JSON.stringify(spelling));
  return groups.map((group) => `(${typedRowsSql(group, columns, session)})`).join(' UNION ALL ');
}

function materialize(reads: readonly FileRead[], columns: Schema, session: FileSession): Promise<Materialized> {
  return session.compute.materialize({ sql: allRowsSql(reads, columns, session), schema: columns }, session.signal);
}

/** Only when every file is known to be clean. A staged copy would not outlast the call. */
function cleanTallies(reads: readonly FileRead[]): Map<number, FileTally> | undefined {
  const tallies = new Map<number, FileTally>();
  for (const { raw } of reads) {
    const { file, numCleanRows: numRows } = raw;
    if (numRows === undefined || raw.path !== file.absolutePath) return undefined;
    tallies.set(file.id, { fileId: file.id, numRows, ...CLEAN });
  }
  return tallies;
}

async function tally({ table }: Materialized, { compute, signal }: FileSession): Promise<Map<number, FileTally>> {
  const count = (condition: string): string => `(count(*) FILTER (NOT is_blank AND ${condition}))::DOUBLE`;
  const tallies = await compute.records<FileTally>(
    `SELECT file_id AS "fileId", min(rowid)::DOUBLE AS "firstRow",
      (max(rowid) FILTER (NOT is_blank))::DOUBLE AS "lastRow", 
      max({row: rowid::DOUBLE, line: line::DOUBLE, "isFaulty": cause IS NOT NULL, "isRescued": rescued IS NOT NULL}) FILTER (is_total) AS total,
      ${count('true')} AS "numRows", (count(*) FILTER (is_blank AND trim(text) <> ''))::DOUBLE AS "numEmptyRows",
      ${count('cause IS NOT NULL')} AS "numFaults", ${count('rescued IS NOT NULL')} AS "numRescued",
      ${count('rescued IS NOT NULL AND cause IS NOT NULL')} AS "numRescuedFaults",
      min({row: rowid::DOUBLE, line: line::DOUBLE, cause: cause}) FILTER (NOT is_blank AND cause IS NOT NULL) AS fault,
      ${count('is_lost')} > 0 AS "hasLostValue", ${count('is_inexact')} > 0 AS "isInexact"
    FROM ${table} GROUP BY file_id`,
    signal,
  );
  return new Map(tallies.map((found) => [found.fileId, found]));
}

/** Looks for another spelling of numbers and dates in a file where some did not convert. */
async function respell(read: FileRead, columns: Schema, session: FileSession): Promise<FileRead> {
  const { compute, settings, signal } = session;
  const positionsOf = (test: (type: Schema[number]['type']) => boolean): number[] =>
    columns.flatMap(({ type }, column) => (test(type) ? [column] : []));
  const numbers = settings.format === 'json' || settings.csv.decimalMark ? [] : positionsOf(isNumeric);
  const dates = positionsOf((type) => /^(date|timestamp)/.test(type.kind) && patternFor(type, settings) === undefined);
  const positions = [...numbers, ...dates];
  if (positions.length === 0) return { ...read, isSpellingKnown: true };
  const cells = `SELECT DISTINCT file_id, unnest([${positions.join(', ')}]) AS position,
    unnest([${positions.map(rawValue).join(', ')}]) AS cell FROM (${rawRowsSql([read.raw])}) WHERE NOT is_blank`;
  const evidence = await gatherEvidence(compute, cells, signal);
  const isInteger = (column: number): boolean =>
    columns.some(({ type }, index) => index === column && isIntegral(type));
  const decimalMark = decideDecimalMark(
    evidence.filter(({ column }) => numbers.includes(column)),
    isInteger,
  );
  const dateOrder = decideDateOrder(evidence.filter(({ column }) => dates.includes(column)));
  if (decimalMark instanceof StudioError) throw decimalMark;
  if (dateOrder instanceof StudioError) throw dateOrder;
  if (!decimalMark && !dateOrder) return { ...read, isSpellingKnown: true };
  return {
    ...read,
    spelling: { decimalMark: decimalMark ?? read.spelling.decimalMark, dateOrder },
    isSpellingKnown: true,
  };
}

class TypedRowsReader {
  constructor(
    private readonly columns: Schema,
    private readonly session: FileSession,
  ) {}

  async open(files: readonly PreparedFile[], exact: boolean): Promise<FileRead[]> {
    const { reader, settings } = this.session;
    const opened = files.length === 0 ? [] : await reader.open(files, this.columns, exact, this.session);
    return opened.map((raw) => ({
      raw,
      spelling: { decimalMark: settings.csv.decimalMark },
      isSpellingKnown: !settings.detect,
    }));
  }

  /** Reads the files, and again with more care for as long as a reading shows that one needs it. */
  async read(reads: readonly FileRead[]): Promise<TypedRows> {
    if (reads.length === 0) return { reads, tallies: new Map() };
    let table: Materialized;
    try {
      table = await materialize(reads, this.columns, this.session);
    } catch (error) {
      return this.read(await this.afterFailure(reads, error));
    }
    let next: FileRead[];
    try {
      const tallies = await tally(table, this.session);
      const numbered = reads.map((read) => ({ read, id: read.raw.file.id }));
      next = (await this.session.forEachFile(numbered, ({ read, id }) => this.refine(read, tallies.get(id)))).flat();
      const isSame = (read: FileRead, index: number): boolean =>
        read.raw === next[index]?.raw && read.spelling === next[index].spelling;
      if (reads.every(isSame)) return { table, reads, tallies };
    } catch (error) {
      await table.drop();
      throw error;
    }
    await table.drop();
    return this.read(next);
  }

  private async refine(read: FileRead, found: FileTally | undefined): Promise<FileRead[]> {
    const { raw } = read;
    if (found?.isInexact) return this.open([raw.file], true);
    if (!found?.hasLostValue) return [read];
    const respelled = read.isSpellingKnown ? read : await respell(read, this.columns, this.session);
    const needsLines = respelled.spelling === read.spelling && !raw.isExact && raw.firstLine === undefined;
    if (!needsLines) return [respelled];
    return (await this.open([raw.file], true)).map((exact) => ({ ...respelled, raw: exact.raw }));
  }

  /** DuckDB gave up: let the worker read what it read directly, or else find the files at fault. */
  private async afterFailure(reads: readonly FileRead[], error: unknown): Promise<FileRead[]> {
    const isUnreadable = (thrown: unknown): boolean =>
      thrown instanceof StudioError && /^(INTERNAL_ERROR|FAILED_READ_FILE)/.test(thrown.code);
    if (!isUnreadable(error)) throw error;
    const direct = reads.filter(({ raw }) => !raw.isExact).map(({ raw }) => raw.file);
    if (direct.length > 0) return [...reads.filter(({ raw }) => raw.isExact), ...(await this.open(direct, true))];
    if (this.session.settings.format !== 'parquet') throw error;
    const numbered = reads.map((read) => ({ read, id: read.raw.file.id }));
    const sound = await this.session.forEachFile(numbered, async ({ read }) => {
      const table = await materialize([read], this.columns, this.session).catch((cause: unknown) => {
        throw isUnreadable(cause)
          ? new StudioError('FAILED_READ_FILE.NO_HINT', { message: 'The Parquet file is damaged.', cause })
          : cause;
      });
      await table.drop();
      return read;
    });
    if (sound.length === reads.length) throw error;
    return sound;
  }
}

export async function readTypedRows(
  files: readonly PreparedFile[],
  columns: Schema,
  session: FileSession,
  mayStayInPlace: boolean,
): Promise<TypedRows> {
  const reader = new TypedRowsReader(columns, session);
  const reads = await reader.open(files, false);
  const tallies = mayStayInPlace && reads.length > 0 ? cleanTallies(reads) : undefined;
  if (!tallies) return reader.read(reads);
  const table = { table: `(${allRowsSql(reads, columns, session)})`, drop: () => Promise.resolve() };
  return { table, isInPlace: true, reads, tallies };
}
