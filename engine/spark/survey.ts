// Reads a sample of a zone's files, to write out the schema and the settings that Millpond works out as it goes.
import type { Compute } from '../compute/compute';
import { type DataType, type Schema, sameName } from '../core/data-type';
import { quoteReadPaths } from '../core/duck-sql';
import { type CsvLayout, detectLayout } from '../ingest/csv/layout';
import { JOINED_EXPORTS_LABEL } from '../ingest/csv/reader';
import { learn } from '../ingest/dialect';
import { type FileSchema, evolveFileSchema } from '../ingest/file-schema';
import { FileSession } from '../ingest/file-session';
import type { InputFile } from '../ingest/files/listing';
import type { PreparedFile } from '../ingest/files/prepare';
import { hasOwnTypes } from '../ingest/formats';
import { WHOLE_NUMBERS_LABEL } from '../ingest/json/reader';
import { detectJsonLayout } from '../ingest/json/records';
import { type FileBatch, readFiles } from '../ingest/read-files';
import { type ReaderSettings, settingsOf } from '../ingest/reader-settings';
import { SERIALS_LABEL } from '../ingest/spelling';
import type { FileLayout, Survey } from './model';

const MAX_FILES = 1000;
const MAX_BYTES = 128 * 2 ** 20;

function newest(files: readonly InputFile[]): InputFile[] {
  const sample: InputFile[] = [];
  let numBytes = 0;
  for (const file of files
    .filter(({ size }) => size > 0)
    .slice(-MAX_FILES)
    .reverse()) {
    if (sample.length > 0 && numBytes + file.size > MAX_BYTES) break;
    sample.unshift(file);
    numBytes += file.size;
  }
  return sample;
}

function byFrequency<Value>(values: readonly Value[]): Value[] {
  const counts = new Map<string, { value: Value; count: number }>();
  for (const value of values) {
    const key = JSON.stringify(value);
    counts.set(key, { value, count: (counts.get(key)?.count ?? 0) + 1 });
  }
  return [...counts.values()].sort((left, right) => right.count - left.count).map(({ value }) => value);
}

function fieldNames(type: DataType): string[] {
  if (type.kind === 'array') return fieldNames(type.element);
  if (type.kind === 'map') return fieldNames(type.value);
  return type.kind === 'struct' ? type.fields.flatMap((member) => [member.name, ...fieldNames(member.type)]) : [];
}

/** Spark binds a JSON key only by its exact spelling. */
function hasOtherSpelling({ head }: PreparedFile, columns: Schema): boolean {
  const names = new Set(fieldNames({ kind: 'struct', fields: columns }));
  const loose = new Set(Array.from(names, (name) => name.toLowerCase()));
  const keys = Array.from(head.matchAll(/"((?:[^"\\]|\\.)*)"(\s*:)?/g), ([, key = '', colon]) => (colon ? [key] : []));
  return keys.flat().some((key) => !names.has(key) && loose.has(key.trim().toLowerCase()));
}

/** Of several records on a line, Spark keeps the first. */
function hasCrowdedLine({ head }: PreparedFile): boolean {
  return /\}[ \t]*\{/.test(head);
}

function layoutOf({ syntax: { sep, quote, escape, trimLeading }, header, skipLines }: CsvLayout): FileLayout {
  const headerLines = header ? header.join('').split(/\r\n?|\n/).length : 0;
  return {
    sep,
    quote,
    escape,
    trimLeading,
    skipRows: Math.max(0, skipLines - headerLines),
    header: header !== undefined,
  };
}

async function prepared(session: FileSession): Promise<PreparedFile[]> {
  try {
    return await session.prepare();
  } finally {
    await session.staging.discard();
  }
}

async function hasSplitStreams(compute: Compute, files: readonly InputFile[], signal?: AbortSignal): Promise<boolean> {
  if (files.length === 0) return false;
  const paths = quoteReadPaths(files.map(({ absolutePath }) => absolutePath));
  const sql = `SELECT true AS found FROM parquet_metadata(${paths}) WHERE contains(encodings, 'BYTE_STREAM_SPLIT') LIMIT 1`;
  return (await compute.records(sql, signal)).length > 0;
}

function numMisfits({ outcomes }: FileBatch): number {
  const counts = outcomes.map((one) =>
    'report' in one ? one.report.numRescued + one.report.numMalformed + one.report.numRejected : 0,
  );
  return counts.reduce((sum, count) => sum + count, 0);
}

