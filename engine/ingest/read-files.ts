import { basename } from 'node:path';
import type { Compute } from '../compute/compute';
import { BIGINT, type Field, STRING, type Schema, field, sameName } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { type Relation, columnAt, emptyRelation, selectList } from '../core/relation';
import { sparkUri } from '../core/system-paths';
import { mapInSlices } from '../core/time-slice';
import { FILE_METADATA_FIELD } from '../delta';
import { WRONG_WIDTH } from './csv/binding';
import type { Detection, FileOutcome, FileReport, LineCounts } from './file-report';
import { type FileSchema, outputSchema } from './file-schema';
import { FileSession } from './file-session';
import { countLines } from './files/chunks';
import type { InputFile } from './files/listing';
import type { PreparedFile } from './files/prepare';
import { hasOwnTypes } from './formats';
import { canNameFolder, partitionNames, partitionPathOf, partitionValue, refuseMisfitFolders } from './partitions';
import { lacksColumn } from './raw-rows';
import type { ReaderSettings } from './reader-settings';
import { POINT_SEEN, describeSpelling } from './spelling';
import type { FileTally } from './tally';
import { fromText } from './text-values';
import { type ReadNeeds, type TypedRows, readTypedRows } from './typed-rows';
import type { FileRead } from './typed-sql';

/** `outcome` is `rejected`, `malformed` (loaded all the same) or `rescued`. */
const PROBLEM_ROWS: Schema = [
  field('file', STRING),
  field('line', BIGINT),
  field('outcome', STRING),
  field('cause', STRING),
  field('text', STRING),
];

/** The file that a row came from, relative to its zone, and its line there, from 1. */
export const ROW_PLACE = field('_millpond_place', {
  kind: 'struct',
  fields: [field('file', STRING), field('line', BIGINT)],
});

/** Rescued rows are in the table, so only some are listed as examples. */
const MAX_RESCUED_EXAMPLES = 1000;

/** The rows of a set of files, held by DuckDB until `drop`. */
export interface FileBatch {
  /** One for each file, in order. The rows of a file that has an error are left out. */
  readonly outcomes: readonly FileOutcome[];
  /** Files with columns that the schema lacks. */
  readonly evolving: readonly InputFile[];
  readonly numRows: number;
  /** The rows are not held, but read from the files when they are used. They are right only if no file has changed by then. */
  readonly isInPlace: boolean;
  /** Every rejected and malformed row, in the shape of PROBLEM_ROWS; absent when all rows are clean. */
  readonly problems?: Relation;
  /** `withPlace` adds ROW_PLACE, and is for files that were read with `needsLines`. */
  rows(withMetadata: boolean, withPlace?: boolean): Relation;
  drop(): Promise<void>;
}

class TypedFileBatch implements FileBatch {
  readonly outcomes: FileOutcome[];
  readonly evolving: InputFile[];
  private readonly files: ReadonlyMap<number, FileRead>;

  constructor(
    private readonly typed: TypedRows,
    private readonly schema: FileSchema,
    private readonly session: FileSession,
    prepared: readonly PreparedFile[],
    private readonly uris: readonly string[],
    private readonly numLines: ReadonlyMap<number, number>,
  ) {
    this.files = new Map(typed.reads.map((read) => [read.raw.file.id, read]));
    const reports = new Map(prepared.map((file) => [file.id, this.report(file)]));
    for (const [id, { firstFault }] of reports) {
      if (!firstFault || session.settings.mode !== 'FAILFAST') continue;
      const code = firstFault.cause.startsWith(WRONG_WIDTH) ? 'MALFORMED_CSV_RECORD' : 'MALFORMED_RECORD_IN_PARSING';
      session.fail(id, new StudioError(code, { message: firstFault.cause, place: { line: firstFault.line } }));
    }
    this.outcomes = session.files.map((_, id): FileOutcome => {
      const [error, report] = [session.failures.get(id), reports.get(id)];
      if (error) return { error: error.toData() };
      if (report) return { report };
      throw new StudioError('INTERNAL_ERROR', { message: 'A file was neither read nor refused.' });
    });
    const widens = session.settings.evolution === 'addNewColumnsWithTypeWidening';
    this.evolving = typed.reads
      .filter(({ raw }) => raw.mayEvolve || (widens && typed.tallies.get(raw.file.id)?.hasLostValue))
      .filter(({ raw }) => !session.failures.has(raw.file.id))
      .map(({ raw }) => raw.file);
  }

  get numRows(): number {
    return this.reports().reduce((sum, { numRead, numRejected }) => sum + numRead - numRejected, 0);
  }

  get isInPlace(): boolean {
    return this.typed.isInPlace === true;
  }

