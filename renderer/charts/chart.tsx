import './charts.css';
import { ChartColumn } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { ChartData, ChartSpec, ResultInfo } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useLoad } from '../api/use-load';
import { formatCount } from '../ui/format';
import { Await, Empty } from '../ui/states';

const NUM_COLOURS = 8;

function colourOf(index: number): string {
  return `var(--series-${(index % NUM_COLOURS) + 1})`;
}

export function measureLabel({ kind, y, aggregate = 'sum' }: ChartSpec): string {
  if (y === undefined) return 'rows';
  return kind === 'scatter' || aggregate === 'sum' ? y : `${aggregate} of ${y}`;
}

export function Drawing({ chart, data }: { chart: ChartSpec; data: ChartData }): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState<{ width: number; height: number }>();
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => setSize(entry?.contentRect));
    if (host.current) observer.observe(host.current);
    return () => observer.disconnect();
  }, []);
  useEffect(() => {
    let isCurrent = true;
    // The plotting library is large, and most visits draw no chart.
    void import('./draw').then(({ drawChart }) => {
      if (!isCurrent || !size) return;
      host.current?.replaceChildren(
        drawChart(chart, data, { width: size.width, height: size.height, colourOf, yLabel: measureLabel(chart) }),
      );
    });
    return () => void (isCurrent = false);
  }, [chart, data, size]);

  const series = [...new Set(data.points.map((point) => point.series))].sort();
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
