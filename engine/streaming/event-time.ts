import { BOOLEAN } from '../core/data-type';
import {
  type Expression,
  type Plan,
  type WatermarkPlan,
  childrenOf,
  columnsOf,
  conjunctsOf,
  isVolatile,
  rewriteExpression,
} from '../sql';
import { type Side, conditionsOf, keepsUnmatched, keysOf, readsOnly, OTHER_SIDE } from './state/join-condition';
import { type BatchContext, eventMicrosSql } from './state/operator';
import type { Progress } from './status';

/** A WATERMARK clause, with the rows that move it. */
export interface EventTimeInput {
  readonly delayMs: number;
  readonly times: Plan;
}

function isNotNull(operand: Expression): Expression {
  return {
    kind: 'call',
    name: 'isnotnull',
    args: [operand],
    sql: (value) => `(${value} IS NOT NULL)`,
    type: BOOLEAN,
    nullable: false,
    label: 'isnotnull',
  };
}

/** The conditions from above that Spark's optimizer would apply to `child` before `node`. */
function pushedTo(child: Plan, node: Plan, conditions: readonly Expression[]): Expression[] {
  const replacing = (sources: readonly Expression[]): Expression[] =>
    conditions.map((condition) =>
      rewriteExpression(condition, (part) =>
        part.kind === 'column' ? sources[node.output.findIndex(({ id }) => id === part.id)] : undefined,
      ),
    );
  switch (node.kind) {
    case 'filter':
      return [...conditions, ...conjunctsOf(node.condition)];
    case 'project':
      return node.expressions.some(isVolatile) ? [] : replacing(node.expressions);
    case 'aggregate':
      return node.keys.length > 0 ? replacing(node.keys) : [];
    case 'setOperation':
      return replacing(child.output);
    case 'timeWindow':
    case 'generate':
      return [...conditions];
    case 'join': {
      const side: Side = child === node.left ? 'left' : 'right';
      const fromAbove = keepsUnmatched(node, OTHER_SIDE[side]) && node.type !== 'anti' ? [] : conditions;
      if (keepsUnmatched(node, side)) return [...fromAbove];
      return [
        ...fromAbove,
        ...conditionsOf(node),
        ...keysOf(node)
          .filter(({ isNullSafe }) => !isNullSafe)
          .map((key) => isNotNull(key[side])),
      ];
    }
    default:
      return [];
  }
}

function inputFor(node: WatermarkPlan, conditions: readonly Expression[]): EventTimeInput {
  const { child, eventTime, output } = node;
  const position = Math.max(
    ...[output, child.output].map((columns) => columns.findIndex(({ id }) => id === eventTime.id)),
  );
  const time = output[position] ?? eventTime;
  const rows = conditions
    .filter((condition) => columnsOf(condition).every(({ id }) => id !== time.id))
    .reduce<Plan>((below, condition) => ({ kind: 'filter', child: below, condition, output }), node);
  return {
    delayMs: Math.floor(node.delayMicros / 1000),
    times: { kind: 'project', child: rows, expressions: [time], output: [time] },
  };
}

/** As in Spark, a row that a filter on other columns removes does not move the watermark. */
export function eventTimeInputs(plan: Plan, conditions: readonly Expression[] = []): EventTimeInput[] {
  if (plan.kind === 'watermark') return [inputFor(plan, conditions)];
  return childrenOf(plan).flatMap((child) =>
    eventTimeInputs(
      child,
      pushedTo(child, plan, conditions).filter((condition) => readsOnly(condition, child)),
    ),
  );
}

const SAMPLED_EVENT_TIMES = 60;

export interface EventTimes {
  readonly inputWatermarksMs: number[];
  readonly nextWatermarkMs: number;
  readonly samplesMs?: number[][];
  readonly progress?: Progress['eventTime'];
}

export async function observeEventTimes(
  inputs: readonly EventTimeInput[],
  batch: BatchContext,
  watermarkMs: number,
  before: readonly number[],
): Promise<EventTimes> {
  if (inputs.length === 0) return { inputWatermarksMs: [], nextWatermarkMs: watermarkMs };
  const iso = (ms: number): string => new Date(ms).toISOString();
  const inputWatermarksMs: number[] = [];
  const samplesMs: number[][] = [];
  let shown: Progress['eventTime'];
  for (const [index, { times, delayMs }] of inputs.entries()) {
    const { sql, schema } = await batch.emit(times);
    const ms = `(${eventMicrosSql('c0', schema[0]?.type ?? BOOLEAN)} // 1000)::DOUBLE`;
    const [seen] = await batch.compute.records<Record<'min' | 'max' | 'avg', number> & { sample: number[] }>(
      `SELECT min(${ms}) AS min, max(${ms}) AS max, floor(avg(${ms})) AS avg,
        min_by(${ms}, random(), ${SAMPLED_EVENT_TIMES}) AS sample FROM (${sql}) WHERE c0 IS NOT NULL HAVING count(c0) > 0`,
      batch.signal,
    );
    inputWatermarksMs.push(Math.max(before[index] ?? 0, seen ? seen.max - delayMs : 0));
    samplesMs.push(seen ? [...new Set([seen.min, ...seen.sample, seen.max])].sort((a, b) => a - b) : []);
    shown ??= seen && { avg: iso(seen.avg), max: iso(seen.max), min: iso(seen.min), watermark: iso(watermarkMs) };
  }
  return {
    inputWatermarksMs,
    samplesMs,
    nextWatermarkMs: Math.max(watermarkMs, Math.min(...inputWatermarksMs)),
    progress: shown ?? { watermark: iso(watermarkMs) },
  };
}
