import { Plus, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { without } from '../../engine/api/contract';
import { Button, IconButton } from '../ui/button';
import { askText } from '../ui/dialogs';
import { LazyTextField, SelectField } from '../ui/fields';
import { Section } from '../ui/layout';
import { Menu } from '../ui/menu';
import { unlessEmpty } from './edit';
import { type OptionHelp, isSameOption } from './option-help';

interface OptionsProps {
  readonly options?: Readonly<Record<string, string>>;
  readonly known: readonly OptionHelp[];
  /** An option that has a section of its own. */
  readonly hidden?: string;
  onChange(options: Record<string, string> | undefined, label: string): void;
}

export function OptionsSection({ options = {}, known, hidden = '', onChange }: OptionsProps): ReactNode {
  // An option is saved only once it has a value.
  const [blanks, setBlanks] = useState<Record<string, string>>({});
  const shown = { ...options, ...without(blanks, ...Object.keys(options)) };
  const set = (name: string, value: string): void => {
    setBlanks(without(blanks, name));
    onChange({ ...options, [name]: value }, `set ${name}`);
  };
  const add = (name: string, value = ''): void => (value ? set(name, value) : setBlanks({ ...blanks, [name]: '' }));
  const remove = (name: string): void => {
    setBlanks(without(blanks, name));
    onChange(unlessEmpty(without(options, name)), `remove ${name}`);
  };
  const offered = known
    .filter(({ name }) => !Object.keys(shown).some((key) => isSameOption(key, name)))
    .map(({ name, help, initial }) => ({ label: name, help, run: () => add(name, initial) }));
  const askName = (): void =>
    askText({ title: 'Add an option', text: "Options have Spark's names.", label: 'Name', action: 'Add', use: add });
  const menu = (
    <Menu groups={[offered, [{ label: 'Another option…', run: askName }]]}>
      <Button tone="quiet" className="small" icon={Plus}>
        Add option
      </Button>
    </Menu>
  );
  const entries = Object.entries(shown).filter(([name]) => !isSameOption(name, hidden));
  return (
    <Section title="Options" action={menu}>
      {entries.length === 0 && <p className="note">None set, so Spark's defaults hold.</p>}
      {entries.map(([name, value]) => {
        const { help, choices } = known.find((option) => isSameOption(option.name, name)) ?? {};
        const field = { label: name, help, value, onChange: (next: string) => set(name, next) };
        return (
          <div key={name} className="removable">
            {choices ? (
              <SelectField {...field} choices={choices.map((choice) => [choice, choice])} />
            ) : (
              <LazyTextField {...field} isCode />
            )}
            <IconButton className="small" icon={X} label={`Remove ${name}`} onClick={() => remove(name)} />
          </div>
        );
      })}
    </Section>
  );
}
