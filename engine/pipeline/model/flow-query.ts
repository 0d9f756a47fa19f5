// From a flow's definition to its analysed query.
import { runOnce } from '../../binder/input-opener';
import { type Opener, Resolver } from '../../binder/resolver';
import type { Elsewhere } from '../../catalog/catalog';
import { DEFAULT_SCHEMA, type TableTarget, targetKey } from '../../catalog/table-name';
import { findField } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { columnAt } from '../../core/relation';
import { closest, didYouMean } from '../../core/suggest';
import { checkDistinctNames } from '../../delta';
import {
  type Plan,
  analyzeQuery,
  compileExpression,
  isStreaming,
  nodesOf,
  parseDurationMicros,
  parseExpression,
  scansOf,
  schemaOf,
} from '../../sql';
import type { Expectation } from '../../streaming/expectations';
import { inputMissing } from '../../streaming/inputs';
import type { WriteMode } from '../../streaming/sinks';
import { resultPositions } from '../../streaming/state/deduplicate';
import type { OutputMode } from '../../streaming/status';
import type { Trigger } from '../../streaming/stream';
import { StreamingQuery } from '../../streaming/streaming-query';
import { cdcOfFlow, checkSoleWriter } from './auto-cdc';
import { type Flow, atKey, bindScopeOf, queryOf } from './flow';
import type { FlowSetting } from './pipeline-model';
import type { FlowConfig } from './pipeline-schema';

export interface FlowQuery {
  readonly query: StreamingQuery;
  readonly outputMode: OutputMode;
  readonly writeMode: WriteMode;
  readonly isView: boolean;
}

export function triggerOf({ trigger }: Pick<FlowConfig, 'trigger'>): Trigger {
  if (trigger?.availableNow) return { kind: 'availableNow' };
  if (trigger?.once) return { kind: 'once' };
  const micros = trigger?.processingTime === undefined ? 0 : parseDurationMicros(trigger.processingTime);
  if (micros >= 0) return { kind: 'processingTime', intervalMs: Math.floor(micros / 1000) };
  throw new StudioError('INVALID_OPTION_VALUE', { message: 'A trigger cannot have a negative interval.' });
}

/** Why a table that a flow reads is not there. Undefined for what is likely a typing mistake. */
function errorOfMissing(
  { pipeline, graph, flow }: FlowSetting,
  target: TableTarget,
  streams: boolean,
  elsewhere?: Elsewhere,
): StudioError | undefined {
  const { name, provider } = flow;
  if (provider.kind === 'liveCell') return undefined;
  const key = targetKey(target);
  const writers = graph.hops.filter(({ output }) => output && targetKey(output.target) === key).map((hop) => hop.name);
  const others = writers.filter((writer) => writer !== name);
  if (others.length > 0) return inputMissing(`Waiting for ${key}, which ${others.join(' and ')} will create.`);
  if (writers.length > 0) {
    return new StudioError('TABLE_OR_VIEW_NOT_FOUND', {
      message: `The hop reads its own table ${key}, which does not exist yet.`,
      fix: 'Declare the table with its schema under "tables" in pipeline.json, or create it first.',
    });
  }
  const isMisspeltZone =
    'name' in target &&
    target.schema === DEFAULT_SCHEMA &&
    closest(target.name, Object.keys(pipeline.zones)) !== undefined;
  if (!streams || isMisspeltZone) return undefined;
  const written = graph.hops.flatMap(({ name: other, output }) =>
    output && other !== name ? [targetKey(output.target)] : [],
  );
  return inputMissing(
    `Waiting for ${key}, which does not exist yet, and which no hop writes.${elsewhere ? `${elsewhere.hint} ${elsewhere.fix}` : didYouMean(key, written)}`,
  );
}

