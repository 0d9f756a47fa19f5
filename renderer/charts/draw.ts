import * as Plot from '@observablehq/plot';
import type { ChartData, ChartSpec } from '../../engine/api/contract';
import { addsUp } from './measure';
import { numberFormat } from './number-format';

interface Canvas {
  readonly width: number;
  readonly height: number;
  readonly yLabel: string;
  readonly series: readonly string[];
  colourOf(seriesIndex: number): string;
}

const CHARACTER_WIDTH = 6.4;
const MAX_TICK_CHARACTERS = 20;
const SLANTED_TICK_WIDTH = 18;
const MAX_SLOT_WIDTH = 180;
const MIN_MARGIN_LEFT = 56;
const MARGIN_RIGHT = 20;
const MAX_FILLED_POINTS = 100_000;
const MAX_DOTTED_POINTS = 40;

function tickText(value: string): string {
  const text = value.replace(/ 00:00:00$/, '');
  return text.length > MAX_TICK_CHARACTERS ? `${text.slice(0, MAX_TICK_CHARACTERS - 1)}…` : text;
}

/** Steps are labelled here and there. Names stand upright if they fit, and otherwise slant. */
function bandAxis(
  domain: readonly string[],
  width: number,
  isSteps: boolean,
): { x: Plot.ScaleOptions; marginBottom: number } {
  const longest = Math.max(...domain.map((value) => tickText(value).length)) * CHARACTER_WIDTH;
  const slot = Math.min(width / domain.length, MAX_SLOT_WIDTH);
  const isSlanted = !isSteps && longest + 8 > slot;
  const every = Math.ceil((isSlanted ? SLANTED_TICK_WIDTH : longest + (isSteps ? 24 : 8)) / slot);
  const inset = (width - slot * domain.length) / 2;
  return {
    x: {
      domain,
      ticks: domain.filter((_, index) => index % every === 0),
      tickFormat: tickText,
      tickRotate: isSlanted ? -35 : 0,
      insetLeft: Math.max(inset, isSlanted ? longest * 0.82 - MIN_MARGIN_LEFT : 0),
      insetRight: inset,
    },
    marginBottom: isSlanted ? 42 + longest * 0.55 : 40,
  };
}

/** Areas stack only if every series has a value at every x. */
function withGapsFilled(points: ChartData['points'], series: readonly string[]): ChartData['points'] {
  const heights = new Map(points.map((point) => [JSON.stringify([point.x, point.series]), point.y]));
  const places = [...new Set(points.map(({ x }) => x))];
  if (places.length * series.length > MAX_FILLED_POINTS) return points;
  return places.flatMap((x) =>
    series.map((name) => ({ x, series: name, y: heights.get(JSON.stringify([x, name])) ?? 0 })),
  );
}

interface Marking {
  readonly series: readonly string[];
  readonly isSideBySide: boolean;
  readonly numPoints: number;
  readonly format: { x?(value: number): string; y(value: number): string };
}

function marksOf(
  chart: ChartSpec,
  points: Plot.Data,
  { series, isSideBySide, numPoints, format }: Marking,
): Plot.Markish[] {
  const hasSeries = chart.series !== undefined;
  const tip = { format: { ...format, fill: hasSeries, stroke: hasSeries, z: false } };
  const xy = { x: 'x', y: 'y' };
  // Without an explicit z, Plot draws a warning sign on a chart whose series have a point or two each.
  const path = { ...xy, z: 'series' };
  const stacked = { ...path, order: [...series] };
  const dots = numPoints <= MAX_DOTTED_POINTS ? Plot.dot(points, { ...xy, fill: 'series' }) : null;
  switch (chart.kind) {
    case 'bar':
      if (!isSideBySide) return [Plot.barY(points, { ...stacked, fill: 'series', tip })];
      return [
        Plot.barY(points, {
          fx: 'x',
          x: 'series',
          y: 'y',
          fill: 'series',
          tip: { format: { ...tip.format, x: false } },
        }),
      ];
    case 'line':
      return [Plot.lineY(points, { ...path, stroke: 'series', strokeWidth: 2, tip }), dots];
    case 'area':
      if (addsUp(chart))
        return [
          Plot.areaY(points, { ...stacked, fill: 'series', fillOpacity: 0.25, tip }),
          Plot.lineY(points, Plot.stackY2({ ...stacked, stroke: 'series', strokeWidth: 2 })),
        ];
      return [
        Plot.areaY(points, { x: 'x', y1: 0, y2: 'y', z: 'series', fill: 'series', fillOpacity: 0.12 }),
        Plot.lineY(points, { ...path, stroke: 'series', strokeWidth: 2, tip }),
        dots,
      ];
    case 'scatter':
      return [Plot.dot(points, { ...xy, fill: 'series', fillOpacity: 0.6, tip })];
  }
}

export function drawChart(
  chart: ChartSpec,
  { points, xScale }: ChartData,
  { width, height, yLabel, series, colourOf }: Canvas,
): Element {
  const yFormat = numberFormat([...points.map(({ y }) => y), ...(chart.kind === 'scatter' ? [] : [0])]);
  const xFormat = xScale === 'number' ? numberFormat(points.map(({ x }) => Number(x))) : undefined;
  const marginLeft = Math.max(MIN_MARGIN_LEFT, (yFormat.numCharacters + 3) * CHARACTER_WIDTH);
  const isSideBySide = chart.kind === 'bar' && series.length > 1 && !addsUp(chart);
  const domain = [...new Set(points.map(({ x }) => String(x)))];
  const isBanded = xScale === 'category' || xScale === 'steps';
  const categories = isBanded ? bandAxis(domain, width - marginLeft - MARGIN_RIGHT, xScale === 'steps') : undefined;
  const type = isBanded ? (chart.kind === 'bar' ? 'band' : 'point') : xScale === 'time' ? 'utc' : 'linear';
  const filled = chart.kind === 'area' && addsUp(chart) ? withGapsFilled(points, series) : points;
  const rows = xScale === 'time' ? filled.map((point) => ({ ...point, x: new Date(point.x) })) : filled;
  const x: Plot.ScaleOptions = {
    type,
    label: chart.x,
    labelAnchor: 'center',
    labelArrow: 'none',
    tickSize: 0,
    tickPadding: 8,
    padding: 0.25,
    ...(xFormat && {
      tickFormat: xFormat.tick,
      tickSpacing: Math.max(80, (xFormat.numCharacters + 8) * CHARACTER_WIDTH),
    }),
    ...categories?.x,
  };
  const drawing = Plot.plot({
    width,
    height,
    marginLeft,
    marginRight: MARGIN_RIGHT,
    marginTop: 28,
    marginBottom: categories?.marginBottom ?? 48,
    ...(isSideBySide ? { fx: { ...x, axis: 'bottom' }, x: { domain: series, axis: null, padding: 0.05 } } : { x }),
    y: {
      label: yLabel,
      labelArrow: 'none',
      grid: true,
      nice: 5,
      ticks: 5,
      tickSize: 0,
      tickFormat: yFormat.tick,
    },
    color: {
      type: 'categorical',
      label: chart.series,
      domain: series,
      range: series.map((_, index) => colourOf(index)),
    },
    marks: [
      ...marksOf(chart, rows, {
        series,
        isSideBySide,
        numPoints: points.length,
        format: { y: yFormat.tip, ...(xFormat && { x: xFormat.tip }) },
      }),
      chart.kind === 'scatter' ? null : Plot.ruleY([0], { strokeOpacity: 0.4 }),
    ],
  });
  // Its holder describes it as one picture.
  drawing.setAttribute('aria-hidden', 'true');
  return drawing;
}
