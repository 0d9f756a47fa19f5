// How far apart in time the rows of two streams may be and still be partners.
import type { ReactNode } from 'react';
import type { Schema, TimeBound } from '../../../engine/api/contract';
import { DurationField } from '../../ui/duration-field';
import { ColumnSelect } from './column-fields';
import { isTimestamp } from './defaults';

interface TimeBoundProps {
  readonly value: TimeBound;
  readonly columns: Schema;
  /** Those of the second input. */
  readonly others: Schema;
  /** An earlier step has given the first input its watermark. */
  readonly hasWatermark: boolean;
  readonly keepsUnmatched: boolean;
  onChange(value: TimeBound): void;
}

export function TimeBoundFields({
  value,
  columns,
  others,
  hasWatermark,
  keepsUnmatched,
  onChange,
}: TimeBoundProps): ReactNode {
  const bind = (key: keyof TimeBound): { value: string; onChange(text: string): void } => ({
    value: value[key],
    onChange: (text) => onChange({ ...value, [key]: text }),
  });
  const late = `How late a row of ${hasWatermark ? 'the second' : 'either'} input may come.`;
  return (
    <>
      <div className="field-pair">
        <ColumnSelect label="Event time" columns={columns} fits={isTimestamp} {...bind('left')} />
        <ColumnSelect label="Partner's time" columns={others} fits={isTimestamp} {...bind('right')} />
      </div>
      <DurationField label="Partner earlier by at most" {...bind('before')} />
      <DurationField label="Partner later by at most" {...bind('after')} />
      <DurationField
        label="Watermark delay"
        help={keepsUnmatched ? `${late} A row with no partner is written once none can come any more.` : late}
        {...bind('delay')}
      />
    </>
  );
}
