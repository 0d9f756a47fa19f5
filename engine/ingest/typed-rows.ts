// Converts raw rows to the schema's types, and works out what became of each.
import type { Materialized } from '../compute/compute';
import { sameName, simpleString } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { columnAt } from '../core/relation';
import type { FileSchema } from './file-schema';
import type { FileSession } from './file-session';
import type { PreparedFile } from './files/prepare';
import { type RawRows, groupBy, rawRowsSql, rawValue, scanKey } from './raw-rows';
import { respell } from './respell';
import type { Spelling } from './spelling';
import { isLostSql } from './text-values';

export interface FileRead {
  readonly raw: RawRows;
  readonly spelling: Spelling;
}

export interface ReadNeeds {
  readonly mayStayInPlace?: boolean;
  /** Every row has to know its line, and not only the faulty ones. That takes the slow reading. */
  readonly needsLines?: boolean;
}

type Columns = Pick<FileSchema, 'columns' | 'keepsCodes'>;

interface RowPlace {
  /** Its `rowid` in the table. */
  readonly row: number;
  readonly line: number | null;
}

export interface FileTally {
  readonly fileId: number;
  readonly firstRow: number;
  /** With those that are kept aside, which none of the counts below include. */
  readonly numRows: number;
  readonly numAside: number;
  readonly numEmptyRows: number;
  readonly numFaults: number;
  readonly numRescued: number;
  readonly numRescuedFaults: number;
  /** The lines that its rows take up: all of them, those kept aside, and the faulty. */
  readonly numLines: { readonly rows: number; readonly aside: number; readonly faults: number };
  readonly fault: (RowPlace & { readonly cause: string }) | null;
  readonly aside: (RowPlace & { readonly cause: string }) | null;
  readonly hasLostValue: boolean;
  readonly isInexact: boolean;
}

export interface TypedRows {
  /** Has `file_id`, `line`, `is_blank`, `aside_cause`, `cause`, `rescued`, `text`, and the columns by position. */
  readonly table?: Pick<Materialized, 'table' | 'drop'>;
  /** `table` reads the files themselves, each time that it is used, and has no `rowid`. */
  readonly isInPlace?: boolean;
  readonly reads: readonly FileRead[];
  readonly tallies: ReadonlyMap<number, FileTally>;
}

const CLEAN: Omit<FileTally, 'fileId' | 'numRows' | 'numLines'> = {
  firstRow: 0,
  numAside: 0,
  aside: null,
  numEmptyRows: 0,
  numFaults: 0,
  numRescued: 0,
  numRescuedFaults: 0,
  fault: null,
  hasLostValue: false,
  isInexact: false,
};

