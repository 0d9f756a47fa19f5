import { type ReactNode, useEffect, useId, useState } from 'react';
import type { WidgetWithValue } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { onEngineEvent } from '../state/workspace';
import { Checkbox, Field, LazyTextField, SelectField } from '../ui/fields';
import { Flyout } from '../ui/menu';
import { attempt } from '../ui/toasts';

interface ControlProps {
  readonly label: string;
  readonly value: string;
  readonly choices: readonly string[];
  onChange(value: string): void;
}

function Multiselect({ label, value, choices, onChange }: ControlProps): ReactNode {
  const [isOpen, setIsOpen] = useState(false);
  const picked = value.split(',');
  const change = (choice: string, isOn: boolean): void =>
    onChange(choices.filter((one) => (one === choice ? isOn : picked.includes(one))).join(','));
  return (
    <Field label={label}>
      {(control) => (
        <Flyout
          label={label}
          isOpen={isOpen}
          onOpenChange={setIsOpen}
          trigger={
            <button {...control} type="button" className="input clip">
              {value.replaceAll(',', ', ') || 'None'}
            </button>
          }
        >
          <div className="widget-choices">
            {choices.map((choice) => (
              <Checkbox
                key={choice}
                label={choice}
                value={picked.includes(choice)}
                onChange={(isOn) => change(choice, isOn)}
              />
            ))}
          </div>
        </Flyout>
      )}
    </Field>
  );
}

function Control({ kind, ...control }: ControlProps & Pick<WidgetWithValue, 'kind'>): ReactNode {
  const listId = useId();
  const { choices, ...field } = control;
  if (kind === 'multiselect') return <Multiselect {...control} />;
  if (kind === 'dropdown') return <SelectField {...field} choices={choices.map((choice) => [choice, choice])} />;
  return (
    <>
      <LazyTextField {...field} list={kind === 'combobox' ? listId : undefined} />
      <datalist id={listId}>
        {choices.map((choice) => (
          <option key={choice} value={choice} />
        ))}
      </datalist>
    </>
  );
}

export function WidgetBar({ notebook }: { notebook: string }): ReactNode {
  const [revision, setRevision] = useState(0);
  useEffect(() => onEngineEvent(({ name }) => name === 'widgetsChanged' && setRevision((count) => count + 1)), []);
  const { data: widgets } = useCall('listWidgets', { notebook }, { revision });
  // What was just chosen shows until the engine has answered.
  const [pending, setPending] = useState<{ of: typeof widgets; values: Record<string, string> }>();
  const values = pending?.of === widgets ? pending?.values : undefined;
  const choose = (name: string, value: string): void => {
    setPending({ of: widgets, values: { ...values, [name]: value } });
    attempt(call('chooseWidget', { notebook, name, value }));
  };
  if (!widgets?.length) return null;
  return (
    <div className="widgets" role="group" aria-label="Widgets">
      {widgets.map(({ name, label, kind, choices, value }) => (
        <Control
          key={name}
          kind={kind}
          label={label || name}
          choices={choices}
          value={values && Object.hasOwn(values, name) ? (values[name] ?? value) : value}
          onChange={(chosen) => choose(name, chosen)}
        />
      ))}
    </div>
  );
}
