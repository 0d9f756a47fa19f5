// Spark's type inference for CSV, on the same conversions that later read the files.
import {
  BIGINT,
  BOOLEAN,
  DATE,
  DOUBLE,
  type DataType,
  type Field,
  INT,
  MAX_DECIMAL_PRECISION,
  STRING,
  type Schema,
  TIMESTAMP,
  VOID,
  field,
} from '../../core/data-type';
import { parseType } from '../../core/ddl';
import { quoteReadPaths, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import type { PreparedFile } from '../files/prepare';
import type { ReadContext } from '../raw-rows';
import { type Spelling, decideDateOrder, decideDecimalMark, gatherEvidence, plainNumberSql } from '../spelling';
import { INTEGER_PATTERN, type TextReading, fromText, patternFor } from '../text-values';
import { mergeFields, mergeTypes } from '../type-merging';
import { openCells } from './cells';
import { type CsvLayout, detectLayout } from './layout';

/** SQL for the name of the narrowest type that holds `cell`. */
function typeNameSql(reading: TextReading): string {
  const { settings, spelling } = reading;
  const fits = (type: DataType): string => `(${fromText('cell', type, reading)}) IS NOT NULL`;
  const plain = spelling.decimalMark ? plainNumberSql('cell', spelling.decimalMark) : 'cell';
  const digits = `length(ltrim(${plain}, '+-0'))`;
  const isDated = (type: DataType, shape: string): string =>
    patternFor(type, settings) === undefined ? `CASE WHEN ${shape} THEN ${fits(type)} END` : fits(type);
  const hasDate = `(regexp_matches(cell, '^\\d{4}-\\d\\d?-\\d') OR ${String(spelling.dateOrder !== undefined)} AND regexp_matches(cell, '^\\w+[-./ ]\\w+,?[-./ ]\\d'))`;
  const hasTime = `regexp_matches(cell, '\\d:\\d')`;
  const dateShape = `${hasDate} AND NOT ${hasTime} AND regexp_matches(cell, '\\d$')`;
  return `CASE WHEN ${fits(INT)} THEN 'int' WHEN ${fits(BIGINT)} THEN 'bigint'
    WHEN regexp_full_match(${plain}, '${INTEGER_PATTERN}') AND ${digits} <= ${MAX_DECIMAL_PRECISION} THEN 'decimal(' || ${digits} || ',0)'
    WHEN ${fits(DOUBLE)} THEN 'double' WHEN ${fits(BOOLEAN)} THEN 'boolean'
    WHEN ${String(settings.csv.preferDate)} AND ${isDated(DATE, dateShape)} THEN 'date'
    WHEN ${isDated(TIMESTAMP, `${hasDate} AND (${hasTime} OR ${dateShape})`)} THEN 'timestamp' ELSE 'string' END`;
}

async function spellingOf(cellsSql: string, { compute, settings, signal }: ReadContext): Promise<Spelling> {
  if (!settings.detect) return { decimalMark: settings.csv.decimalMark };
  const evidence = await gatherEvidence(compute, cellsSql, signal);
  const numbers = evidence.filter(({ allNumbers }) => allNumbers);
  const hasCommas = numbers.some(
    ({ provesComma, provesPoint, hasMarks, eitherMark }) => provesComma || eitherMark || (provesPoint && hasMarks),
  );
  const mark = hasCommas ? decideDecimalMark(numbers, () => false) : undefined;
  const order = decideDateOrder(evidence.filter(({ allDates, allNumbers }) => allDates && !allNumbers));
  // What could be read in two ways stays a string.
  return {
    decimalMark: settings.csv.decimalMark ?? (mark instanceof StudioError ? undefined : mark),
    dateOrder: order instanceof StudioError ? undefined : order,
  };
}

/** The type of each cell position; VOID where there are only NULLs. */
async function cellTypes(
  file: PreparedFile,
  layout: CsvLayout,
  maxRows: number,
  context: ReadContext,
): Promise<DataType[]> {
  const { compute, settings, signal } = context;
  const sample = async (exact: boolean): Promise<string> => {
    const { from, path, row } = await openCells(file, layout, exact, context);
    // The word "Total" must not make text of a column of numbers. Where it does not fit, it is rescued.
    const isTotal = (settings.rescuedColumn && row.isTotal) ?? 'false';
    const limit = Number.isFinite(maxRows) ? `LIMIT ${maxRows}` : '';
    const rows = `SELECT cells, ${row.isInexact ?? 'false'} AS is_inexact FROM ${from(quoteReadPaths([path]))} WHERE NOT (${row.isBlank} OR ${isTotal}) ${limit}`;
    const isInexact = !exact && (await compute.run(`SELECT count(*) FROM (${rows}) WHERE is_inexact`, signal)) > 0;
    return isInexact ? sample(true) : rows;
  };
  // Most columns repeat their values, and each distinct one need be judged only once.
  const cells = await compute.materialize(
    {
      sql: `SELECT DISTINCT 0 AS file_id, position, cell FROM (SELECT generate_subscripts(cells, 1) - 1 AS position, unnest(cells) AS cell
        FROM (${await sample(false)})) WHERE cell <> ${quoteText(settings.csv.nullValue)}`,
      schema: [],
    },
    signal,
  );
  try {
    const typeName = settings.inferTypes
      ? typeNameSql({ settings, spelling: await spellingOf(cells.sql, context) })
      : "'string'";
    const seen = await compute.records<{ position: bigint; name: string }>(
      `SELECT DISTINCT position, ${typeName} AS name FROM ${cells.table}`,
      signal,
    );
    const types: DataType[] = [];
    for (const { position, name } of seen)
      types[Number(position)] = mergeTypes(types[Number(position)] ?? VOID, parseType(name), settings);
    return types;
  } finally {
    await cells.drop();
  }
}

export async function inferCsv(
  files: readonly PreparedFile[],
  known: Schema,
  maxRows: number,
  context: ReadContext,
): Promise<Schema> {
  const { settings } = context;
  let columns: Field[] = [];
  let firstNames: readonly string[] | undefined;
  for (const file of files) {
    const found = await context.forEachFile([file], async () => {
      const { layout } = detectLayout(file.head, settings, [...known, ...columns]);
      if (layout.width === 0) return [];
      const unnamed = Array.from({ length: layout.width }, (_, position) => `_c${position}`);
      const inherited = (known.length > 0 ? known : columns).map(({ name }) => name);
      const ownNames = layout.header ?? unnamed.map((name, position) => inherited[position] ?? name);
      const names = settings.csv.bindByName ? ownNames : (firstNames ??= ownNames);
      const hasUnnamed = settings.detect && layout.header?.some((name, position) => name === unnamed[position]);
      if (!settings.inferTypes && !hasUnnamed) return names.map((name) => field(name, STRING));
      const types = await cellTypes(file, layout, Math.ceil(maxRows / files.length), context);
      // A column with neither a name nor a value is only a spreadsheet's margin.
      return names.flatMap((name, position) =>
        hasUnnamed && name === unnamed[position] && !types[position] ? [] : [field(name, types[position] ?? VOID)],
      );
    });
    columns = mergeFields([...columns, ...found.flat()], { caseSensitive: false });
  }
  return columns.map((column) => (column.type.kind === 'void' ? { ...column, type: STRING } : column));
}
