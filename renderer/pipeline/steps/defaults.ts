// A new step starts out valid and plausible, so that its preview has rows before anything is typed.
import {
  type DataType,
  type PickedColumn,
  type Schema,
  type Step,
  type StepOf,
  type TimeBound,
  isNumeric,
} from '../../../engine/api/contract';
import { freeName } from '../names';
import { CALCULATIONS, TESTS, fittedParts, isId, isScalar, isText, nameOfParts, sqlOfParts, typeOf } from './formulas';

export const isArray = ({ kind }: DataType): boolean => kind === 'array';
export const isStruct = ({ kind }: DataType): boolean => kind === 'struct';
export const isTimestamp = ({ kind }: DataType): boolean => kind === 'timestamp';

const USUAL_DELAY = '10 minutes';

export type Total = StepOf<'aggregate'>['values'][number];

export function namesOf(columns: Schema): string[] {
  return columns.map(({ name }) => name);
}

/** Names such as `_rescued_data` are the engine's, and seldom what a step is for. */
function ownOf(columns: Schema, fits: (type: DataType) => boolean): string[] {
  return namesOf(columns.filter(({ name, type }) => !name.startsWith('_') && fits(type)));
}

function measuresOf(columns: Schema): string[] {
  return ownOf(columns, isNumeric).filter((name) => !isId(name));
}

export function firstCondition(columns: Schema): string {
  return sqlOfParts(fittedParts(TESTS, columns, columns[0]?.name ?? ''), columns);
}

export function fieldsOf(columns: Schema, column: string): PickedColumn[] {
  const type = typeOf(columns, column);
  const others = namesOf(columns).filter((name) => name !== column);
  return (type?.kind === 'struct' ? type.fields : []).map(({ name }) => ({
    name,
    as: freeName(name, others) === name ? undefined : freeName(`${column}_${name}`, others),
  }));
}

export function totalName({ function: name, column }: Omit<Total, 'as'>): string {
  if (column === undefined) return 'row_count';
  const prefix = { sum: 'total', approx_count_distinct: 'distinct', collect_set: 'all' }[name as string] ?? name;
  return `${prefix}_${column}`.replace(/[^\p{L}\p{N}_]+/gu, '_');
}

/** The sum of the newest measure, or else a count of the rows. */
export function nextTotal(columns: Schema, earlier: readonly Total[]): Total {
  const taken = earlier.map(({ as }) => as);
  const candidates = measuresOf(columns)
    .reverse()
    .map((column) => ({ function: 'sum', column }) as const);
  const count = { function: 'count' } as const;
  const total =
    [...candidates.slice(0, 1), count, ...candidates].find((one) => !taken.includes(totalName(one))) ?? count;
  return { ...total, as: freeName(totalName(total), taken) };
}

/** Undefined unless both inputs have a timestamp. An earlier watermark says which is the event time. */
export function firstTimeBound(before: readonly Step[], columns: Schema, others: Schema): TimeBound | undefined {
  const times = ownOf(columns, isTimestamp);
  const marked = before.find((step) => step.step === 'watermark');
  const left = times.find((name) => name === marked?.column) ?? times[0];
  const [right] = ownOf(others, isTimestamp);
  if (left === undefined || right === undefined) return undefined;
  return { left, right, before: '0 minutes', after: '1 hour', delay: marked?.delay ?? USUAL_DELAY };
}

type Made = Exclude<Step['step'], 'read' | 'sql' | 'join'>;

export function newStep(kind: Made, columns: Schema): Step {
  const first = (fits: (type: DataType) => boolean): string => ownOf(columns, fits)[0] ?? columns[0]?.name ?? '';
  switch (kind) {
    case 'choose':
      return { step: kind, columns: columns.map(({ name }) => ({ name })) };
    case 'cast':
      return { step: kind, column: first(isScalar), type: 'STRING' };
    case 'derive': {
      const [measure = first(isScalar), second] = measuresOf(columns);
      const fitted = fittedParts(CALCULATIONS, columns, measure);
      const parts = second === undefined ? fitted : { ...fitted, other: { column: second } };
      return {
        step: kind,
        name: freeName(nameOfParts(parts), namesOf(columns)),
        expression: sqlOfParts(parts, columns),
      };
    }
    case 'filter':
      return { step: kind, condition: firstCondition(columns) };
    case 'explode':
      return { step: kind, column: first(isArray), as: freeName('item', namesOf(columns)) };
    case 'flatten': {
      const column = ownOf(columns, isStruct).at(-1) ?? first(isStruct);
      return { step: kind, column, fields: fieldsOf(columns, column) };
    }
    case 'watermark':
      return { step: kind, column: first(isTimestamp), delay: USUAL_DELAY };
    case 'aggregate': {
      const labels = ownOf(columns, isText).filter((name) => !isId(name));
      return { step: kind, by: labels.slice(-1), values: [nextTotal(columns, [])] };
    }
  }
}
