import type { ReactNode } from 'react';
import {
  type ChartAggregate,
  type ChartKind,
  type ChartSpec,
  type Schema,
  isNested,
  isNumeric,
} from '../../engine/api/contract';
import { type Choices, SelectField } from '../ui/fields';

const KINDS: Choices<ChartKind> = [
  ['bar', 'Bar'],
  ['line', 'Line'],
  ['area', 'Area'],
  ['scatter', 'Scatter'],
];
const AGGREGATES: Choices<ChartAggregate> = [
  ['sum', 'Sum'],
  ['avg', 'Mean'],
  ['min', 'Least'],
  ['max', 'Greatest'],
  ['count', 'Count'],
];

/** A first chart: the last number, over the first column that is not one. */
export function proposeChart(schema: Schema): ChartSpec {
  const x = schema.find(({ type }) => !isNumeric(type) && !isNested(type)) ?? schema[0];
  const y = schema.findLast((column) => isNumeric(column.type) && column !== x);
  const isOverTime = x?.type.kind === 'date' || x?.type.kind.startsWith('timestamp');
  return { kind: isOverTime ? 'line' : 'bar', x: x?.name ?? '', y: y?.name };
}

export function ChartControls({
  schema,
  chart,
  onChange,
}: {
  schema: Schema;
  chart: ChartSpec;
  onChange(chart: ChartSpec): void;
}): ReactNode {
  // A column that the query no longer has stays listed, so that the control never shows a choice that was not made.
  const choicesOf = (columns: Schema, chosen?: string): Choices<string> =>
    [...new Set([...columns.map(({ name }) => name), ...(chosen ? [chosen] : [])])].map((name) => [name, name]);
  const numbers = schema.filter(({ type }) => isNumeric(type));
  return (
    <div className="chart-controls inline-fields row wrap">
      <SelectField label="Type" value={chart.kind} choices={KINDS} onChange={(kind) => onChange({ ...chart, kind })} />
      <SelectField
        label="X axis"
        value={chart.x}
        choices={choicesOf(schema, chart.x)}
        onChange={(x) => onChange({ ...chart, x })}
      />
      <SelectField
        label="Y axis"
        value={chart.y ?? ''}
        choices={[['', 'Number of rows'], ...choicesOf(numbers, chart.y)]}
        onChange={(y) => onChange({ ...chart, y: y || undefined })}
      />
      {chart.y !== undefined && chart.kind !== 'scatter' && (
        <SelectField
          label="Combine by"
          value={chart.aggregate ?? 'sum'}
          choices={AGGREGATES}
          onChange={(aggregate) => onChange({ ...chart, aggregate })}
        />
      )}
      <SelectField
        label="Series"
        value={chart.series ?? ''}
        choices={[['', 'None'], ...choicesOf(schema, chart.series)]}
        onChange={(series) => onChange({ ...chart, series: series || undefined })}
      />
    </div>
  );
}
