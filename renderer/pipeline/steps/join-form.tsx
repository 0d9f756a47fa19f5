import { Plus, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { type Schema, type Step, type StepOf, likelyNewest, setsWatermark } from '../../../engine/api/contract';
import { useView } from '../../state/workspace';
import { Button, IconButton } from '../../ui/button';
import { Checkbox, type Choices, SelectField } from '../../ui/fields';
import { attempt } from '../../ui/toasts';
import { sqlName } from '../names';
import { inputNames, proposedJoin } from './actions';
import { ColumnPicker, ColumnSelect } from './column-fields';
import { firstTimeBound } from './defaults';
import { isScalar, isText } from './formulas';
import type { FormProps } from './row-forms';
import { TimeBoundFields } from './time-bound-fields';

type JoinType = StepOf<'join'>['type'];

const JOIN_TYPES: Choices<JoinType> = [
  ['left', 'All rows (left join)'],
  ['inner', 'Rows with a partner (inner join)'],
  ['semi', 'Rows with a partner, adding nothing (semi join)'],
  ['anti', 'Rows without a partner (anti join)'],
];

const UNBOUNDED = 'Otherwise every row is kept for ever, and only an inner join works.';

interface JoinFormProps extends FormProps<'join'> {
  readonly before: readonly Step[];
  /** Those of the second input. */
  readonly others: Schema;
}

const NEWEST_FILE = '';

function NewestFields({ step, others, onChange }: Pick<JoinFormProps, 'step' | 'others' | 'onChange'>): ReactNode {
  const { newest } = step;
  const isZone = useView().zones.some((zone) => sqlName(zone) === step.with);
  const columns = others
    .filter(({ type }) => isScalar(type))
    .map(({ name, type }) => [name, isText(type) ? `${name}, in alphabetical order` : name] as const);
  const proposed = likelyNewest(others, isZone) ?? { by: columns.at(-1)?.[0] };
  return (
    <>
      <Checkbox
        label="Keep only the newest partner of each key"
        help={newest ? undefined : 'Otherwise a row is written once for each of its partners.'}
        value={newest !== undefined}
        onChange={(isOn) => onChange({ ...step, newest: isOn ? proposed : undefined })}
      />
      {newest && (
        <SelectField
          label="Newest by"
          help="Of two that are equally new, either may be taken."
          value={newest.by ?? NEWEST_FILE}
          choices={isZone ? [[NEWEST_FILE, 'The time of its file'], ...columns] : columns}
          onChange={(by) => onChange({ ...step, newest: by === NEWEST_FILE ? {} : { by } })}
        />
      )}
    </>
  );
}

export function JoinForm({ hop, step, before, columns, others, onChange }: JoinFormProps): ReactNode {
  const { keys } = step;
  const addsColumns = step.type === 'inner' || step.type === 'left';
  const set = (part: Partial<StepOf<'join'>>): void => onChange({ ...step, ...part });
  const addKey = (): void => set({ keys: [...keys, { left: columns[0]?.name ?? '', right: others[0]?.name ?? '' }] });
  const proposedBound = firstTimeBound(before, columns, others);
  // Of two streams, only an inner join can do without a bound, and there is no anti join.
  const types = step.streamed ? JOIN_TYPES.filter(([type]) => type !== 'anti' || type === step.type) : JOIN_TYPES;
  const boundFor = (type: JoinType): Partial<StepOf<'join'>> =>
    type === 'inner' ? {} : { within: step.within ?? proposedBound };
  const setType = (type: JoinType): void => set({ type, ...(step.streamed && boundFor(type)) });
  return (
    <>
      <SelectField
        label="Second input"
        value={step.with}
        choices={inputNames(hop).map((name) => [name, name])}
        onChange={(other) =>
          attempt(proposedJoin(hop, before, [other]).then((found) => onChange({ ...found, type: step.type })))
        }
      />
      {keys.map((key, index) => {
        const suffix = index > 0 ? ` ${index + 1}` : '';
        return (
          <div key={index} className="field-pair removable">
            <ColumnSelect
              label={`Key${suffix}`}
              columns={columns}
              value={key.left}
              onChange={(left) => set({ keys: keys.with(index, { ...key, left }) })}
            />
            <ColumnSelect
              label={`Equals${suffix}`}
              columns={others}
              value={key.right}
              onChange={(right) => set({ keys: keys.with(index, { ...key, right }) })}
            />
            {keys.length > 1 && (
              <IconButton
                className="small"
                icon={X}
                label={`Remove key ${index + 1}`}
                onClick={() => set({ keys: keys.toSpliced(index, 1) })}
              />
            )}
          </div>
        );
      })}
      <Button tone="quiet" className="small" icon={Plus} onClick={addKey}>
        Add key
      </Button>
      <SelectField label="Keep" value={step.type} choices={types} onChange={setType} />
      {addsColumns && (
        <ColumnPicker
          label="Columns to add"
          columns={others}
          value={step.columns}
          canRename
          onChange={(added) => set({ columns: added })}
        />
      )}
      {!step.streamed && addsColumns && <NewestFields step={step} others={others} onChange={onChange} />}
      <Checkbox
        label="Stream the second input too"
        help="Rows then wait for partners that come later. Otherwise it is read whole at each batch."
        value={step.streamed ?? false}
        onChange={(streamed) =>
          set(
            streamed
              ? { streamed, newest: undefined, ...boundFor(step.type) }
              : { streamed: undefined, within: undefined },
          )
        }
      />
      {step.streamed && (
        <Checkbox
          label="Match only rows that are close in time"
          help={
            step.within ? undefined : proposedBound ? UNBOUNDED : `${UNBOUNDED} Both inputs need a timestamp column.`
          }
          disabled={!step.within && !proposedBound}
          value={step.within !== undefined}
          onChange={(isBound) => set({ within: isBound ? proposedBound : undefined })}
        />
      )}
      {step.within && (
        <TimeBoundFields
          value={step.within}
          columns={columns}
          others={others}
          hasWatermark={before.some(setsWatermark)}
          keepsUnmatched={step.type === 'left'}
          onChange={(within) => set({ within })}
        />
      )}
    </>
  );
}
