import { Plus, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { type Schema, type StepOf, isNumeric } from '../../../engine/api/contract';
import { Button, IconButton } from '../../ui/button';
import { DurationField } from '../../ui/duration-field';
import { Checkbox, type Choices, SelectField, TextField } from '../../ui/fields';
import { ColumnSelect, NamePicker } from './column-fields';
import { type Total, isTimestamp, nextTotal, totalName } from './defaults';
import { isScalar } from './formulas';
import type { FormProps } from './row-forms';

const FUNCTIONS: Choices<Total['function']> = [
  ['sum', 'Sum'],
  ['count', 'Count'],
  ['avg', 'Average'],
  ['min', 'Least'],
  ['max', 'Greatest'],
  ['approx_count_distinct', 'Distinct count (estimate)'],
  ['collect_set', 'List of values'],
];

const ALL_ROWS = '';

interface TotalProps {
  readonly number: number;
  readonly total: Total;
  readonly columns: Schema;
  onChange(total?: Total): void;
}

function TotalFields({ number, total, columns, onChange }: TotalProps): ReactNode {
  const columnsFor = (name: Total['function']): string[] =>
    columns
      .filter(({ type }) => (name === 'sum' || name === 'avg' ? isNumeric : isScalar)(type))
      .map(({ name }) => name);
  const set = (next: Omit<Total, 'as'>): void =>
    onChange({ ...next, as: total.as === totalName(total) ? totalName(next) : total.as });
  const setFunction = (name: Total['function']): void => {
    const fitting = columnsFor(name);
    set({
      function: name,
      column: name === 'count' ? undefined : (fitting.find((one) => one === total.column) ?? fitting[0]),
    });
  };
  const choices = columnsFor(total.function).map((name) => [name, name] as const);
  return (
    <div className="field-pair removable total" role="group" aria-label={`Total ${number}`}>
      <SelectField label="Function" value={total.function} choices={FUNCTIONS} onChange={setFunction} />
      <SelectField
        label="Of"
        value={total.column ?? ALL_ROWS}
        choices={total.function === 'count' ? [[ALL_ROWS, 'All rows'], ...choices] : choices}
        onChange={(column) => set({ function: total.function, column: column === ALL_ROWS ? undefined : column })}
      />
      <TextField label="Name" value={total.as} onChange={(as) => onChange({ ...total, as })} />
      <IconButton className="small" icon={X} label={`Remove total ${number}`} onClick={() => onChange()} />
    </div>
  );
}

export function AggregateForm({ step, columns, onChange }: FormProps<'aggregate'>): ReactNode {
  const { window, values } = step;
  const set = (part: Partial<StepOf<'aggregate'>>): void => onChange({ ...step, ...part });
  const time = columns.find(({ type }) => isTimestamp(type))?.name;
  return (
    <>
      <NamePicker label="Group by" columns={columns} value={step.by} onChange={(by) => set({ by })} />
      {values.map((total, index) => (
        <TotalFields
          key={index}
          number={index + 1}
          total={total}
          columns={columns}
          onChange={(next) => set({ values: next ? values.with(index, next) : values.toSpliced(index, 1) })}
        />
      ))}
      <Button
        tone="quiet"
        className="small"
        icon={Plus}
        onClick={() => set({ values: [...values, nextTotal(columns, values)] })}
      >
        Add total
      </Button>
      {(window ?? time) !== undefined && (
        <Checkbox
          label="Also group by a time window"
          value={window !== undefined}
          onChange={(isOn) => set({ window: isOn ? { column: time ?? '', size: '1 hour' } : undefined })}
        />
      )}
      {window && (
        <>
          <ColumnSelect
            label="Event time"
            columns={columns}
            fits={isTimestamp}
            value={window.column}
            onChange={(column) => set({ window: { ...window, column } })}
          />
          <DurationField
            label="Window length"
            value={window.size}
            onChange={(size) => set({ window: { ...window, size } })}
          />
          <DurationField
            label="A new window every"
            help="Less than the length makes windows overlap."
            value={window.slide ?? window.size}
            onChange={(slide) => set({ window: { ...window, slide: slide === window.size ? undefined : slide } })}
          />
        </>
      )}
    </>
  );
}