function typedRowsSql(group: readonly FileRead[], { columns, keepsCodes }: Columns, { settings }: FileSession): string {
  const [{ raw, spelling }] = group as [FileRead];
  const isHinted = (name: string): boolean => settings.hints.some(({ path }) => sameName(path[0] ?? '', name));
  const converted = columns.map(({ name, type }, column) => {
    const source = rawValue(column);
    const { value, lostPart } = raw.convert(source, type, {
      settings,
      spelling,
      keepsCodes: keepsCodes && !isHinted(name),
    });
    const lost = value === source ? undefined : isLostSql(source, columnAt(column), lostPart);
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
  return `SELECT file_id, line, num_lines, is_blank, aside_cause, is_inexact, is_lost, cause, rescued,
      CASE WHEN cause IS NOT NULL OR aside_cause IS NOT NULL OR is_blank THEN text END AS text${positions}
    FROM (SELECT *, coalesce(${['false', ...losable.map(({ lost }) => lost)].join(' OR ')}, false) AS is_lost,
        coalesce(${['fault', ...(settings.rescuedColumn ? [] : mismatches)].join(', ')}) AS cause,
        ${settings.rescuedColumn ? `nullif(concat_ws(',', ${['extra', ...rescues].join(', ')}), '')` : 'NULL::VARCHAR'} AS rescued
      FROM (SELECT *${values} FROM (${rawRowsSql(group.map((read) => read.raw))})))`;
}

function allRowsSql(reads: readonly FileRead[], columns: Columns, session: FileSession): string {
  const groups = groupBy(reads, ({ raw, spelling }) => scanKey(raw) + JSON.stringify(spelling));
  return groups.map((group) => `(${typedRowsSql(group, columns, session)})`).join(' UNION ALL ');
}

function materialize(reads: readonly FileRead[], columns: Columns, session: FileSession): Promise<Materialized> {
  return session.compute.materialize(
    { sql: allRowsSql(reads, columns, session), schema: columns.columns },
    session.signal,
  );
}

/** Only when every file is known to be clean. A staged copy would not outlast the call. */
function cleanTallies(reads: readonly FileRead[]): Map<number, FileTally> | undefined {
  const tallies = new Map<number, FileTally>();
  for (const { raw } of reads) {
    const { file, numCleanRows: numRows } = raw;
    if (numRows === undefined || raw.path !== file.absolutePath) return undefined;
    tallies.set(file.id, { fileId: file.id, numRows, numLines: { rows: numRows, aside: 0, faults: 0 }, ...CLEAN });
  }
  return tallies;
}

async function tally({ table }: Materialized, { compute, signal }: FileSession): Promise<Map<number, FileTally>> {
  const isData = 'NOT is_blank AND aside_cause IS NULL';
  const isAside = 'NOT is_blank AND aside_cause IS NOT NULL';
  const isFaulty = `${isData} AND cause IS NOT NULL`;
  const count = (condition: string): string => `(count(*) FILTER (${condition}))::DOUBLE`;
  const lines = (condition: string): string => `coalesce(sum(num_lines) FILTER (${condition}), 0)::DOUBLE`;
  const first = (cause: string, condition: string): string =>
    `min({row: rowid::DOUBLE, line: line::DOUBLE, cause: ${cause}}) FILTER (${condition})`;
  const tallies = await compute.records<FileTally>(
    `SELECT file_id AS "fileId", min(rowid)::DOUBLE AS "firstRow",
      ${count('NOT is_blank')} AS "numRows", ${count(isAside)} AS "numAside",
      ${count("is_blank AND trim(text) <> ''")} AS "numEmptyRows", ${count(isFaulty)} AS "numFaults",
      ${count(`${isData} AND rescued IS NOT NULL`)} AS "numRescued",
      ${count(`${isFaulty} AND rescued IS NOT NULL`)} AS "numRescuedFaults",
      {rows: ${lines('NOT is_blank')}, aside: ${lines(isAside)}, faults: ${lines(isFaulty)}} AS "numLines",
      ${first('cause', isFaulty)} AS fault, ${first('aside_cause', isAside)} AS aside,
      ${count(`${isData} AND is_lost`)} > 0 AS "hasLostValue", ${count('is_inexact')} > 0 AS "isInexact"
    FROM ${table} GROUP BY file_id`,
    signal,
  );
  return new Map(tallies.map((found) => [found.fileId, found]));
}

class TypedRowsReader {
  private isSpellingKnown = false;

  constructor(
    private readonly columns: Columns,
    private readonly session: FileSession,
  ) {}

  async open(files: readonly PreparedFile[], exact: boolean): Promise<FileRead[]> {
    const { reader } = this.session;
    const opened = files.length === 0 ? [] : await reader.open(files, this.columns.columns, exact, this.session);
    return opened.map((raw) => ({
      raw,
      spelling: { decimalMark: this.session.settingsOf(raw.file).csv.decimalMark },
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
      next = await this.refine(reads, tallies);
      if (reads.every((read, index) => read === next[index])) return { table, reads, tallies };
    } catch (error) {
      await table.drop();
      throw error;
    }
    await table.drop();
    return this.read(next);
  }

  /** One kind of care at a time, since each rests on the one before. A read that needs none stays the same object. */
  private async refine(reads: readonly FileRead[], tallies: ReadonlyMap<number, FileTally>): Promise<FileRead[]> {
    const tallyOf = ({ raw }: FileRead): FileTally | undefined => tallies.get(raw.file.id);
    const inexact = reads.filter((read) => tallyOf(read)?.isInexact);
    if (inexact.length > 0) return this.reopenExactly(reads, inexact);
    const lossy = reads.filter((read) => tallyOf(read)?.hasLostValue);
    if (this.session.settings.detect && !this.isSpellingKnown) {
      this.isSpellingKnown = true;
      const respelled = await respell(reads, new Set(lossy), this.columns.columns, this.session);
      if (reads.some((read, index) => read !== respelled[index])) return respelled;
    }
    const lackingLines = lossy.filter(({ raw }) => !raw.isExact && raw.firstLine === undefined);
    return this.reopenExactly(reads, lackingLines);
  }

  private async reopenExactly(reads: readonly FileRead[], some: readonly FileRead[]): Promise<FileRead[]> {
    const opened = await this.open(
      some.map(({ raw }) => raw.file),
      true,
    );
    const exact = new Map(opened.map(({ raw }) => [raw.file, raw]));
    return reads.flatMap((read) => {
      const raw = exact.get(read.raw.file);
      if (raw) return [{ ...read, raw }];
      return this.session.failures.has(read.raw.file.id) ? [] : [read];
    });
  }

  /** DuckDB gave up: let the worker read what it read directly, or else find the files at fault. */
  private async afterFailure(reads: readonly FileRead[], error: unknown): Promise<FileRead[]> {
    const isUnreadable = (thrown: unknown): boolean =>
      thrown instanceof StudioError && /^(INTERNAL_ERROR|FAILED_READ_FILE)/.test(thrown.code);
    const lacksCodec = error instanceof StudioError && error.code === 'UNSUPPORTED_PARQUET_CODEC';
    if (!isUnreadable(error) && !lacksCodec) throw error;
    const direct = reads.filter(({ raw }) => !raw.isExact);
    if (direct.length > 0) return this.reopenExactly(reads, direct);
    if (this.session.settings.format !== 'parquet') throw error;
    const numbered = reads.map((read) => ({ read, id: read.raw.file.id }));
    const sound = await this.session.forEachFile(numbered, async ({ read }) => {
      const table = await materialize([read], this.columns, this.session).catch((cause: unknown) => {
        throw isUnreadable(cause)
          ? new StudioError('FAILED_READ_FILE.NO_HINT', {
              message: 'The Parquet file is damaged, or has an encoding that cannot be read.',
              cause,
            })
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
  columns: Columns,
  session: FileSession,
  { mayStayInPlace, needsLines }: ReadNeeds,
): Promise<TypedRows> {
  const reader = new TypedRowsReader(columns, session);
  const reads = await reader.open(files, needsLines === true);
  const tallies = mayStayInPlace && reads.length > 0 ? cleanTallies(reads) : undefined;
  if (!tallies) return reader.read(reads);
  const table = { table: `(${allRowsSql(reads, columns, session)})`, drop: () => Promise.resolve() };
  return { table, isInPlace: true, reads, tallies };
}
