import { type ReactNode, useState } from 'react';
import { UNITS, type Unit, durationText, partsOfDuration } from './duration';
import { Field, LazyTextField } from './fields';

interface DurationFieldProps {
  readonly label: string;
  readonly help?: string;
  readonly value: string;
  onChange(value: string): void;
}

/** It shows what was typed, and says so where that is saved under another spelling, or not at all. */
export function DurationField({ label, help, value, onChange }: DurationFieldProps): ReactNode {
  const [typed, setTyped] = useState<{ amount: string; unit: Unit; value: string }>();
  const saved = partsOfDuration(value);
  if (!saved) return <LazyTextField label={label} help={help} value={value} onChange={onChange} />;
  // An undo changes the value behind what was typed.
  const { amount, unit } = typed?.value === value ? typed : saved;
  const set = (nextAmount: string, nextUnit: Unit): void => {
    const next = durationText(nextAmount, nextUnit) ?? value;
    setTyped({ amount: nextAmount, unit: nextUnit, value: next });
    if (next !== value) onChange(next);
  };
  const problem = durationText(amount, unit) ? undefined : `Write a number, like 10 or 1.5. It is still ${value}.`;
  return (
    <Field label={label} help={unit === saved.unit ? help : `That is ${value}. ${help ?? ''}`} problem={problem}>
      {(control) => (
        <div className="field-pair">
          <input
            {...control}
            className="input"
            inputMode="decimal"
            autoComplete="off"
            value={amount}
            onChange={({ target }) => set(target.value, unit)}
          />
          <select
            className="input"
            aria-label={`Unit of ${label.toLowerCase()}`}
            value={unit}
            onChange={({ target }) => set(amount, target.value as Unit)}
          >
            {UNITS.map((choice) => (
              <option key={choice} value={choice}>
                {choice}s
              </option>
            ))}
          </select>
        </div>
      )}
    </Field>
  );
}
