import type { ReactNode } from 'react';
import type { ChartData, ChartSpec, Progress } from '../../engine/api/contract';
import { Drawing } from '../charts/chart';
import { formatBytes, formatCount, formatDuration, plural } from '../ui/format';
import { Figures, ListTable, Scroll } from '../ui/layout';
import { rowsInText, stateBytes, stateRows, watermarkText } from './figures';

interface Measure {
  readonly title: string;
  readonly chart: ChartSpec;
  /** A batch's value for each series. */
  values(batch: Progress): Readonly<Record<string, number>>;
}

const CHARTED_BATCHES = 50;

function by(kind: ChartSpec['kind'], y: string, series?: string): ChartSpec {
  return { kind, x: 'batch', y, series };
}

const RATE: Measure = {
  title: 'Input and processing rate',
  chart: by('line', 'rows a second', 'rate'),
  values: (batch) => ({ input: batch.inputRowsPerSecond, processing: batch.processedRowsPerSecond }),
};

const MEASURES: readonly Measure[] = [
  RATE,
  {
    title: 'Batch duration by phase',
    chart: by('bar', 'ms', 'phase'),
    values: ({ phaseMs }) =>
      Object.fromEntries(Object.entries(phaseMs).map(([phase, ms], index) => [`${index + 1} ${phase}`, ms])),
  },
  {
    title: 'Size of state',
    chart: by('area', 'rows'),
    values: (batch): Record<string, number> => (batch.stateOperators.length > 0 ? { state: stateRows(batch) } : {}),
  },
  {
    title: 'Watermark behind the newest event',
    chart: by('line', 'minutes'),
    values: ({ eventTime }): Record<string, number> => {
      const watermarkMs = Date.parse(eventTime?.watermark ?? '');
      return eventTime?.max && watermarkMs > 0 ? { lag: (Date.parse(eventTime.max) - watermarkMs) / 60_000 } : {};
    },
  },
  {
    title: 'Rows that fail an expectation',
    chart: by('bar', 'rows', 'expectation'),
    values: ({ expectations = [] }) =>
      Object.fromEntries(expectations.map(({ name, failedRecords }) => [name, failedRecords])),
  },
];

function MeasureCard({ measure, batches }: { measure: Measure; batches: readonly Progress[] }): ReactNode {
  const points = batches.flatMap((batch) =>
    Object.entries(measure.values(batch)).map(([series, y]) => ({ x: String(batch.batchId), y, series })),
  );
  const data: ChartData = { xScale: 'steps', points, numPoints: points.length };
  if (points.length === 0) return null;
  return (
    <section className="card measure" aria-label={measure.title}>
      <h3>{measure.title}</h3>
      <Drawing chart={measure.chart} data={data} />
    </section>
  );
}

export function RateChart({ batches }: { batches: readonly Progress[] }): ReactNode {
  return <MeasureCard measure={RATE} batches={batches.slice(-CHARTED_BATCHES)} />;
}

function Expectations({ batches }: { batches: readonly Progress[] }): ReactNode {
  const judged = batches.flatMap(({ expectations = [] }) => expectations);
  const total = (name: string, count: 'passedRecords' | 'failedRecords'): string =>
    formatCount(judged.reduce((sum, one) => sum + (one.name === name ? one[count] : 0), 0));
  const rows = batches
    .at(-1)
    ?.expectations?.map(({ name, action }) => [
      name,
      action,
      total(name, 'passedRecords'),
      total(name, 'failedRecords'),
    ]);
  if (!rows) return null;
  const firstId = batches[0]?.batchId ?? 0;
  return (
    <div className="card measure-table">
      <ListTable
        label="Expectations"
        columns={[
          firstId > 0 ? `Expectation, since batch ${firstId}` : 'Expectation',
          'On violation',
          'Passed',
          'Failed',
        ]}
        numeric={['Passed', 'Failed']}
        rows={rows}
      />
    </div>
  );
}

/** `batches` are oldest first, and not empty. */
export function HopCharts({ batches }: { batches: readonly Progress[] }): ReactNode {
  const last = batches.at(-1);
  if (!last) return null;
  const watermark = watermarkText(last);
  return (
    <Scroll label="Charts" className="padded stack">
      <Figures
        figures={{
          'Last batch': String(last.batchId),
          'Rows in': rowsInText(last),
          'Rows out': formatCount(last.sink.numOutputRows),
          Duration: formatDuration(last.batchDuration),
          ...(last.stateOperators.length > 0 && {
            State: `${plural(stateRows(last), 'row')} · ${formatBytes(stateBytes(last))}`,
          }),
          ...(watermark && { Watermark: watermark }),
        }}
      />
      {batches.length > CHARTED_BATCHES && <p className="note">The charts show the last {CHARTED_BATCHES} batches.</p>}
      <div className="measures">
        {MEASURES.map((measure) => (
          <MeasureCard key={measure.title} measure={measure} batches={batches.slice(-CHARTED_BATCHES)} />
        ))}
      </div>
      <Expectations batches={batches} />
    </Scroll>
  );
}
