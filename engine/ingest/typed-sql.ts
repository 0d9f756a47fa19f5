// SQL that converts raw rows to the schema's types, and says of each what did not fit.
import { sameName, simpleString } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { groupBy } from '../core/records';
import { columnAt } from '../core/relation';
import type { FileSchema } from './file-schema';
import { type RawRows, isAllPlain, plainValue, rawRowsSql, rawValue, scanKey } from './raw-rows';
import type { ReaderSettings } from './reader-settings';
import type { Spelling } from './spelling';
import { isLostSql } from './text-values';

export interface FileRead {
  readonly raw: RawRows;
  readonly spelling: Spelling;
}

export type Columns = Pick<FileSchema, 'columns' | 'keepsCodes'>;

/** Each scan takes a while to plan. */
const MAX_SCANS_IN_ORDER = 32;

const NOTHING_AMISS = `NULL::BIGINT AS line, 1 AS num_lines, false AS is_blank, NULL::VARCHAR AS aside_cause, false AS is_inexact,
  false AS is_lost, NULL::VARCHAR AS cause, NULL::VARCHAR AS rescued, NULL::VARCHAR AS text`;

function scanSql(group: readonly FileRead[], { columns, keepsCodes }: Columns, settings: ReaderSettings): string {
  const [{ raw, spelling }] = group as [FileRead];
  const rawRows = rawRowsSql(group.map((read) => read.raw));
  const isHinted = (name: string): boolean => settings.hints.some(({ path }) => sameName(path[0] ?? '', name));
  const converted = columns.map(({ name, type }, column) => {
    const source = rawValue(column);
    const reading = { settings, spelling, keepsCodes: keepsCodes && !isHinted(name) };
    const { value, lostPart } = raw.convert(source, type, reading);
    const plain = raw.row.plainValues?.[column] === undefined ? undefined : plainValue(column);
    const lost = value === source ? undefined : isLostSql(source, columnAt(column), lostPart);
    return { name, type, source, value, plain, lost };
  });
  const listOf = (sqlOf: (one: (typeof converted)[number]) => string): string =>
    converted.map((one, column) => `, ${sqlOf(one)} AS ${columnAt(column)}`).join('');
  if (group.every((read) => isAllPlain(read.raw)))
    return `SELECT file_id, ${NOTHING_AMISS}${listOf(({ plain, value }) => plain ?? value)} FROM (${rawRows})`;

  const losable = converted.filter(({ lost }) => lost !== undefined);
  const rescues = losable.map(
    ({ name, source, lost }) =>
      `CASE WHEN ${lost} THEN ${quoteText(`${JSON.stringify(name)}:`)} || to_json(${source}) END`,
  );
  const mismatches = losable.map(
    ({ name, type, source, lost }) =>
      `CASE WHEN ${lost} THEN left(to_json(${source}), 60) || ${quoteText(` in "${name}" is not of type ${simpleString(type)}.`)} END`,
  );
  const unlessPlain = (sql: string): string => (raw.proof ? `CASE WHEN NOT is_plain THEN ${sql} END` : sql);
  const values = listOf(({ plain, value }) => (plain ? `CASE WHEN is_plain THEN ${plain} ELSE ${value} END` : value));
  const isLost = unlessPlain(['false', ...losable.map(({ lost }) => lost)].join(' OR '));
  const cause = unlessPlain(`coalesce(${['fault', ...(settings.rescuedColumn ? [] : mismatches)].join(', ')})`);
  const rescued = unlessPlain(`nullif(concat_ws(',', ${['extra', ...rescues].join(', ')}), '')`);
  const positions = columns.map((_, column) => `, ${columnAt(column)}`).join('');
  return `SELECT file_id, line, num_lines, is_blank, aside_cause, is_inexact, is_lost, cause, rescued,
      CASE WHEN cause IS NOT NULL OR aside_cause IS NOT NULL OR is_blank THEN text END AS text${positions}
    FROM (SELECT *, coalesce(${isLost}, false) AS is_lost, ${cause} AS cause,
        ${settings.rescuedColumn ? rescued : 'NULL::VARCHAR'} AS rescued
      FROM (SELECT *${values} FROM (${rawRows})))`;
}

/** Gives `file_id`, `line`, `is_blank`, `aside_cause`, `cause`, `rescued`, `text`, and the columns by position. */
export function typedRowsSql(reads: readonly FileRead[], columns: Columns, settings: ReaderSettings): string {
  let numRuns = 0;
  let lastKey: string | undefined;
  const keyed = reads.map((read) => {
    const key = scanKey(read.raw) + JSON.stringify(read.spelling);
    if (key !== lastKey) numRuns++;
    lastKey = key;
    return { read, key, run: String(numRuns) };
  });
  // Files keep their order, unless too many differ from their neighbours.
  const groups = groupBy(keyed, ({ key, run }) => (numRuns > MAX_SCANS_IN_ORDER ? key : run));
  const scans = groups.map((group) =>
    scanSql(
      group.map(({ read }) => read),
      columns,
      settings,
    ),
  );
  return scans.map((scan) => `(${scan})`).join(' UNION ALL ');
}
