// The forms of the two steps that act on the query's result.
import type { ReactNode } from 'react';
import type { Schema, StreamConfig } from '../../../engine/api/contract';
import { Checkbox, type Choices, LazyTextField, SelectField } from '../../ui/fields';
import { NamePicker } from './column-fields';
import { FormulaField } from './formula-field';
import { TESTS } from './formulas';

type Expectation = NonNullable<StreamConfig['expectations']>[number];
type Deduplication = NonNullable<StreamConfig['dropDuplicates']>;

interface RuleProps<Rule> {
  readonly rule: Rule;
  readonly columns: Schema;
  onChange(rule: Rule): void;
}

const ACTIONS: Choices<NonNullable<Expectation['onViolation']>> = [
  ['warn', 'Is written, and counted'],
  ['drop', 'Is dropped, and kept aside'],
  ['fail', 'Stops the hop'],
];

export function DeduplicateForm({ rule, columns, onChange }: RuleProps<Deduplication>): ReactNode {
  return (
    <>
      <NamePicker
        label="Same in"
        columns={columns}
        value={rule.columns}
        onChange={(names) => onChange({ ...rule, columns: names })}
      />
      <p className="field-help">With none chosen, rows have to be the same in every column.</p>
      <Checkbox
        label="Only within the watermark"
        help="Old keys are then forgotten, so that the state stays small."
        value={rule.withinWatermark ?? false}
        onChange={(isOn) => onChange({ ...rule, withinWatermark: isOn || undefined })}
      />
    </>
  );
}

export function ExpectForm({ rule, columns, onChange }: RuleProps<Expectation>): ReactNode {
  const isNamed = rule.name !== rule.condition && rule.name !== 'unnamed';
  const set = (name: string, condition: string): void =>
    onChange({ ...rule, condition, name: name || condition || 'unnamed' });
  return (
    <>
      <FormulaField
        label="Condition"
        formulas={TESTS}
        columns={columns}
        value={rule.condition}
        onChange={(condition) => set(isNamed ? rule.name : '', condition)}
      />
      <SelectField
        label="A row that fails"
        value={rule.onViolation ?? 'warn'}
        choices={ACTIONS}
        onChange={(onViolation) => onChange({ ...rule, onViolation })}
      />
      <LazyTextField
        label="Name"
        placeholder={rule.condition}
        value={isNamed ? rule.name : ''}
        onChange={(name) => set(name.trim(), rule.condition)}
      />
    </>
  );
}
