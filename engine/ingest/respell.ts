// Looks for another spelling of numbers and dates in files that a first reading has put in doubt.
import { type DataType, type Schema, isIntegral, isNumeric } from '../core/data-type';
import { StudioError } from '../core/error';
import type { FileSession } from './file-session';
import { hasOwnTypes } from './formats';
import { groupBy, rawRowsSql, rawValue, scanKey, unprovenRows } from './raw-rows';
import { patternFor } from './reader-settings';
import { POINT_SEEN } from './spelling';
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
  if (unproven.length === 0) return [];
  const scans = groupBy(unproven, scanKey).map((group) => `(${rawRowsSql(group)})`);
  const cells = `SELECT DISTINCT file_id, unnest([${positions.join(', ')}]) AS position, unnest([${positions.map(rawValue).join(', ')}]) AS cell
    FROM (${scans.join(' UNION ALL ')}) WHERE NOT is_blank AND aside_cause IS NULL`;
  return gatherEvidence(session.compute, cells, session.signal);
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
  const dates = positionsOf((type) => isText && /^(date|timestamp)/.test(type.kind) && !patternFor(type, settings));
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
  if (hasFractions && proven.some((read) => mayHaveComma(read, isCommaInZone))) return undefined;
  const doubted = new Set(reads.filter((read) => lossy.has(read) || mayHaveComma(read, isCommaInZone)));
  const evidence = await evidenceOf([...doubted], [...numbers, ...dates], session);
  if (evidence.some(({ column, provesComma }) => provesComma && numbers.includes(column))) {
    if (proven.length > 0) return undefined;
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
  const leavesPlainRows = ({ decimalMark, dateOrder, hasSerials }: Decision): boolean =>
    (decimalMark ?? '.') === '.' && !(dateOrder instanceof StudioError) && !hasSerials;
  if (proven.length > 0 && !decided.every(leavesPlainRows)) return undefined;
  const decisions = new Map(Array.from(doubted, (read, index) => [read, decided[index]]));
  return reads.flatMap((read) => {
    const decision = decisions.get(read);
    if (!decision) return [read];
    const asked = [decision.decimalMark, decision.dateOrder].find((one) => one instanceof StudioError);
    if (asked) session.fail(read.raw.file.id, asked);
    const spelling = spellingOf(decision);
    return asked ? [] : [JSON.stringify(spelling) === JSON.stringify(read.spelling) ? read : { ...read, spelling }];
  });
}
