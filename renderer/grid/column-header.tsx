import { ArrowDown, ArrowUp, ListFilter } from 'lucide-react';
import { type PointerEvent, type ReactNode, useState } from 'react';
import {
  type Arrangement,
  type Field,
  type ResultInfo,
  type RowFilter,
  isNumeric,
  simpleString,
} from '../../engine/api/contract';
import { Button } from '../ui/button';
import { SelectField, TextField } from '../ui/fields';
import { classes } from '../ui/format';
import { Section } from '../ui/layout';
import { Flyout } from '../ui/menu';
import { FullProfile, SmallProfile } from './profile';

type Test = RowFilter['test'];

export const TEST_LABELS: Readonly<Record<Test, string>> = {
  contains: 'contains',
  '=': '=',
  '!=': '≠',
  '<': '<',
  '<=': '≤',
  '>': '>',
  '>=': '≥',
  isNull: 'is null',
  isNotNull: 'is not null',
};

function FilterForm({
  field,
  onFilter,
}: {
  field: Field;
  onFilter(filter: Omit<RowFilter, 'column'>): void;
}): ReactNode {
  const [test, setTest] = useState<Test>(isNumeric(field.type) ? '=' : 'contains');
  const [value, setValue] = useState('');
  const hasValue = test !== 'isNull' && test !== 'isNotNull';
  return (
    <form
      className="filter-form"
      onSubmit={(event) => {
        event.preventDefault();
        onFilter({ test, value: hasValue ? value : undefined });
      }}
    >
      <SelectField
        label="Test"
        value={test}
        choices={Object.entries(TEST_LABELS) as [Test, string][]}
        onChange={setTest}
      />
      {hasValue ? <TextField label="Value" autoFocus value={value} onChange={setValue} /> : <span />}
      <Button type="submit" tone="primary">
        Filter
      </Button>
    </form>
  );
}

interface ColumnHeaderProps {
  readonly field: Field;
  readonly index: number;
  readonly width: number;
  readonly result: ResultInfo;
  readonly arrangement: Arrangement;
  readonly showsProfile?: boolean;
  onArrange(arrangement: Arrangement): void;
  onResize(width: number): void;
}

export function ColumnHeader({
  field,
  index: column,
  width,
  result,
  arrangement,
  showsProfile,
  onArrange,
  onResize,
}: ColumnHeaderProps): ReactNode {
  const [isOpen, setIsOpen] = useState(false);
  const { filters = [] } = arrangement;
  const sort = arrangement.sort?.column === column ? arrangement.sort : undefined;
  const nextSort = sort?.isDescending ? undefined : { column, isDescending: sort !== undefined };
  const SortIcon = sort?.isDescending ? ArrowDown : ArrowUp;
  const type = simpleString(field.type);
  const drag = ({ currentTarget: grip, pointerId, clientX }: PointerEvent): void => {
    if (grip.hasPointerCapture(pointerId))
      onResize(Math.round(clientX - (grip.parentElement?.getBoundingClientRect().left ?? 0)));
  };
  const trigger = (
    <Button
      tone="quiet"
      className={classes(
        'icon-only small column-tools',
        filters.some((filter) => filter.column === column) && 'in-use',
      )}
      icon={ListFilter}
      aria-label={`Filter and profile ${field.name}`}
    />
  );
  return (
    <div
      role="columnheader"
      className={classes('column-header', isNumeric(field.type) && 'numeric')}
      aria-colindex={column + 2}
      aria-sort={sort && (sort.isDescending ? 'descending' : 'ascending')}
      style={{ width }}
    >
      <button
        type="button"
        className="column-title"
        title={`Sort by ${field.name}`}
        onClick={() => onArrange({ ...arrangement, sort: nextSort })}
      >
        <span className="clip">{field.name}</span>
        <span className="row">
          <code className="clip" title={type}>
            {type}
          </code>
          {sort && <SortIcon aria-hidden />}
        </span>
      </button>
      {showsProfile && <SmallProfile result={result} column={column} />}
      <Flyout label={field.name} trigger={trigger} isOpen={isOpen} onOpenChange={setIsOpen}>
        <div className="section">
          <strong className="clip">{field.name}</strong>
          <FilterForm
            field={field}
            onFilter={(filter) => {
              setIsOpen(false);
              onArrange({ ...arrangement, filters: [...filters, { ...filter, column }] });
            }}
          />
        </div>
        <Section title="Profile">
          <FullProfile result={result} column={column} />
        </Section>
      </Flyout>
      <span
        className="column-grip"
        onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
        onPointerMove={drag}
      />
    </div>
  );
}
