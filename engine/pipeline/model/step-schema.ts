// A hop's visual steps, as pipeline.json holds them. A step names all that its SQL needs, so compiling reads no table.
import { z } from 'zod';

const MAX_STEPS = 100;

const picked = z.strictObject({ name: z.string(), as: z.string().optional() });
const AGGREGATES = ['count', 'sum', 'avg', 'min', 'max', 'approx_count_distinct', 'collect_set'] as const;

/** A partner's time, `right`, lies between the row's own, `left`, less `before` and plus `after`. */
const timeBound = z.strictObject({
  left: z.string(),
  right: z.string(),
  before: z.string(),
  after: z.string(),
  /** Of the watermarks. The left keeps its own, if an earlier step gave it one. */
  delay: z.string(),
});

const step = z.discriminatedUnion('step', [
  /** `from` is spelled as in SQL. With `whole`, it is read without STREAM. */
  z.strictObject({ step: z.literal('read'), from: z.string(), whole: z.boolean().optional() }),
  /** A query that was written by hand, on which the other steps build. */
  z.strictObject({ step: z.literal('sql'), query: z.string() }),
  z.strictObject({ step: z.literal('choose'), columns: z.array(picked) }),
  z.strictObject({ step: z.literal('cast'), column: z.string(), type: z.string(), orNull: z.boolean().optional() }),
  z.strictObject({
    step: z.literal('derive'),
    name: z.string(),
    expression: z.string(),
    replaces: z.boolean().optional(),
  }),
  z.strictObject({ step: z.literal('filter'), condition: z.string() }),
  z.strictObject({ step: z.literal('explode'), column: z.string(), as: z.string(), outer: z.boolean().optional() }),
  z.strictObject({ step: z.literal('flatten'), column: z.string(), fields: z.array(picked) }),
  z.strictObject({
    step: z.literal('join'),
    with: z.string(),
    streamed: z.boolean().optional(),
    type: z.enum(['inner', 'left', 'semi', 'anti']),
    keys: z.array(z.strictObject({ left: z.string(), right: z.string() })),
    /** Those that are taken from `with`. */
    columns: z.array(picked),
    within: timeBound.optional(),
    /** Of the partners with one key, only the last by this column counts, or without one, that of a zone's newest file. */
    newest: z.strictObject({ by: z.string().optional() }).optional(),
  }),
  z.strictObject({ step: z.literal('watermark'), column: z.string(), delay: z.string() }),
  z.strictObject({
    step: z.literal('aggregate'),
    window: z.strictObject({ column: z.string(), size: z.string(), slide: z.string().optional() }).optional(),
    by: z.array(z.string()),
    /** `count` without a column counts rows. */
    values: z.array(z.strictObject({ function: z.enum(AGGREGATES), column: z.string().optional(), as: z.string() })),
  }),
]);

export const stepsSchema = z
  .array(step)
  .max(MAX_STEPS, `a hop has at most ${MAX_STEPS} steps`)
  .refine(
    (steps) => steps.length > 0 && steps.every(({ step }, index) => (step === 'read' || step === 'sql') === !index),
    'the first step is "read" or "sql", and no other is',
  )
  .refine(
    (steps) => steps.every((one) => one.step !== 'join' || !one.within || one.streamed),
    'a join with "within" has to be "streamed"',
  )
  .refine(
    (steps) => steps.every((one) => one.step !== 'join' || !one.newest || !one.streamed),
    'a join with "newest" cannot be "streamed"',
  );

export type Step = z.output<typeof step>;
export type StepKind = Step['step'];
export type StepOf<Kind extends StepKind> = Extract<Step, { step: Kind }>;
export type TimeBound = z.output<typeof timeBound>;
export type PickedColumn = z.output<typeof picked>;
