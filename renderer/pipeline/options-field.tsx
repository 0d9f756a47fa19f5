import { Plus, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { Button, IconButton } from '../ui/button';
import { Section } from '../ui/layout';

export type OptionRows = readonly (readonly [name: string, value: string])[];

export function optionsOf(rows: OptionRows): Record<string, string> | undefined {
  const named = rows.map(([name, value]) => [name.trim(), value] as const).filter(([name]) => name !== '');
  return named.length > 0 ? Object.fromEntries(named) : undefined;
}

export function OptionsSection({
  rows,
  example,
  onChange,
}: {
  rows: OptionRows;
  example: string;
  onChange(rows: OptionRows): void;
}): ReactNode {
  const add = (
    <Button tone="quiet" className="small" icon={Plus} onClick={() => onChange([...rows, ['', '']])}>
      Add option
    </Button>
  );
  return (
    <Section title="Options" action={add}>
      {rows.length === 0 && <p className="note">None set. They have Spark's names, such as {example}.</p>}
      {rows.map(([name, value], index) => (
        <div key={index} className="option-row">
          <input
            className="input"
            aria-label={`Name of option ${index + 1}`}
            placeholder={example}
            spellCheck={false}
            value={name}
            onChange={(event) => onChange(rows.with(index, [event.target.value, value]))}
          />
          <input
            className="input"
            aria-label={`Value of option ${index + 1}`}
            spellCheck={false}
            value={value}
            onChange={(event) => onChange(rows.with(index, [name, event.target.value]))}
          />
          <IconButton
            icon={X}
            label={`Remove option ${index + 1}`}
            onClick={() => onChange(rows.toSpliced(index, 1))}
          />
        </div>
      ))}
    </Section>
  );
}
