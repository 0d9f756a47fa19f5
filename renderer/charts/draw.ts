import * as Plot from '@observablehq/plot';
import type { ChartData, ChartSpec } from '../../engine/api/contract';

interface Canvas {
  readonly width: number;
  readonly height: number;
  readonly yLabel: string;
  colourOf(seriesIndex: number): string;
}

const CHARACTER_WIDTH = 6.4;
const MAX_TICK_CHARACTERS = 20;
const SLANTED_TICK_WIDTH = 18;
const MAX_DOTTED_POINTS = 40;
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });

function tickText(value: string): string {
  const text = value.replace(/ 00:00:00$/, '');
  return text.length > MAX_TICK_CHARACTERS ? `${text.slice(0, MAX_TICK_CHARACTERS - 1)}…` : text;
}

/** Labels stand upright if they fit and slant if not. When even that is too tight, some are left out. */
function categoryAxis(domain: readonly string[], width: number): { x: Plot.ScaleOptions; marginBottom: number } {
  const longest = Math.max(...domain.map((value) => tickText(value).length)) * CHARACTER_WIDTH;
  const slot = width / domain.length;
  const isSlanted = longest + 8 > slot;
  const every = isSlanted ? Math.ceil(SLANTED_TICK_WIDTH / slot) : 1;
  return {
    x: {
      domain,
      ticks: domain.filter((_, index) => index % every === 0),
      tickFormat: tickText,
      tickRotate: isSlanted ? -35 : 0,
    },
    marginBottom: isSlanted ? 42 + longest * 0.55 : 40,
  };
}

function marksOf({ kind, series }: ChartSpec, points: Plot.Data, numPoints: number): Plot.Markish[] {
  const tip = { format: { fill: series !== undefined, stroke: series !== undefined, z: false } };
  const xy = { x: 'x', y: 'y' };
  switch (kind) {
    case 'bar':
      return [Plot.barY(points, { ...xy, fill: 'series', ry2: series === undefined ? 2 : 0, tip })];
    case 'line':
      return [
        Plot.lineY(points, { ...xy, stroke: 'series', strokeWidth: 2, tip }),
        numPoints <= MAX_DOTTED_POINTS ? Plot.dot(points, { ...xy, fill: 'series' }) : null,
      ];
    case 'area':
      return [
        Plot.areaY(points, { ...xy, fill: 'series', fillOpacity: 0.25, tip }),
        Plot.lineY(points, Plot.stackY2({ ...xy, stroke: 'series', strokeWidth: 2 })),
      ];
    case 'scatter':
      return [Plot.dot(points, { ...xy, fill: 'series', fillOpacity: 0.6, tip })];
  }
}

export function drawChart(
  chart: ChartSpec,
  { points, xScale }: ChartData,
  { width, height, yLabel, colourOf }: Canvas,
): Element {
  const series = [...new Set(points.map((point) => point.series))].sort();
  const categories =
    xScale === 'category' ? categoryAxis([...new Set(points.map(({ x }) => String(x)))], width - 70) : undefined;
  const type = chart.kind === 'bar' ? 'band' : ({ category: 'point', time: 'utc', number: 'linear' } as const)[xScale];
  const rows = xScale === 'time' ? points.map((point) => ({ ...point, x: new Date(point.x) })) : points;
  const drawing = Plot.plot({
    width,
    height,
    marginLeft: 56,
    marginTop: 28,
    marginBottom: categories?.marginBottom ?? 48,
    x: {
      type,
      label: chart.x,
      labelAnchor: 'center',
      labelArrow: 'none',
      tickSize: 0,
      tickPadding: 8,
      padding: 0.25,
      ...categories?.x,
    },
    y: {
      label: yLabel,
      labelArrow: 'none',
      grid: true,
      nice: true,
      ticks: 5,
      tickSize: 0,
      tickFormat: (value: number) => COMPACT.format(value),
    },
    color: {
      type: 'categorical',
      label: chart.series,
      domain: series,
      range: series.map((_, index) => colourOf(index)),
    },
    marks: [
      ...marksOf(chart, rows, points.length),
      chart.kind === 'scatter' ? null : Plot.ruleY([0], { strokeOpacity: 0.4 }),
    ],
  });
  // Its holder describes it as one picture.
  drawing.setAttribute('aria-hidden', 'true');
  return drawing;
}
