// The columns of CSV files: their names from the headers, and their types from the same conversions that later read them.
import { type DataType, STRING, type Schema, VOID, field } from '../../core/data-type';
import { quoteReadPaths, quoteText } from '../../core/duck-sql';
import type { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { groupBy } from '../../core/records';
import { type PreparedFile, bytesOfRows } from '../files/prepare';
import type { ReadContext } from '../raw-rows';
import { type ReaderSettings, nameKey } from '../reader-settings';
import type { Spelling } from '../spelling';
import { decideSpellings, gatherEvidence, spellingOf } from '../spelling-evidence';
import { jsonLinesOf } from '../text-reader';
import { mergeTypes } from '../type-merging';
import { AlikeLayouts } from './alike-layouts';
import { typesOfCells } from './cell-types';
import type { CsvLayout, Section } from './layout';
import { lineEndOf } from './plain-lines';
import { nameSet } from './row-shapes';
import { sampleCells } from './sample-cells';

const SAMPLED_CELL = ["file_id: 'INTEGER'", "section: 'INTEGER'", "place: 'INTEGER'", "cell: 'VARCHAR'"];

interface LaidOut {
  readonly id: number;
  readonly file: PreparedFile;
  readonly layout: CsvLayout;
}

/** The names of all files, in the order and spelling of their first appearance. */
class ColumnNames {
  readonly names: string[] = [];
  /** Those of columns without a name under a header. Without a value too, they are only a spreadsheet's margin. */
  readonly margins = new Set<number>();
  private readonly positions = new Map<string, number>();
  private first?: readonly string[];

  constructor(
    private readonly known: Schema,
    private readonly context: ReadContext,
  ) {}

  get schema(): Schema {
    return [...this.known, ...this.names.map((name) => field(name, STRING))];
  }

  /** The column of each of the section's cells. */
  add({ header, width }: Section): number[] {
    const { settings } = this.context;
    const inherited = this.known.length > 0 ? this.known.map(({ name }) => name) : this.names;
    const own = header ?? Array.from({ length: width }, (_, position) => inherited[position] ?? `_c${position}`);
    return (settings.csv.bindByName ? own : (this.first ??= own)).map((name, position) => {
      const key = nameKey(name, { caseSensitive: false });
      const column = this.positions.get(key) ?? this.names.push(name) - 1;
      if (!this.positions.has(key) && settings.detect && header?.[position] === `_c${position}`)
        this.margins.add(column);
      this.positions.set(key, column);
      return column;
    });
  }
}

/** A file that says no more than "No data found" has no header, so it brings no column. */
function withoutMessages<File extends { readonly layout: CsvLayout }>(
  files: readonly File[],
  known: Schema,
  { detect }: ReaderSettings,
): readonly File[] {
  const namesOf = ({ layout }: File): readonly string[] => layout.header ?? [];
  const hasRows = ({ layout }: File): boolean => layout.sample.length > 0;
  const names = nameSet([...known.map(({ name }) => name), ...files.filter(hasRows).flatMap(namesOf)]);
  if (!detect || names.size === 0) return files;
  return files.filter((file) => hasRows(file) || [...nameSet(namesOf(file))].some((name) => names.has(name)));
}

/** Until the user has answered, either answer gives the same type. */
function firstAnswer({ answers }: StudioError): Spelling {
  return answers?.[0]?.options ?? {};
}

async function typesIn(
  table: string,
  sampled: readonly LaidOut[],
  context: ReadContext,
): Promise<Map<number, DataType>> {
  const { compute, settings, signal } = context;
  const cellsSql = `SELECT * FROM ${table}`;
  if (!settings.detect) {
    const spelling = { decimalMark: settings.csv.decimalMark };
    return typesOfCells([{ sql: cellsSql, reading: { settings, spelling } }], context);
  }
  const evidence = await gatherEvidence(compute, cellsSql, signal);
  const realDates = new Set(evidence.filter((one) => one.allDates && !one.mayBeVersions).map(({ column }) => column));
  const texts = new Set(
    evidence.filter((one) => one.mayBeVersions && !realDates.has(one.column)).map(({ column }) => column),
  );
  const files = sampled.map(({ file, layout }) => {
    const own = evidence.filter(({ fileId, column }) => fileId === file.id && !texts.has(column));
    const numbers = own.filter(({ allNumbers }) => allNumbers);
    // Digits in groups are as likely to be telephone numbers, unless a decimal mark shows.
    const hasMark = numbers.some((one) => one.provesComma || one.provesPoint || one.doubtfulComma || one.doubtfulPoint);
    const dates = own.filter(({ allDates, allNumbers }) => allDates && !allNumbers);
    return {
      numbers: hasMark ? numbers : [],
      dates,
      settings: context.settingsOf(file),
      sep: layout.syntax.sep,
      detected: file.detected,
    };
  });
  const decisions = decideSpellings(files, files[0]?.settings.dialect ?? {});
  const spelled = sampled.map(({ file }, index) => {
    const decision = decisions[index] ?? { hasSerials: false };
    const isLeftAsText = !settings.asksAboutSpelling && typeof decision.decimalMark === 'object';
    const doubtful = (isLeftAsText ? files[index]?.numbers : undefined)?.filter((one) => one.doubtfulPoint) ?? [];
    for (const { column } of doubtful) texts.add(column);
    return { id: file.id, spelling: spellingOf(decision, settings.asksAboutSpelling ? firstAnswer : undefined) };
  });
  const parts = groupBy(spelled, ({ spelling }) => JSON.stringify(spelling)).map((group) => ({
    sql: `${cellsSql} WHERE file_id IN (${group.map(({ id }) => id).join(', ')})`,
    reading: { settings, spelling: group[0]?.spelling ?? {} },
  }));
  const types = await typesOfCells(parts, context);
  for (const column of texts) types.set(column, STRING);
  return types;
}

/** Undefined when a column turns out to be a decimal, whose precision needs every cell. */
async function columnsOf(
  files: readonly LaidOut[],
  known: Schema,
  { maxRows, keepsAll }: { maxRows: number; keepsAll: boolean },
  context: ReadContext,
): Promise<Schema | undefined> {
  const { compute, staging, settings, signal } = context;
  const sampled = await context.forEachFile(files, async ({ id, file, layout }) => {
    const [source, target, lineEnd] = [file.readPath, staging.newPath(), lineEndOf(file.head)];
    const input = {
      source,
      target,
      fileId: id,
      layout,
      lineEnd,
      settings: context.settingsOf(file),
      maxRows,
      keepsAll,
    };
    const sample = await staging.runSliced('sampleCells', sampleCells, input, bytesOfRows(file, maxRows));
    return { ...sample, id, file, layout, path: target };
  });
  const columns = new ColumnNames(known, context);
  // A file without a header takes the names of those that have one.
  for (const { sections } of sampled) for (const section of sections) if (section.header) columns.add(section);
  const positions = sampled.map(({ sections }) => sections.map((section) => columns.add(section)));
  const assumed = sampled.flatMap((sample, index) =>
    sample.assumed.flatMap((types, section) =>
      types.flatMap((type, place) => {
        const column = positions[index]?.[section]?.[place];
        return type && column !== undefined ? [{ column, type }] : [];
      }),
    ),
  );
  let types = new Map<number, DataType>();
  if (sampled.every(({ isAllPlain }) => isAllPlain))
    for (const { column, type } of assumed) types.set(column, mergeTypes(types.get(column) ?? VOID, type, settings));
  else {
    const from = jsonLinesOf(quoteReadPaths(sampled.map(({ path }) => path)), SAMPLED_CELL);
    const position = `(${quoteText(JSON.stringify(positions))}::INTEGER[][][])[file_index::INTEGER + 1][section + 1][place + 1]`;
    // Most columns repeat their values, and each distinct one need be judged only once.
    const sql = `SELECT DISTINCT file_id, ${position} AS position, cell FROM ${from} WHERE position IS NOT NULL`;
    const cells = await compute.materialize({ sql, schema: [] }, signal);
    types = await typesIn(cells.table, sampled, context).finally(cells.drop);
  }
  if (!keepsAll && assumed.some(({ column }) => types.get(column)?.kind === 'decimal')) return undefined;
  return columns.names.flatMap((name, column) =>
    columns.margins.has(column) && !types.has(column) ? [] : [field(name, types.get(column) ?? STRING)],
  );
}

export async function inferCsv(
  files: readonly PreparedFile[],
  known: Schema,
  maxRows: number,
  context: ReadContext,
): Promise<Schema> {
  const { settings } = context;
  // Names that one file shows for sure help with the next.
  const seen = new ColumnNames(known, context);
  const alike = new AlikeLayouts();
  const layouts = await context.learnFromEach(files, (file, mayGuess) => {
    const found = alike.detect(file, context.settingsOf(file), seen.schema, mayGuess);
    if (found.layout.header) seen.add(found.layout);
    return Promise.resolve({ ...found, file, id: file.id });
  });
  const tables = withoutMessages(layouts, known, settings).filter(({ layout }) => layout.width > 0);
  const rowsOfFile = settings.inferTypes || settings.detect ? Math.ceil(maxRows / files.length) : 0;
  const attempt = (keepsAll: boolean): Promise<Schema | undefined> =>
    columnsOf(tables, known, { maxRows: rowsOfFile, keepsAll }, context);
  return (await attempt(false)) ?? present(await attempt(true));
}
