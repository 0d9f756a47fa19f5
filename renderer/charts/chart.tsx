import './charts.css';
import { ChartColumn } from 'lucide-react';
import { type ReactNode, useEffect, useRef } from 'react';
import type { ChartData, ChartSpec, ResultInfo } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useLoad } from '../api/use-load';
import { formatCount, plural } from '../ui/format';
import { Await, Empty } from '../ui/states';
import { useSize } from '../ui/use-size';
import { addsUp, measureLabel } from './measure';

const NUM_COLOURS = 8;

function colourOf(index: number): string {
  return `var(--series-${(index % NUM_COLOURS) + 1})`;
}

/** In the order of the legend and of each stack. Numbers go by their value, and the engine's `(…)` come last. */
function seriesOf({ points }: ChartData): string[] {
  const isMade = (name: string): number => Number(name.startsWith('('));
  return [...new Set(points.map(({ series }) => series))].sort(
    (left, right) => isMade(left) - isMade(right) || left.localeCompare(right, 'en', { numeric: true }),
  );
}

export function Drawing({ chart, data }: { chart: ChartSpec; data: ChartData }): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const size = useSize(host);
  useEffect(() => {
    let isCurrent = true;
    // The plotting library is large, and most visits draw no chart.
    void import('./draw').then(({ drawChart }) => {
      if (!isCurrent || !size) return;
      const isSum = data.combinesRows && chart.y !== undefined && (chart.aggregate ?? 'sum') === 'sum';
      const yLabel = isSum ? `sum of ${chart.y}` : measureLabel(chart);
      const { width, height } = size;
      host.current?.replaceChildren(
        drawChart(chart, data, { width, height, series: seriesOf(data), colourOf, yLabel }),
      );
    });
    return () => void (isCurrent = false);
  }, [chart, data, size]);

  const series = seriesOf(data);
  return (
    <figure className="chart">
      <figcaption className="row wrap note">
        {chart.series !== undefined &&
          series.slice(0, NUM_COLOURS).map((name, index) => (
            <span key={name} className="row legend">
              <i style={{ background: colourOf(index) }} />
              {name}
            </span>
          ))}
        {series.length > NUM_COLOURS && <span>and {series.length - NUM_COLOURS} more, in the same colours</span>}
        {chart.kind === 'area' && series.length > 1 && addsUp(chart) && <span>Stacked</span>}
        {data.numBlankRows ? (
          <span className="pill warn">Leaves out {plural(data.numBlankRows, 'row')} with no value</span>
        ) : null}
        {data.numPoints > data.points.length && (
          <span className="pill warn">
            The first {formatCount(data.points.length)} of {formatCount(data.numPoints)} points
          </span>
        )}
      </figcaption>
      <div
        ref={host}
        className="chart-drawing"
        role="img"
        aria-label={`${chart.kind} chart of ${measureLabel(chart)} by ${chart.x}`}
      />
    </figure>
  );
}

export function Chart({ result, chart }: { result: ResultInfo; chart: ChartSpec }): ReactNode {
  const loaded = useLoad(`${result.id} ${JSON.stringify(chart)}`, async (signal) => ({
    chart,
    data: await call('chartResult', { id: result.id, chart }, signal),
  }));
  return (
    <Await loaded={loaded} text="Drawing the chart…">
      {(drawn) =>
        drawn.data.points.length > 0 ? (
          <Drawing {...drawn} />
        ) : (
          <Empty icon={ChartColumn} title="Nothing to draw" text="No row has a value in both columns." />
        )
      }
    </Await>
  );
}
