// Ways to choose among a step's input columns.
import { type ReactNode, useEffect, useRef } from 'react';
import { type DataType, type PickedColumn, type Schema, sameName, simpleString } from '../../../engine/api/contract';
import { SelectField } from '../../ui/fields';
import { isAny } from './formulas';

interface ColumnSelectProps {
  readonly label: string;
  readonly help?: string;
  readonly columns: Schema;
  readonly value: string;
  fits?(type: DataType): boolean;
  onChange(name: string): void;
}

export function ColumnSelect({ columns, fits = isAny, ...field }: ColumnSelectProps): ReactNode {
  const choices = columns.filter(({ type }) => fits(type)).map(({ name }) => [name, name] as const);
  return <SelectField {...field} choices={choices} />;
}

interface ColumnPickerProps {
  readonly label: string;
  readonly columns: Schema;
  readonly value: readonly PickedColumn[];
  readonly canRename?: boolean;
  onChange(value: PickedColumn[]): void;
}

export function ColumnPicker({ label, columns, value, canRename, onChange }: ColumnPickerProps): ReactNode {
  const indexOf = (name: string): number => value.findIndex((picked) => sameName(picked.name, name));
  // A column that has gone from the input stays listed, so that it can be let go of.
  const gone = value.filter(({ name }) => !columns.some((column) => sameName(column.name, name)));
  const rows = [...columns, ...gone.map(({ name }) => ({ name, type: undefined }))];
  const toggle = (name: string, position: number): void => {
    const before = rows.slice(0, position).findLast((row) => indexOf(row.name) >= 0);
    const at = indexOf(name);
    onChange(at >= 0 ? value.toSpliced(at, 1) : value.toSpliced(before ? indexOf(before.name) + 1 : 0, 0, { name }));
  };
  const list = useRef<HTMLUListElement>(null);
  useEffect(() => {
    const first = list.current?.querySelector<HTMLElement>('li:has(:checked)');
    if (first) list.current?.scrollTo({ top: first.offsetTop - first.offsetHeight * 1.5 });
  }, [columns.length]);
  const hasAll = value.length - gone.length === columns.length;
  const toggleAll = (): void => onChange(hasAll ? [] : columns.map(({ name }) => value[indexOf(name)] ?? { name }));
  return (
    <div className="field" role="group" aria-label={label}>
      <div className="row field-head">
        <span className="grow">{label}</span>
        <button type="button" className="link" onClick={toggleAll}>
          {hasAll ? 'None' : 'All'}
        </button>
      </div>
      <ul ref={list} className="column-picker">
        {rows.map(({ name, type }, position) => {
          const picked = value[indexOf(name)];
          return (
            <li key={name}>
              <label className="checkbox grow" title={name}>
                <input type="checkbox" checked={picked !== undefined} onChange={() => toggle(name, position)} />
                <span className="clip">{name}</span>
              </label>
              {canRename && picked ? (
                <input
                  className="input"
                  aria-label={`New name of ${name}`}
                  placeholder="Rename"
                  spellCheck={false}
                  value={picked.as ?? ''}
                  onChange={({ target }) =>
                    onChange(value.with(indexOf(name), { name, as: target.value || undefined }))
                  }
                />
              ) : (
                <code className="clip">{type ? simpleString(type) : columns.length > 0 && 'missing'}</code>
              )}
            </li>
          );
        })}
      </ul>
    </div>
  );
}

/** The same, for a plain list of names. */
export function NamePicker({
  value,
  onChange,
  ...picker
}: Pick<ColumnPickerProps, 'label' | 'columns'> & {
  value: readonly string[];
  onChange(names: string[]): void;
}): ReactNode {
  return (
    <ColumnPicker
      {...picker}
      value={value.map((name) => ({ name }))}
      onChange={(picked) => onChange(picked.map(({ name }) => name))}
    />
  );
}
