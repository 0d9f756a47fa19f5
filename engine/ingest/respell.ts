// Looks for another spelling of numbers and dates in files that a first reading has put in doubt.
import { type DataType, type Schema, isDateTime, isIntegral, isNumeric } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { groupBy } from '../core/records';
import type { FileSession } from './file-session';
import { hasOwnTypes } from './formats';
import { rawRowsSql, rawValue, scanKey, unprovenRows } from './raw-rows';
import { patternFor } from './reader-settings';
import { POINT_SEEN, type Spelling } from './spelling';
import {
  type Decision,
  type Evidence,
  type FileEvidence,
  decideSpellings,
  gatherEvidence,
  spellingOf,
} from './spelling-evidence';
import type { FileRead } from './typed-sql';

function separatorOf({ raw }: FileRead, session: FileSession): string | undefined {
  return session.settingsOf(raw.file).csv.sep ?? raw.detected.find(({ options }) => options?.sep)?.options?.sep;
}

async function evidenceOf(
  reads: readonly FileRead[],
  positions: readonly number[],
  session: FileSession,
): Promise<Evidence[]> {
  const unproven = reads.flatMap(({ raw }) => unprovenRows(raw));
  const scans = groupBy(unproven, scanKey).map((group) => `(${rawRowsSql(group)})`);
  const cells = `SELECT DISTINCT file_id, unnest([${positions.join(', ')}]) AS position, unnest([${positions.map(rawValue).join(', ')}]) AS cell
    FROM (${scans.join(' UNION ALL ')}) WHERE NOT is_blank AND aside_cause IS NULL`;
  const witnesses = reads.flatMap(({ raw }) =>
    (raw.proof?.witnesses ?? []).map(({ column, cell }) => `(${raw.file.id}, ${column}, ${quoteText(cell)})`),
  );
  const parts = [
    ...(scans.length > 0 ? [cells] : []),
    ...(witnesses.length > 0
      ? [`SELECT * FROM (VALUES ${witnesses.join(', ')}) AS plain(file_id, position, cell)`]
      : []),
  ];
  return parts.length === 0 ? [] : gatherEvidence(session.compute, parts.join(' UNION ALL '), session.signal);
}

function questionOf(decision: Decision | undefined): StudioError | undefined {
  return [decision?.decimalMark, decision?.dateOrder].find((one) => one instanceof StudioError);
}

/** Whether the plain rows mean under this decision what they were taken to mean. */
function keepsPlainRows({ decimalMark, dateOrder, hasSerials }: Decision, taken: Spelling = {}): boolean {
  const keepsNumbers = taken.decimalMark ? decimalMark === taken.decimalMark : (decimalMark ?? '.') === '.';
  const keepsDates =
    taken.dateOrder === undefined ||
    dateOrder === taken.dateOrder ||
    (taken.dateOrder === 'evident' && dateOrder !== undefined);
  return keepsNumbers && keepsDates && !(dateOrder instanceof StudioError) && !hasSerials;
}

/**
 * `lossy` are the reads in which a value did not convert. A read whose spelling stands is given back as it is, and one whose
 * file can be read in two ways is left out, with a question for its failure. Undefined when plain rows, which are
 * not looked at, may have another meaning after all, or may settle a doubt.
 */
export async function respell(
  reads: readonly FileRead[],
  lossy: ReadonlySet<FileRead>,
  columns: Schema,
  session: FileSession,
): Promise<FileRead[] | undefined> {
  const { settings } = session;
  const positionsOf = (test: (type: DataType) => boolean): number[] =>
    columns.flatMap(({ type }, column) => (test(type) ? [column] : []));
  const numbers = settings.format === 'csv' || settings.format === 'xlsx' ? positionsOf(isNumeric) : [];
  const integers = positionsOf(isIntegral);
  const isText = !hasOwnTypes(settings.format);
  const dates = positionsOf((type) => isText && isDateTime(type) && !patternFor(type, settings));
  const [first] = reads;
  if (!first || numbers.length + dates.length === 0) return [...reads];
  const { dialect } = session.settingsOf(first.raw.file);

  // 1.500 converts without a fault, so where a comma is about, files need a look although nothing was lost.
  const mayHaveComma = (read: FileRead, isCommaAbout: boolean): boolean =>
    numbers.length > 0 &&
    (read.spelling.decimalMark === ',' ||
      (!read.raw.detected.includes(POINT_SEEN) && (isCommaAbout || separatorOf(read, session) === ';')));
  const isCommaInZone = dialect.decimalMark?.includes(',') ?? false;
  const proven = reads.filter(({ raw }) => raw.proof);
  const hasFractions = numbers.some((column) => !integers.includes(column));
  const hidesComma = (isCommaAbout: boolean): boolean =>
    hasFractions &&
    proven.some((read) => read.raw.proof?.spelling?.decimalMark !== ',' && mayHaveComma(read, isCommaAbout));
  if (hidesComma(isCommaInZone)) return undefined;
  const doubted = new Set(
    reads.filter((read) => lossy.has(read) || read.raw.proof?.witnesses?.length || mayHaveComma(read, isCommaInZone)),
  );
  const evidence = await evidenceOf([...doubted], [...numbers, ...dates], session);
  if (evidence.some(({ column, provesComma }) => provesComma && numbers.includes(column))) {
    if (hidesComma(true)) return undefined;
    const others = reads.filter((read) => !doubted.has(read) && mayHaveComma(read, true));
    for (const one of await evidenceOf(others, numbers, session)) evidence.push(one);
    for (const read of others) doubted.add(read);
  }

  const byFile = new Map(groupBy(evidence, ({ fileId }) => String(fileId)).map((own) => [own[0]?.fileId, own]));
  const files = Array.from(doubted, (read): FileEvidence => {
    const own = byFile.get(read.raw.file.id) ?? [];
    return {
      numbers: own
        .filter(({ column }) => numbers.includes(column))
        .map((one) => ({ ...one, isInteger: integers.includes(one.column) })),
      dates: own.filter(({ column }) => dates.includes(column)),
      settings: session.settingsOf(read.raw.file),
      sep: separatorOf(read, session),
      detected: read.raw.file.detected,
    };
  });
  const decided = decideSpellings(files, dialect);
  const decisions = new Map(Array.from(doubted, (read, index) => [read, decided[index]]));
  // With only some of the evidence, no question can be asked of any file.
  const isSure = Array.from(decisions).every(([{ raw }, decision]) =>
    raw.proof ? decision && keepsPlainRows(decision, raw.proof.spelling) : !questionOf(decision),
  );
  if (proven.length > 0 && !isSure) return undefined;
  return reads.flatMap((read) => {
    const decision = decisions.get(read);
    if (!decision) return [read];
    const asked = questionOf(decision);
    if (asked) session.fail(read.raw.file.id, asked);
    const spelling = spellingOf(decision);
    return asked ? [] : [JSON.stringify(spelling) === JSON.stringify(read.spelling) ? read : { ...read, spelling }];
  });
}