export function flowResolver(setting: FlowSetting, opener: Opener, signal?: AbortSignal): Resolver {
  const { flow, pipeline, workspace } = setting;
  return new Resolver(
    { ...bindScopeOf(flow, pipeline, workspace), signal },
    opener,
    ({ table, isStreaming }, elsewhere) => table && errorOfMissing(setting, table, isStreaming, elsewhere),
  );
}

async function expectationsOf(
  { flow, workspace }: FlowSetting,
  plan: Plan,
  resolver: Resolver,
): Promise<Expectation[]> {
  const { config } = flow;
  const inputs = [{ schema: schemaOf(plan), columns: plan.output.map((_, index) => `result.${columnAt(index)}`) }];
  const expectations: Expectation[] = [];
  for (const [index, { name: label, condition, onViolation = 'warn' }] of (config.expectations ?? []).entries()) {
    await atKey(flow, `expectations.${index}.condition`, async () => {
      const parsed = parseExpression(condition);
      const compile = async (nowMicros: bigint): Promise<string> =>
        (
          await compileExpression(
            parsed,
            inputs,
            resolver,
            { ...runOnce(workspace.clock, resolver.scope.signal), nowMicros },
            { condition: true },
          )
        ).sql;
      await compile(0n);
      expectations.push({ name: label, action: onViolation, text: condition, compile });
    });
  }
  return expectations;
}

/** A step whose name was cleared still gives valid SQL. */
function checkColumnNames(plan: Plan, { steps }: FlowConfig): void {
  const made = steps ? nodesOf(plan) : [];
  const read = scansOf(plan).flatMap(schemaOf);
  if (made.some((node) => findField(schemaOf(node), '')) && !findField(read, ''))
    throw new StudioError('STEP_INCOMPLETE', { message: 'A step makes a column that has no name.' });
  checkDistinctNames(schemaOf(plan));
}

export async function analyseFlow(setting: FlowSetting, resolver: Resolver): Promise<FlowQuery> {
  const { workspace, flow, graph } = setting;
  const { name, config } = flow;
  const links = graph.hop(name);
  if (links?.error) throw links.error;
  const plan = await atKey(flow, 'sql', () => {
    if (links) graph.checkNoCycle(links);
    return analyzeQuery(queryOf(flow), resolver);
  });
  if (links?.output) await atKey(flow, 'sql', () => checkColumnNames(plan, config));
  const cdc = await atKey(flow, 'autoCdc', () => cdcOfFlow(flow, plan, resolver));
  const isView = !isStreaming(plan);
  const outputMode = isView && !flow.isOnce ? 'complete' : (config.outputMode ?? 'append');
  const expectations = await expectationsOf(setting, plan, resolver);
  return atKey(flow, 'sql', () => {
    const options = {
      mode: outputMode,
      deduplication: config.dropDuplicates,
      expectations,
      cdc,
      setsFailedCastsAside: config.failedCasts === 'setAside',
    };
    const query = new StreamingQuery(plan, options);
    const { upsert } = config;
    if (upsert)
      resultPositions(
        plan,
        [...upsert.keys, ...(upsert.sequenceBy === undefined ? [] : [upsert.sequenceBy])],
        'upsert',
      );
    const writeMode = links?.output ? query.writeMode(upsert) : 'append';
    // A notebook may stand in for a hop that is not running, as an exported one does.
    const isRival = (other: Flow): boolean =>
      [flow, other].every(({ provider }) => provider.kind === 'pipelineFile' || provider.kind === 'declarative') ||
      workspace.isRunning(other.name);
    const writers = links?.output ? graph.writersOf(links.output.folder) : [];
    const rivals = writers.filter((hop) => hop !== links && isRival(hop.flow)).map((hop) => hop.flow);
    checkSoleWriter(flow, rivals);
    const [other] = rivals;
    if (other && writeMode === 'overwrite') {
      throw new StudioError('TABLE_OVERWRITTEN_BY_HOP', {
        message: `Each batch would replace the whole table, and with it the rows that ${other.name} writes there.`,
      });
    }
    return { query, outputMode, isView, writeMode };
  });
}
