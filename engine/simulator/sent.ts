// What the simulator has sent, summed up and set against what the hops have read.
import { parseSchema } from '../core/ddl-parse';
import { type Relation, literalRelation } from '../core/relation';
import type { LedgerEntry } from '../landing/ledger-types';
import { type Fault, SENT_KINDS, type SentFile, type SentKind, type SentTotals } from './types';

const SENT_FILES = `file STRING, rows_sent BIGINT, rows_read BIGINT, late BIGINT, repeated BIGINT, malformed BIGINT,
  other_type BIGINT, faults STRING, sent_at TIMESTAMP`;

const COPIED_FAULTS: readonly Fault[] = ['late', 'malformedRow', 'changedType'];

/** Only such a file is sent again. */
export function isWhole(faults: readonly Fault[]): boolean {
  return !faults.some((fault) => ['emptyFile', 'corruptFile', 'halfWritten'].includes(fault));
}

/** Undefined where an earlier release sent the file, and did not count them. */
function rowsOfKind(file: SentFile, kind: SentKind): number | undefined {
  const has = (fault: Fault): boolean => file.faults.includes(fault);
  if (kind === 'resent' || kind === 'corruptFile') return has(kind) ? file.numRows : 0;
  if (!has(kind) || has('corruptFile') || has('emptyFile')) return 0;
  return { late: file.numLate, duplicates: file.numRepeated, changedType: file.numRetyped, malformedRow: 1 }[kind];
}

/** A re-sent file has the faulty rows of the file that it copies. Its repeated rows count as re-sent only. */
function withCopiedFaults(files: readonly SentFile[]): SentFile[] {
  let original: SentFile | undefined;
  return files.map((file) => {
    if (!file.faults.includes('resent')) {
      if (isWhole(file.faults)) original = file;
      return file;
    }
    const copied = original?.faults.filter((fault) => COPIED_FAULTS.includes(fault)) ?? [];
    return {
      ...file,
      faults: [...file.faults, ...copied],
      numLate: original?.numLate,
      numRetyped: original?.numRetyped,
    };
  });
}

export function totalsOf(sent: readonly SentFile[]): SentTotals {
  const files = withCopiedFaults(sent);
  const sum = (count: (file: SentFile) => number | undefined): number =>
    files.reduce((total, file) => total + (count(file) ?? 0), 0);
  const rowsOf = Object.fromEntries(SENT_KINDS.map((kind) => [kind, sum((file) => rowsOfKind(file, kind))]));
  return {
    numFiles: files.length,
    numRows: sum(({ numRows }) => numRows),
    rowsOf: rowsOf as SentTotals['rowsOf'],
    numUncountedFiles: sum((file) => Number(SENT_KINDS.some((kind) => rowsOfKind(file, kind) === undefined))),
  };
}

/** By file, the most rows that any hop has read of it. */
export function rowsReadByFile(ledger: readonly LedgerEntry[]): Map<string, number> {
  const read = new Map<string, number>();
  for (const { path, rows } of ledger) if (rows) read.set(path, Math.max(read.get(path) ?? 0, rows.numRead));
  return read;
}

export function unreadRows({ name, numRows }: SentFile, read: ReadonlyMap<string, number>): number {
  return Math.max(0, numRows - (read.get(name) ?? 0));
}

/** Newest first. With `having`, only the files that have such rows. */
export function sentFileRows(
  files: readonly SentFile[],
  read: ReadonlyMap<string, number>,
  having?: SentKind | 'unread',
): Relation {
  const isListed = (file: SentFile): boolean =>
    having === undefined || (having === 'unread' ? unreadRows(file, read) : rowsOfKind(file, having)) !== 0;
  const rows = withCopiedFaults(files)
    .filter(isListed)
    .map((file) => [
      ...[file.name, file.numRows, read.get(file.name)],
      ...(['late', 'duplicates', 'malformedRow', 'changedType'] as const).map((kind) => rowsOfKind(file, kind)),
      ...[file.faults.join(', '), new Date(file.sentAtMs)],
    ]);
  return literalRelation(parseSchema(SENT_FILES), rows.reverse());
}
