import { isNumeric, sameName, simpleString } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { didYouMean } from '../../core/suggest';
import { chartColumns } from './chart-columns';
import { isTemporal, positionSql } from './profile';
import { type Spool, columnOf, scanOf } from './spool';
import { textSql } from './text-sql';
import type { ChartData, ChartSpec } from './types';

/** Past these, marks are too small to read. */
const MAX_POINTS = 5000;
const MAX_BARS = 500;
/** The page has this many colours. */
const MAX_SERIES = 8;
const AGGREGATES = new Set(['sum', 'avg', 'min', 'max', 'count']);

function columnNamed(spool: Spool, name: string): ReturnType<typeof columnOf> {
  const names = chartColumns(spool.schema).map((column) => column.name);
  const index = names.includes(name) ? names.indexOf(name) : names.findIndex((other) => sameName(other, name));
  if (index >= 0) return columnOf(spool, index);
  throw new StudioError('CHART_INVALID', { message: `The result has no column "${name}".${didYouMean(name, names)}` });
}

function labelSql({ sql, type }: ReturnType<typeof columnOf>): string {
  return `coalesce(${textSql(sql, type)}, '(null)')`;
}

function heightSql(spool: Spool, y: string): string {
  const { sql, type } = columnNamed(spool, y);
  if (isNumeric(type)) return present(positionSql(sql, type));
  throw new StudioError('CHART_INVALID', { message: `${y} is of type ${simpleString(type)}, which has no height.` });
}

function measureSql(spool: Spool, { kind, y, aggregate = 'sum' }: ChartSpec): string {
  if (!AGGREGATES.has(aggregate)) throw new StudioError('CHART_INVALID', { message: `There is no "${aggregate}".` });
  if (y === undefined) return 'count(*)';
  if (kind === 'scatter') return heightSql(spool, y);
  return aggregate === 'count' ? `count(${columnNamed(spool, y).sql})` : `${aggregate}(${heightSql(spool, y)})`;
}

/** With more series than colours, the largest keep their names and the others are drawn as one. */
async function seriesSql(spool: Spool, chart: ChartSpec, signal?: AbortSignal): Promise<string> {
  if (chart.series === undefined) return "''";
  const label = labelSql(columnNamed(spool, chart.series));
  const size = chart.kind === 'scatter' ? 'count(*)' : measureSql(spool, chart);
  const largest = await spool.compute.records<{ name: string; total: bigint }>(
    `SELECT ${label} AS name, count(*) OVER () AS total FROM ${scanOf(spool)}
     GROUP BY 1 ORDER BY abs(${size}) DESC NULLS LAST, 1 LIMIT ${MAX_SERIES - 1}`,
    signal,
  );
  const numSeries = Number(largest[0]?.total ?? 0);
  if (numSeries <= MAX_SERIES) return label;
  const names = largest.map(({ name }) => quoteText(name)).join(', ');
  return `if(${label} IN (${names}), ${label}, '(${numSeries - largest.length} others)')`;
}

/**
 * The points of a chart, combined over every row of the result. Categories keep the order of their first rows.
 * Where there are too many, the cut falls between two places on the x axis, so that no bar is drawn in part.
 */
export async function chartData(spool: Spool, chart: ChartSpec, signal?: AbortSignal): Promise<ChartData> {
  const column = columnNamed(spool, chart.x);
  const position = positionSql(column.sql, column.type);
  const isContinuous = position !== undefined && chart.kind !== 'bar';
  const isGrouped = chart.kind !== 'scatter' || chart.y === undefined;
  const order = position ?? 'file_row_number';
  const numWithValue =
    chart.y === undefined || chart.aggregate === 'count' ? 'count(*)' : `count(${heightSql(spool, chart.y)})`;
  const rows = await spool.compute.records<ChartData['points'][number] & { total: number; numDrawn: number }>(
    `WITH combined AS (
       SELECT ${isContinuous ? position : labelSql(column)} AS x, ${await seriesSql(spool, chart, signal)} AS series,
         CAST(${measureSql(spool, chart)} AS DOUBLE) AS y, ${isGrouped ? `min(${order})` : order} AS own_place,
         ${isGrouped ? numWithValue : '1'} AS num_rows
       FROM ${scanOf(spool)} ${isGrouped ? 'GROUP BY 1, 2' : ''}),
     placed AS (
       SELECT *, ${isGrouped ? 'min(own_place) OVER (PARTITION BY x)' : 'own_place'} AS place
       FROM combined WHERE x IS NOT NULL AND isfinite(y))
     SELECT x, y, series, (count(*) OVER ())::DOUBLE AS total, (sum(num_rows) OVER ())::DOUBLE AS numDrawn FROM placed
     QUALIFY ${isGrouped ? 'count(*)' : 'row_number()'} OVER (ORDER BY place, x) <= ${chart.kind === 'bar' ? MAX_BARS : MAX_POINTS}
     ORDER BY place, x, series`,
    signal,
  );
  const { total = 0, numDrawn = 0 } = rows[0] ?? {};
  return {
    xScale: isContinuous ? (isTemporal(column.type) ? 'time' : 'number') : position ? 'steps' : 'category',
    points: rows.map(({ x, y, series }) => ({ x, y, series })),
    numPoints: total,
    numBlankRows: spool.numRows - numDrawn,
    combinesRows: numDrawn > total,
  };
}