  get problems(): Relation | undefined {
    const { judged } = this.typed;
    if (!judged || !this.reports().some((report) => report.firstFault || report.numRescued > 0 || report.numAside))
      return undefined;
    const select = (outcome: string, cause: string, text: string, condition: string): string =>
      `SELECT ${selectList([this.fileSql(), this.lineSql(), outcome, cause, text])}
       FROM ${judged} WHERE ${this.isRow()} AND ${condition}`;
    const isRejected = this.isRejected();
    const faulty = select(
      `CASE WHEN ${isRejected} THEN 'rejected' ELSE 'malformed' END`,
      'coalesce(aside_cause, cause)',
      'text',
      `(cause IS NOT NULL OR ${isRejected})`,
    );
    const isRescued = `cause IS NULL AND rescued IS NOT NULL AND NOT ${isRejected}`;
    const rescued = select("'rescued'", "'A value does not fit the schema.'", "'{' || rescued || '}'", isRescued);
    return { sql: `(${faulty}) UNION ALL (${rescued} LIMIT ${MAX_RESCUED_EXAMPLES})`, schema: PROBLEM_ROWS };
  }

  rows(withMetadata: boolean, withPlace = false): Relation {
    const { settings } = this.session;
    const schema = [...outputSchema(this.schema, settings), ...(withMetadata ? [FILE_METADATA_FIELD] : [])];
    if (withPlace) schema.push(ROW_PLACE);
    if (!this.typed.rows) return emptyRelation(schema);
    const inFolders = partitionNames(this.session.files, settings);
    let position = 0;
    const values = this.schema.columns.map((column) => {
      if (isCorruptColumn(column, settings)) return 'CASE WHEN cause IS NOT NULL THEN text END';
      const own = position++;
      if (!inFolders.some((name) => sameName(name, column.name)) || !canNameFolder(column.type)) return columnAt(own);
      return `coalesce(${columnAt(own)}, ${this.folderSql(column, (id) => this.mayLack(id, own))})`;
    });
    values.push(...this.schema.partitions.map((column) => this.folderSql(column)));
    const uri = (id: number): string => this.uris[id] ?? '';
    if (settings.rescuedColumn) {
      const hasRescued = this.reports().some(({ numRescued }) => numRescued > 0);
      const path = (): string => this.ofFile((_, id) => quoteText(JSON.stringify(uri(id))));
      values.push(hasRescued ? `'{' || rescued || ',"_file_path":' || ${path()} || '}'` : 'NULL::VARCHAR');
    }
    if (withMetadata) {
      const size = `${this.ofFile((file) => String(file.size))}::BIGINT`;
      values.push(`{file_path: ${this.ofFile((_, id) => quoteText(uri(id)))},
        file_name: ${this.ofFile((_, id) => quoteText(basename(uri(id))))},
        file_size: ${size}, file_block_start: 0::BIGINT, file_block_length: ${size},
        file_modification_time: make_timestamptz(${this.ofFile(({ mtimeMs }) => String(mtimeMs))}::BIGINT * 1000)}`);
    }
    if (withPlace) values.push(`{file: ${this.fileSql()}, line: ${this.lineSql()}::BIGINT}`);
    return {
      sql: `SELECT ${selectList(values)} FROM ${this.typed.rows} WHERE ${this.isRow()} AND NOT ${this.isRejected()}`,
      schema,
    };
  }

  async drop(): Promise<void> {
    await Promise.all([this.typed.drop(), this.session.staging.discard()]);
  }

  private reports(): FileReport[] {
    return this.outcomes.flatMap((outcome) => ('report' in outcome ? [outcome.report] : []));
  }

  /** SQL for a value that depends on the row's file. */
  private ofFile(value: (file: InputFile, id: number) => string): string {
    return `[${this.session.files.map(value).join(', ')}][file_id + 1]`;
  }

  /** Whether a file's rows can be without a column that others hold. In JSON and XML, any record can. */
  private mayLack(id: number, column: number): boolean {
    const raw = this.files.get(id)?.raw;
    return ['json', 'xml'].includes(this.session.settings.format) || (raw !== undefined && lacksColumn(raw, column));
  }

  private folderSql({ name, type }: Field, isWanted: (id: number) => boolean = () => true): string {
    const text = this.ofFile((file, id) => {
      const value = isWanted(id) ? partitionValue(partitionPathOf(file), name) : undefined;
      return value === undefined ? 'NULL::VARCHAR' : quoteText(value);
    });
    return fromText(text, type, { settings: this.session.settings, spelling: {} });
  }

  private fileSql(): string {
    return this.ofFile(({ path }) => quoteText(path));
  }

  private lineSql(): string {
    return `coalesce(line, rowid + ${this.ofFile((_, id) => String(this.lineOffset(id)))})`;
  }

  private lineOffset(id: number): number {
    const raw = this.files.get(id)?.raw;
    return (raw?.proof?.firstLine ?? raw?.firstLine ?? 0) - (this.typed.tallies.get(id)?.firstRow ?? 0);
  }

  private isRow(): string {
    const failed = [...this.session.failures.keys()];
    return failed.length > 0 ? `NOT is_blank AND file_id NOT IN (${failed.join(', ')})` : 'NOT is_blank';
  }

