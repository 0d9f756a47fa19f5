// A hop's rules for its result: expectations, duplicates, upserts and failed casts.
import { Plus, X } from 'lucide-react';
import type { ReactNode } from 'react';
import type { StreamConfig } from '../../engine/api/contract';
import { Button, IconButton } from '../ui/button';
import { Checkbox, TextField } from '../ui/fields';
import { Section } from '../ui/layout';

type Expectation = NonNullable<StreamConfig['expectations']>[number];

export interface RowRules {
  readonly expectations: readonly Expectation[];
  readonly dropsDuplicates: boolean;
  readonly duplicateColumns: string;
  readonly withinWatermark: boolean;
  readonly upsertKeys: string;
  readonly sequenceBy: string;
  readonly setsFailedCastsAside: boolean;
}

const ACTIONS = { warn: 'Warn', drop: 'Drop', fail: 'Fail' };

function names(text: string): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
}

export function rowRulesOf({ expectations = [], dropDuplicates, upsert, failedCasts }: StreamConfig): RowRules {
  return {
    expectations,
    dropsDuplicates: dropDuplicates !== undefined,
    duplicateColumns: dropDuplicates?.columns.join(', ') ?? '',
    withinWatermark: dropDuplicates?.withinWatermark ?? false,
    upsertKeys: upsert?.keys.join(', ') ?? '',
    sequenceBy: upsert?.sequenceBy ?? '',
    setsFailedCastsAside: failedCasts === 'setAside',
  };
}

export function configOfRules(rules: RowRules): Partial<StreamConfig> {
  const expectations = rules.expectations
    .filter(({ condition }) => condition.trim() !== '')
    .map((one) => ({ ...one, name: one.name.trim() || one.condition }));
  const keys = names(rules.upsertKeys);
  return {
    expectations: expectations.length > 0 ? expectations : undefined,
    dropDuplicates: rules.dropsDuplicates
      ? { columns: names(rules.duplicateColumns), withinWatermark: rules.withinWatermark || undefined }
      : undefined,
    upsert: keys.length > 0 ? { keys, sequenceBy: rules.sequenceBy.trim() || undefined } : undefined,
    failedCasts: rules.setsFailedCastsAside ? 'setAside' : undefined,
  };
}

function ExpectationFields({
  number,
  value,
  onChange,
}: {
  number: number;
  value: Expectation;
  onChange(value?: Expectation): void;
}): ReactNode {
  return (
    <div className="expectation">
      <input
        className="input"
        aria-label={`Name of expectation ${number}`}
        placeholder="Name"
        spellCheck={false}
        value={value.name}
        onChange={({ target }) => onChange({ ...value, name: target.value })}
      />
      <select
        className="input"
        aria-label={`On violation of expectation ${number}`}
        value={value.onViolation ?? 'warn'}
        onChange={({ target }) => onChange({ ...value, onViolation: target.value as keyof typeof ACTIONS })}
      >
        {Object.entries(ACTIONS).map(([action, label]) => (
          <option key={action} value={action}>
            {label}
          </option>
        ))}
      </select>
      <IconButton icon={X} label={`Remove expectation ${number}`} onClick={() => onChange()} />
      <input
        className="input code"
        aria-label={`Condition of expectation ${number}`}
        placeholder="quantity > 0"
        spellCheck={false}
        value={value.condition}
        onChange={({ target }) => onChange({ ...value, condition: target.value })}
      />
    </div>
  );
}

export function RowRuleSections({
  rules,
  change,
}: {
  rules: RowRules;
  change(part: Partial<RowRules>): void;
}): ReactNode {
  const { expectations } = rules;
  const add = (
    <Button
      tone="quiet"
      className="small"
      icon={Plus}
      onClick={() => change({ expectations: [...expectations, { name: '', condition: '' }] })}
    >
      Add expectation
    </Button>
  );
  return (
    <>
      <Section title="Expectations" action={add}>
        {expectations.length === 0 && (
          <p className="note">Conditions that each row should meet. Rows that fail are counted and kept aside.</p>
        )}
        {expectations.map((value, index) => (
          <ExpectationFields
            key={index}
            number={index + 1}
            value={value}
            onChange={(next) =>
              change({ expectations: next ? expectations.with(index, next) : expectations.toSpliced(index, 1) })
            }
          />
        ))}
        <Checkbox
          label="Keep rows that fail a cast aside"
          value={rules.setsFailedCastsAside}
          onChange={(setsFailedCastsAside) => change({ setsFailedCastsAside })}
        />
      </Section>
      <Section title="Keys">
        <Checkbox
          label="Drop duplicates"
          value={rules.dropsDuplicates}
          onChange={(dropsDuplicates) => change({ dropsDuplicates })}
        />
        {rules.dropsDuplicates && (
          <>
            <TextField
              label="Duplicates by"
              placeholder="All columns"
              value={rules.duplicateColumns}
              onChange={(duplicateColumns) => change({ duplicateColumns })}
            />
            <Checkbox
              label="Only within the watermark"
              value={rules.withinWatermark}
              onChange={(withinWatermark) => change({ withinWatermark })}
            />
          </>
        )}
        <TextField
          label="Upsert by"
          help="A row replaces the table's row that has the same values in these columns."
          value={rules.upsertKeys}
          onChange={(upsertKeys) => change({ upsertKeys })}
        />
        {rules.upsertKeys.trim() !== '' && (
          <TextField
            label="Latest by"
            help="Of two rows for a key, the one that is last by this column wins."
            value={rules.sequenceBy}
            onChange={(sequenceBy) => change({ sequenceBy })}
          />
        )}
      </Section>
    </>
  );
}