/** The schema comes back with the columns that the stream would add on meeting these files. */
export async function surveyFiles(
  compute: Compute,
  all: readonly InputFile[],
  settings: ReaderSettings,
  known: FileSchema,
  signal?: AbortSignal,
): Promise<{ schema: FileSchema; survey: Survey }> {
  const files = newest(all);
  const batch = await readFiles(compute, files, settings, known, signal);
  await batch.drop();
  const evolves = settings.evolution.startsWith('addNewColumns') && batch.evolving.length > 0;
  const schema = (evolves && (await evolveFileSchema(compute, known, batch.evolving, settings, signal))) || known;
  const { columns } = schema;
  const reports = batch.outcomes.flatMap((outcome) => ('report' in outcome ? [outcome.report] : []));
  const detected = (label: string): string[] =>
    byFrequency(
      reports.flatMap((report) => report.detected.filter((one) => one.label === label).map(({ value }) => value)),
    );
  const heads = hasOwnTypes(settings.format) ? [] : await prepared(new FileSession(compute, files, settings, signal));

  const learned = { ...settings, dialect: reports.reduce((all, one) => learn(all, one.detected), settings.dialect) };
  const readable = heads.filter(({ id }) => 'report' in (batch.outcomes[id] ?? {}));
  const hasAsideRows = reports.some(({ numAside }) => numAside);
  const csv =
    settings.format === 'csv'
      ? readable.map((file) => detectLayout(file, settingsOf(file, learned), columns).layout)
      : [];
  const layouts = byFrequency(csv.filter(({ width }) => width > 0).map(layoutOf));
  const headers = csv.flatMap(({ header }) => (header ? [header] : []));
  const names = columns.map(({ name }) => name).filter((name) => !sameName(name, settings.corruptColumn));
  const bindsByPosition =
    !settings.csv.bindByName ||
    (headers.length > 0 && !headers.flat().some((cell) => names.some((name) => sameName(name, cell))));
  const isInOrder = (header: readonly string[]): boolean =>
    header.length === names.length && header.every((cell, index) => sameName(cell, names[index] ?? ''));
  const multiLine =
    settings.format === 'json'
      ? byFrequency(heads.map(({ head }) => detectJsonLayout(head, settings) === 'document'))
      : [];
  const encodings = byFrequency(
    heads.map((file) => settings.encoding ?? file.detected.find(({ label }) => label === 'Encoding')?.value ?? 'utf-8'),
  );
  const [numbers] = detected('Numbers');
  const [dateOrder] = detected('Dates');
  const isEven = (report: (typeof reports)[number]): boolean =>
    !report.firstFault && !report.detected.some(({ label, isWarning }) => isWarning || label.startsWith('Empty rows'));
  const findings = [...new Set(reports.flatMap((report) => report.detected.map(({ label }) => label)))];
  if (settings.format === 'csv' && settings.lenientIntegers) {
    const strict = await readFiles(compute, files, { ...settings, lenientIntegers: false }, known, signal);
    await strict.drop();
    if (numMisfits(strict) > numMisfits(batch)) findings.push(WHOLE_NUMBERS_LABEL);
  }
  const isPlain =
    reports.length > 0 &&
    reports.every(isEven) &&
    encodings.every((encoding) => encoding === 'utf-8') &&
    !(numbers ?? dateOrder ?? settings.csv.decimalMark ?? settings.dateOrder) &&
    !hasAsideRows &&
    layouts.length <= 1 &&
    !layouts[0]?.skipRows &&
    (bindsByPosition || headers.every(isInOrder)) &&
    !multiLine.includes(true) &&
    ![WHOLE_NUMBERS_LABEL, SERIALS_LABEL, JOINED_EXPORTS_LABEL].some((label) => findings.includes(label)) &&
    (settings.format !== 'json' || !heads.some((file) => hasOtherSpelling(file, columns) || hasCrowdedLine(file)));
  const survey = {
    numFiles: files.length,
    layouts,
    encodings,
    multiLine,
    decimalMark: numbers && (numbers.endsWith(',5') ? ',' : '.'),
    dateOrder,
    bindsByPosition,
    isPlain,
    hasCrowdedLines: heads.some(
      (file) => hasCrowdedLine(file) || (multiLine[0] === true && /^[\]}]\s*[[{]/m.test(file.head)),
    ),
    findings,
    hasAsideRows,
    keepsEmptyRows: files.length > 0 && files.every((file) => !settingsOf(file, settings).skipsEmptyRows),
    needsRowReader:
      settings.format === 'parquet' &&
      (await hasSplitStreams(
        compute,
        files.filter((_, index) => 'report' in (batch.outcomes[index] ?? {})),
        signal,
      )),
    unreadable: files.filter((_, index) => 'error' in (batch.outcomes[index] ?? {})).map(({ shownPath }) => shownPath),
  };
  return { schema, survey };
}
