import { isNumeric, sameName, simpleString } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { didYouMean } from '../../core/suggest';
import { isTemporal, positionSql } from './profile';
import { type Spool, columnOf, scanOf } from './spool';
import { textSql } from './text-sql';
import type { ChartData, ChartSpec } from './types';

/** Past these, marks are too small to read. */
const MAX_POINTS = 5000;
const MAX_BARS = 500;
const AGGREGATES = new Set(['sum', 'avg', 'min', 'max', 'count']);

function columnNamed(spool: Spool, name: string): ReturnType<typeof columnOf> {
  const names = spool.schema.map((column) => column.name);
  const index = names.findIndex((candidate) => sameName(candidate, name));
  if (index >= 0) return columnOf(spool, index);
  throw new StudioError('CHART_INVALID', { message: `The result has no column "${name}".${didYouMean(name, names)}` });
}

function labelSql({ sql, type }: ReturnType<typeof columnOf>): string {
  return `coalesce(${textSql(sql, type)}, 'null')`;
}

function measureSql(spool: Spool, { kind, y, aggregate = 'sum' }: ChartSpec): string {
  if (!AGGREGATES.has(aggregate)) throw new StudioError('CHART_INVALID', { message: `There is no "${aggregate}".` });
  if (y === undefined) return 'count(*)';
  const { sql, type } = columnNamed(spool, y);
  if (aggregate === 'count' && kind !== 'scatter') return `count(${sql})`;
  if (isNumeric(type)) return `${kind === 'scatter' ? '' : aggregate}(${positionSql(sql, type)})`;
  throw new StudioError('CHART_INVALID', { message: `${y} is of type ${simpleString(type)}, which has no height.` });
}

/** The points of a chart, combined over every row of the result. Categories keep the order of their first rows. */
export async function chartData(spool: Spool, chart: ChartSpec, signal?: AbortSignal): Promise<ChartData> {
  const column = columnNamed(spool, chart.x);
  const position = positionSql(column.sql, column.type);
  const isContinuous = position !== undefined && chart.kind !== 'bar';
  const isGrouped = chart.kind !== 'scatter' || chart.y === undefined;
  const series = chart.series === undefined ? "''" : labelSql(columnNamed(spool, chart.series));
  const order = position ?? 'file_row_number';
  const rows = await spool.compute.records<ChartData['points'][number] & { total: bigint }>(
    `SELECT x, y, series, count(*) OVER () AS total FROM (
       SELECT ${isContinuous ? position : labelSql(column)} AS x, ${series} AS series,
         CAST(${measureSql(spool, chart)} AS DOUBLE) AS y, ${isGrouped ? `min(${order})` : order} AS place
       FROM ${scanOf(spool)} ${isGrouped ? 'GROUP BY 1, 2' : ''})
     WHERE x IS NOT NULL AND isfinite(y) ORDER BY place, series LIMIT ${chart.kind === 'bar' ? MAX_BARS : MAX_POINTS}`,
    signal,
  );
  return {
    xScale: isContinuous ? (isTemporal(column.type) ? 'time' : 'number') : position ? 'steps' : 'category',
    points: rows.map(({ total: _total, ...point }) => point),
    numPoints: Number(rows[0]?.total ?? 0),
  };
}
