// What became of the rows of each file.
import type { Materialized } from '../compute/compute';
import type { RawRows, ReadContext } from './raw-rows';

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

const NO_ROWS: Omit<FileTally, 'fileId'> = {
  firstRow: 0,
  numRows: 0,
  numAside: 0,
  aside: null,
  numEmptyRows: 0,
  numFaults: 0,
  numRescued: 0,
  numRescuedFaults: 0,
  numLines: { rows: 0, aside: 0, faults: 0 },
  fault: null,
  hasLostValue: false,
  isInexact: false,
};

/** Adds the rows that the file's proof vouches for to the tally of its odd ones. */
export function withPlainRows({ file, proof }: RawRows, odd: FileTally = { fileId: file.id, ...NO_ROWS }): FileTally {
  const numPlain = proof?.numPlainRows ?? 0;
  return { ...odd, numRows: odd.numRows + numPlain, numLines: { ...odd.numLines, rows: odd.numLines.rows + numPlain } };
}

export async function tally(
  { table }: Materialized,
  { compute, signal }: ReadContext,
): Promise<Map<number, FileTally>> {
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
