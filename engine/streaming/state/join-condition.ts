// What the condition of a join says about its keys, and about how long a row can still find a partner.
import {
  type Attribute,
  type Expression,
  type JoinPlan,
  type Plan,
  columnsOf,
  conjunctsOf,
  isVolatile,
} from '../../sql';

export type Side = 'left' | 'right';

export const OTHER_SIDE: Readonly<Record<Side, Side>> = { left: 'right', right: 'left' };

export function readsOnly(expression: Expression, { output }: Plan): boolean {
  return !isVolatile(expression) && columnsOf(expression).every(({ id }) => output.some((column) => column.id === id));
}

export function conditionsOf(join: JoinPlan): Expression[] {
  return join.condition ? conjunctsOf(join.condition) : [];
}

/** Whether the join passes on this side's rows that have no partner. */
export function keepsUnmatched({ type }: JoinPlan, side: Side): boolean {
  return type === 'full' || type === side || (type === 'anti' && side === 'left');
}

export type JoinKey = Readonly<Record<Side, Expression>> & { readonly isNullSafe: boolean };

export function keysOf(join: JoinPlan): JoinKey[] {
  return conditionsOf(join).flatMap((condition) => {
    if (condition.kind !== 'call' || !['=', '<=>'].includes(condition.name)) return [];
    const [a, b] = condition.args;
    if (!a || !b || columnsOf(a).length === 0 || columnsOf(b).length === 0) return [];
    const [left, right] = readsOnly(a, join.left) ? [a, b] : [b, a];
    return readsOnly(left, join.left) && readsOnly(right, join.right)
      ? [{ left, right, isNullSafe: condition.name === '<=>' }]
      : [];
  });
}

function isWatermarked(expression: Expression): expression is Attribute {
  return expression.kind === 'column' && expression.watermarkDelayMicros !== undefined;
}

function constantMicros(expression: Expression | undefined): number | undefined {
  if (expression?.kind === 'cast') return constantMicros(expression.args[0]);
  if (expression?.kind === 'call' && expression.args.length === 1 && ['-', 'negative'].includes(expression.name)) {
    const micros = constantMicros(expression.args[0]);
    return micros === undefined ? undefined : -micros;
  }
  if (expression?.kind !== 'literal' || expression.value === null) return undefined;
  if (expression.type.kind === 'dayTimeInterval') return Number(expression.value);
  const [months, days = 0, micros = 0] = String(expression.value).split(' ').map(Number);
  return expression.type.kind === 'interval' && months === 0 ? days * 86_400e6 + micros : undefined;
}

/** Reads `column + constant`. In a subtraction from a time, analysis has already negated the interval. */
function shiftedColumn(expression: Expression | undefined): { column: Attribute; micros: number } | undefined {
  if (expression?.kind === 'column')
    return expression.type.kind === 'timestamp' ? { column: expression, micros: 0 } : undefined;
  if (expression?.kind === 'cast')
    return expression.type.kind === 'timestamp' ? shiftedColumn(expression.args[0]) : undefined;
  if (expression?.kind !== 'call' || !['+', '-'].includes(expression.name)) return undefined;
  const [first, second] = expression.args;
  const [base, shift] =
    expression.name === '+' && constantMicros(first) !== undefined ? [second, first] : [first, second];
  const [inner, micros] = [shiftedColumn(base), constantMicros(shift)];
  return inner && micros !== undefined ? { column: inner.column, micros: inner.micros + micros } : undefined;
}

/** A buffered row can be dropped once the watermark reaches `time` plus `afterMicros`. */
export interface Expiry {
  readonly time: Expression;
  readonly afterMicros: number;
}

/** From a watermarked join key, or else from a bound such as `other.time <= own.time + INTERVAL 5 MINUTES`. */
export function expiryOf(join: JoinPlan, side: Side): Expiry | undefined {
  const timeKey = keysOf(join).find(({ left, right }) => isWatermarked(left) || isWatermarked(right));
  if (timeKey) return { time: timeKey[side], afterMicros: 0 };
  const bounds = conditionsOf(join).flatMap((condition): Expiry[] => {
    if (condition.kind !== 'call' || !/^[<>]=?$/.test(condition.name)) return [];
    const [lesser, greater] = (condition.name.startsWith('<') ? condition.args : [...condition.args].reverse()).map(
      shiftedColumn,
    );
    if (!lesser || !greater || !isWatermarked(lesser.column)) return [];
    if (!readsOnly(greater.column, join[side]) || !readsOnly(lesser.column, join[OTHER_SIDE[side]])) return [];
    // Spark works in milliseconds, and keeps a row one longer when the bound includes its end.
    return [
      { time: greater.column, afterMicros: greater.micros - lesser.micros + (condition.name.endsWith('=') ? 1000 : 0) },
    ];
  });
  return bounds.sort((a, b) => b.afterMicros - a.afterMicros)[0];
}
