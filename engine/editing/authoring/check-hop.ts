// Says what is wrong with a hop that is being edited, before it runs, and which edits would mend it.
import { meantOption } from '../../core/check-options';
import { type Schema, findField } from '../../core/data-type';
import { parseType } from '../../core/ddl-parse';
import { type ErrorData, StudioError, toStudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { without } from '../../core/records';
import { atKey, hopFlow } from '../../pipeline/model/flow';
import { type FlowQuery, analyseFlow, triggerOf } from '../../pipeline/model/flow-query';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import type { Step, StepOf } from '../../pipeline/model/step-schema';
import { misplacedOptions, tableSink } from '../../pipeline/model/table-sink';
import { type Plan, nodesOf, parseExpression, parseQuery, schemaOf } from '../../sql';
import { isStreamStreamJoin } from '../../streaming/rules';
import { expiryOf } from '../../streaming/state/join-condition';
import type { DraftCatalog } from './draft-catalog';
import { stepsOf } from './hop-steps';
import { chosenMode, followingMode, modeOfSteps } from './output-mode';
import { placeOptions } from './place-options';
import { compileSteps } from './steps-query';
import { checkpointAdvice, inputAdvice, targetAdvice } from './target-advice';
import type { Advice, HopCheck, HopFix } from './types';

const OUTPUT_MODES = ['append', 'complete', 'update'] as const;

function incomplete(message: string): never {
  throw new StudioError('STEP_INCOMPLETE', { message });
}

/** Each piece of text has to be whole by itself, or it could run into the SQL around it. */
function checkParts(step: Step): void {
  if (step.step === 'derive' && step.name === '') incomplete('The new column has no name.');
  if (step.step === 'derive') parseExpression(step.expression);
  if (step.step === 'filter') parseExpression(step.condition);
  if (step.step === 'sql') parseQuery(step.query);
  if (step.step === 'cast') parseType(step.type);
  if (step.step === 'choose' && step.columns.length === 0) incomplete('No column is chosen.');
  if (step.step === 'explode' && step.as === '') incomplete('The new column has no name.');
  if (step.step === 'join' && step.keys.length === 0) incomplete('The join has no key.');
  if (step.step !== 'aggregate') return;
  if (step.values.some(({ as }) => as === '')) incomplete('A total has no name.');
  if (!step.window && step.by.length + step.values.length === 0) incomplete('There is nothing to group or to total.');
}

function checkDistinct(schema: Schema): void {
  const repeated = schema.find((column) => findField(schema, column.name) !== column);
  if (!repeated) return;
  throw new StudioError('COLUMN_ALREADY_EXISTS', {
    message: `There would be two columns named "${repeated.name}".`,
    fix: 'Give one of them another name.',
  });
}

/** An inner join runs whether or not its bound lets it forget rows, so a bound that does not would go unnoticed. */
function checkBound(plan: Plan, { type, within }: StepOf<'join'>): void {
  const join = nodesOf(plan).find(isStreamStreamJoin);
  if (!join) return;
  if (!within && (type === 'left' || type === 'semi') && !expiryOf(join, 'left')) {
    throw new StudioError('STEP_INCOMPLETE', {
      message: `A ${type} join of two streams must know when to stop waiting for a partner.`,
      fix: 'Tick "Match only rows that are close in time", or keep only rows with a partner (inner join).',
    });
  }
  if (!within || (expiryOf(join, 'left') && expiryOf(join, 'right'))) return;
  throw new StudioError('STEP_INCOMPLETE', {
    message: 'With this time bound, the join would still keep rows for ever.',
    fix: `Put any earlier watermark on "${within.left}", or bound the join by the column that has it. Give lengths in weeks or less.`,
  });
}

/** The output modes in which the hop would be valid, and `suits`. */
async function modeFixes(catalog: DraftCatalog, suits: (hop: FlowQuery) => boolean = () => true): Promise<HopFix[]> {
  const { setting } = catalog;
  const steps = stepsOf(catalog.config);
  const fixes: HopFix[] = [];
  for (const mode of OUTPUT_MODES) {
    const config = { ...catalog.config, ...(mode === modeOfSteps(steps) ? followingMode(steps) : chosenMode(mode)) };
    const draft = { ...setting, flow: hopFlow(setting.flow.name, config) };
    const isValid = await analyseFlow(draft, catalog.resolver).then(suits, () => false);
    if (isValid) fixes.push({ label: `Use ${mode} mode`, config });
  }
  return fixes;
}

/** Only where another mode would let the watermark work. */
async function watermarkAdvice(catalog: DraftCatalog, { query, outputMode }: FlowQuery): Promise<Advice[]> {
  if (query.eventTimes.length === 0 || query.evicts) return [];
  const fixes = await modeFixes(catalog, (other) => other.query.evicts);
  if (fixes.length === 0) return [];
  const error = new StudioError('STREAMING_OUTPUT_MODE', {
    message: `In ${outputMode} mode the watermark closes no window, so late rows are counted too.`,
    fix: 'Append writes each window once it has closed. Update also writes it while it is open.',
  });
  return [{ error: error.toData(), fixes, isWarning: true }];
}

async function misplacedFixes({ setting, config }: DraftCatalog): Promise<HopFix[]> {
  const keys = misplacedOptions(config);
  if (keys.length === 0) return [];
  const fix = await placeOptions(setting, config).then(
    (placed) => ({ label: 'Move to the SQL', config: placed }),
    () => ({ label: 'Remove', config: { ...config, options: without(config.options ?? {}, ...keys) } }),
  );
  return [fix];
}

function triggerFixes(config: StreamConfig): HopFix[] {
  const processingTime = `${/\d+/.exec(config.trigger?.processingTime ?? '')?.[0] ?? 10} seconds`;
  return [{ label: `Use ${processingTime}`, config: { ...config, trigger: { processingTime } } }];
}

function optionFixes(config: StreamConfig): HopFix[] {
  return Object.entries(config.options ?? {}).flatMap(([given, value]) => {
    const meant = meantOption(given, 'deltaSink');
    if (meant === undefined) return [];
    const others = Object.entries(config.options ?? {}).filter(([key]) => key !== given);
    return [{ label: `Use ${meant}`, config: { ...config, options: Object.fromEntries([...others, [meant, value]]) } }];
  });
}

interface Definition extends HopCheck {
  /** Set when the hop could run, given an empty table and a new checkpoint. */
  readonly valid?: { readonly plan: Plan; readonly hop: FlowQuery };
}

async function checkSettings(catalog: DraftCatalog, plan: Plan): Promise<Pick<Definition, 'advice' | 'valid'>> {
  const { setting, config } = catalog;
  const advice: Advice[] = [];
  const attempt = <Output>(
    work: () => Promise<Output>,
    fixes: () => HopFix[] | Promise<HopFix[]>,
  ): Promise<Output | undefined> =>
    work().catch(async (thrown: unknown) => {
      advice.push({ error: toStudioError(thrown).toData(), fixes: await fixes() });
      return undefined;
    });
  await attempt(
    () => atKey(setting.flow, 'trigger', () => triggerOf(config)),
    () => triggerFixes(config),
  );
  const hop = await attempt(
    () => analyseFlow(setting, catalog.resolver),
    () => modeFixes(catalog),
  );
  if (!hop) return { advice };
  const sink = await attempt(
    () => tableSink(setting, hop.writeMode, hop.isView),
    async () => [...optionFixes(config), ...(await misplacedFixes(catalog))],
  );
  return { advice, valid: sink && { plan, hop } };
}

async function diskAdvice(catalog: DraftCatalog, plan: Plan, hop: FlowQuery): Promise<Advice[]> {
  try {
    const stale = await checkpointAdvice(catalog, plan, hop);
    // A full refresh mends the table too, so one piece of advice is enough.
    return stale.length > 0 ? stale : await targetAdvice(catalog, hop);
  } catch (thrown) {
    return [{ error: toStudioError(thrown).toData(), fixes: [] }];
  }
}

/** The hop's own faults, whatever its checkpoint and its table hold. */
async function checkDefinition(catalog: DraftCatalog): Promise<Definition> {
  const { config } = catalog;
  const { flow } = catalog.setting;
  const steps = stepsOf(config);
  const stepColumns: Schema[] = [];
  const joinedColumns: Record<string, Schema> = {};
  const failed = (error: ErrorData, step: number): HopCheck => {
    if (error.code === 'STREAM_INPUT_MISSING')
      return { stepColumns, joinedColumns, waitingFor: error.message, advice: [] };
    // A place in the SQL of some steps is no place in the hop's.
    const shown = steps.length === 1 ? error : { code: error.code, message: error.message, fix: error.fix };
    return { stepColumns, joinedColumns, advice: [{ error: shown, step, fixes: [] }] };
  };
  let plan: Plan | undefined;
  for (const [index, step] of steps.entries()) {
    try {
      plan = await atKey(flow, 'sql', async () => {
        if (step.step === 'join')
          joinedColumns[step.with] = schemaOf(await catalog.analyse(`SELECT * FROM ${step.with}`));
        checkParts(step);
        return catalog.analyse(index === steps.length - 1 ? config.sql : compileSteps(steps.slice(0, index + 1)));
      });
      checkDistinct(schemaOf(plan));
      if (step.step === 'join' && step.streamed) checkBound(plan, step);
      stepColumns.push(schemaOf(plan));
    } catch (thrown) {
      return failed(toStudioError(thrown).toData(), index);
    }
  }
  return { stepColumns, joinedColumns, schema: stepColumns.at(-1), ...(await checkSettings(catalog, present(plan))) };
}

export async function checkHop(catalog: DraftCatalog): Promise<HopCheck> {
  const { valid, ...check } = await checkDefinition(catalog);
  if (!valid) return check;
  const { plan, hop } = valid;
  const advice = [
    ...check.advice,
    ...inputAdvice(catalog),
    ...(await diskAdvice(catalog, plan, hop)),
    ...(await watermarkAdvice(catalog, hop)),
  ];
  return { ...check, advice, usesWatermark: hop.query.evicts };
}
