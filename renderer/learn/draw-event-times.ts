// Event time across and batches up: rows as dots, windows as boxes, the watermark as a line.
import * as Plot from '@observablehq/plot';
import { type EventTimeBatch, type EventTimeReport, wallTime } from '../../engine/api/contract';
import { plural } from '../ui/format';

export const MARGIN = { top: 12, right: 24, bottom: 40, left: 44 };
const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const MIN_BATCH_ROWS = 4;
const MIN_LABELLED_BAND = 44;

interface Box {
  readonly startMs: number;
  readonly endMs: number;
  readonly firstBatch: number;
  lastBatch: number;
  isClosed: boolean;
}

function colourOf({ isClosed }: Pick<Box, 'isClosed'>): string {
  return isClosed ? 'var(--series-3)' : 'var(--wire)';
}

/** A window's box runs from the batch that opened it to the one that closed it. */
function boxesOf(batches: readonly EventTimeBatch[]): Box[] {
  const boxes = new Map<string, Box>();
  for (const { batchId, windows } of batches) {
    for (const window of windows) {
      if (window.numSessions !== undefined) continue;
      const key = `${window.startMs} ${window.endMs}`;
      const firstBatch = boxes.get(key)?.firstBatch ?? batchId;
      boxes.set(key, { ...window, firstBatch, lastBatch: batchId });
    }
  }
  return [...boxes.values()];
}

/** A session grows from batch to batch, so each batch has bars of its own: closed ones below its rows, and open ones above. */
function sessionMarks(
  batches: readonly EventTimeBatch[],
  time: (timeMs: number) => string,
  bandHeight: number,
): Plot.Markish[] {
  const spans = batches.flatMap(({ batchId, windows }) =>
    windows.flatMap(({ numSessions, ...span }) =>
      numSessions === undefined ? [] : { ...span, numSessions, y: batchId + (span.isClosed ? -0.36 : 0.36) },
    ),
  );
  type Span = (typeof spans)[number];
  const counted = ({ numSessions, isClosed }: Span): string =>
    plural(numSessions, `${isClosed ? 'closed' : 'open'} session`);
  const last = spans.filter((span) => !spans.some(({ y, endMs }) => y === span.y && endMs > span.endMs));
  const total = (span: Span): Span => ({
    ...span,
    numSessions: spans.reduce((sum, { y, numSessions }) => sum + (y === span.y ? numSessions : 0), 0),
  });
  return [
    Plot.ruleY(spans, {
      className: 'sessions',
      x1: 'startMs',
      x2: 'endMs',
      y: 'y',
      stroke: colourOf,
      strokeWidth: Math.min(5, bandHeight / 6),
      title: (span: Span) => `${time(span.startMs)} to ${time(span.endMs)}: ${counted(span)}`,
    }),
    bandHeight >= MIN_LABELLED_BAND
      ? Plot.text(last.map(total), { x: 'endMs', y: 'y', text: counted, textAnchor: 'start', dx: 5 })
      : null,
  ];
}

/** With room on the right for the event that would close the last window. */
export function timeDomain({ batches, watermarks }: EventTimeReport): [number, number] {
  const times = batches.flatMap(({ timesMs, late, windows, watermarkMs }) => [
    ...timesMs,
    ...late.map(({ timeMs }) => timeMs),
    ...windows.flatMap(({ startMs, endMs }) => [startMs, endMs]),
    ...(watermarkMs > 0 ? [watermarkMs] : []),
  ]);
  const [least, greatest] = [
    Math.min(...times),
    Math.max(...times) + Math.max(...watermarks.map(({ delayMs }) => delayMs)),
  ];
  const span = Math.max(greatest - least, MINUTE_MS);
  return [least - span * 0.04, greatest + span * 0.15];
}

export function drawEventTimes(
  report: EventTimeReport,
  size: { width: number; height: number },
  timeZone: string,
): Element {
  const { batches } = report;
  const domain = timeDomain(report);
  const spanMs = domain[1] - domain[0];
  const time = (timeMs: number): string => wallTime(timeMs, timeZone);
  const tick = (date: Date): string =>
    time(date.getTime()).slice(spanMs > DAY_MS ? 5 : 11, spanMs > 10 * MINUTE_MS ? 16 : 19);
  const first = batches[0]?.batchId ?? 0;
  const ids = batches.map(({ batchId }) => batchId);
  // Dots of one batch are spread over its band, so that they do not hide one another.
  const spread = (batchId: number, index: number, count: number): number =>
    batchId + (count > 8 ? ((index * 0.618) % 1) * 0.56 - 0.28 : 0);
  const dots = batches.flatMap(({ batchId, timesMs }) =>
    timesMs.map((timeMs, index) => ({ timeMs, y: spread(batchId, index, timesMs.length) })),
  );
  const late = batches.flatMap(({ batchId, late: rows }) =>
    rows.map((row, index) => ({ ...row, y: spread(batchId, index, rows.length) })),
  );
  const watermark = batches.flatMap(({ batchId, watermarkMs }) =>
    watermarkMs > 0 ? [-0.5, 0.5].map((edge) => ({ watermarkMs, y: batchId + edge })) : [],
  );
  const numBands = Math.max(batches.length, MIN_BATCH_ROWS);
  const plot = Plot.plot({
    ...size,
    marginTop: MARGIN.top,
    marginRight: MARGIN.right,
    marginBottom: MARGIN.bottom,
    marginLeft: MARGIN.left,
    style: { color: 'var(--muted)', fontFamily: 'inherit', fontSize: '11px' },
    x: {
      type: 'utc',
      domain,
      tickFormat: tick,
      label: `Event time, ${time(domain[0]).slice(0, 10)} ${timeZone}`,
      labelAnchor: 'center',
      labelArrow: false,
      grid: true,
    },
    y: {
      domain: [first - 0.5, first + numBands - 0.5],
      ticks: ids,
      tickFormat: 'd',
      label: 'Batch',
      labelOffset: 36,
      labelAnchor: 'center',
      labelArrow: false,
      tickSize: 0,
    },
    color: { type: 'identity' },
    marks: [
      Plot.rect(boxesOf(batches), {
        className: 'windows',
        x1: 'startMs',
        x2: 'endMs',
        y1: ({ firstBatch }: Box) => firstBatch - 0.42,
        y2: ({ lastBatch }: Box) => lastBatch + 0.42,
        fill: colourOf,
        stroke: colourOf,
        fillOpacity: 0.1,
        inset: 1,
        r: 4,
        title: (box: Box) =>
          `${time(box.startMs)} to ${time(box.endMs)}: ${box.isClosed ? `closed in batch ${box.lastBatch}` : 'open'}`,
      }),
      ...sessionMarks(batches, time, (size.height - MARGIN.top - MARGIN.bottom) / numBands),
      Plot.line(watermark, {
        className: 'watermark',
        x: 'watermarkMs',
        y: 'y',
        stroke: 'var(--series-2)',
        strokeWidth: 2,
      }),
      Plot.dot(dots, {
        className: 'rows',
        x: 'timeMs',
        y: 'y',
        r: 3.5,
        fill: 'var(--series-1)',
        title: ({ timeMs }: { timeMs: number }) => time(timeMs),
      }),
      Plot.dot(late, {
        className: 'late-rows',
        x: 'timeMs',
        y: 'y',
        r: 5,
        symbol: 'times',
        stroke: 'var(--bad)',
        strokeWidth: 2,
        title: 'reason',
      }),
    ],
  });
  // Its host is the labelled image.
  plot.setAttribute('aria-hidden', 'true');
  return plot;
}