  private isRejected(): string {
    return `(aside_cause IS NOT NULL${this.dropsFaults() ? ' OR cause IS NOT NULL' : ''})`;
  }

  private dropsFaults(): boolean {
    return this.session.settings.mode === 'DROPMALFORMED';
  }

  private lineCounts({ raw }: FileRead, tally: FileTally | undefined): LineCounts | undefined {
    const numInFile = this.numLines.get(raw.file.id);
    if (numInFile === undefined) return undefined;
    const { rows = 0, aside = 0, faults = 0 } = tally?.numLines ?? {};
    const numAside = Math.min(numInFile, aside + (this.dropsFaults() ? faults : 0));
    // The lines of a document do not part where its records do, so all count as those of its rows.
    const numOfRows = raw.hasLineRecords || rows === 0 ? Math.min(rows, numInFile) : numInFile;
    return { numLoaded: numOfRows - numAside, numAside, numNotData: numInFile - numOfRows };
  }

  private report({ id, size, sha1, unpackedSha1, detected: prepared }: PreparedFile): FileReport {
    const [read, tally] = [this.files.get(id), this.typed.tallies.get(id)];
    const spelling = read && this.session.settings.detect ? read.spelling : {};
    const ofRows = (read?.raw.detected ?? []).filter((one) => one !== POINT_SEEN || !spelling.decimalMark);
    const detected: Detection[] = [...prepared, ...ofRows, ...describeSpelling(spelling)];
    const lines = read && this.lineCounts(read, tally);
    if (!tally) return { numRead: 0, numRejected: 0, numRescued: 0, numMalformed: 0, lines, detected, size, sha1 };
    const { numRows, numAside, numFaults, numEmptyRows, fault, aside } = tally;
    if (numEmptyRows > 0 && !read?.raw.file.onlyAsideRows)
      detected.push({ label: 'Empty rows, comments and repeated headers passed over', value: String(numEmptyRows) });
    const placed = (row: NonNullable<FileTally['fault']>): { line: number; cause: string } => ({
      line: row.line ?? row.row + this.lineOffset(id),
      cause: row.cause,
    });
    const drops = this.dropsFaults();
    return {
      numRead: numRows,
      numRejected: numAside + (drops ? numFaults : 0),
      numRescued: tally.numRescued - (drops ? tally.numRescuedFaults : 0),
      numMalformed: drops ? 0 : numFaults,
      ...(!drops && numFaults > 0 && tally.numRescued > 0 && { numRescuedMalformed: tally.numRescuedFaults }),
      ...(fault && { firstFault: placed(fault) }),
      ...(aside && { numAside, firstAside: placed(aside) }),
      lines,
      detected,
      size,
      sha1,
      ...(unpackedSha1 && { unpackedSha1 }),
    };
  }
}

/** By file, for the formats that are text. */
async function countAllLines({ reads }: TypedRows, { format }: ReaderSettings): Promise<Map<number, number>> {
  const counts = new Map<number, number>();
  for (const { raw } of hasOwnTypes(format) ? [] : reads)
    counts.set(raw.file.id, raw.proof?.numLines ?? (await countLines(raw.file.readPath)));
  return counts;
}

function isCorruptColumn({ name }: Field, { corruptColumn, format }: ReaderSettings): boolean {
  return !hasOwnTypes(format) && sameName(name, corruptColumn);
}

/** Reads files in a schema. A bad file does not fail the call: its outcome says what is wrong with it. */
export async function readFiles(
  compute: Compute,
  files: readonly InputFile[],
  settings: ReaderSettings,
  schema: FileSchema,
  signal?: AbortSignal,
  needs: ReadNeeds = {},
): Promise<FileBatch> {
  const session = new FileSession(compute, files, settings, signal);
  try {
    await refuseMisfitFolders(schema.partitions, session);
    const prepared = (await session.prepare()).filter(({ id }) => !session.failures.has(id));
    const columns = schema.columns.filter((column) => !isCorruptColumn(column, settings));
    const typed = await readTypedRows(
      prepared.filter(({ size }) => size > 0),
      { columns, keepsCodes: schema.keepsCodes },
      session,
      needs,
    );
    const uris = await mapInSlices(files, ({ absolutePath }) => sparkUri(absolutePath));
    const numLines = await countAllLines(typed, settings);
    if (!typed.isInPlace) await session.staging.discard();
    return new TypedFileBatch(typed, schema, session, prepared, uris, numLines);
  } catch (error) {
    await session.staging.discard();
    throw error;
  }
}

/** Whether the options say to go on without a file that has this error. */
export function isIgnorable(code: string, { ignoreCorruptFiles, ignoreMissingFiles }: ReaderSettings): boolean {
  if (code === 'FAILED_READ_FILE.FILE_NOT_EXIST') return ignoreMissingFiles;
  return (
    ignoreCorruptFiles &&
    /^(FAILED_READ_FILE\.(NO_HINT|CUT_SHORT|CANNOT_READ)|FILE_FORMAT_MISMATCH|LIMIT_EXCEEDED)/.test(code)
  );
}
