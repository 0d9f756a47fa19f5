// Where an edited hop no longer fits what is on disk: its checkpoint, its table, or the tables that it streams.
import { targetKey } from '../../catalog/table-name';
import { type Field, type Schema, findField, sameName, sameType, simpleString } from '../../core/data-type';
import { type ErrorCode, StudioError, toStudioError } from '../../core/error';
import { Options } from '../../core/options';
import { closest } from '../../core/suggest';
import { FULL_REFRESH, metadataFor } from '../../delta';
import { checkpointOf } from '../../pipeline/model/flow';
import type { FlowQuery } from '../../pipeline/model/flow-query';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import type { Step } from '../../pipeline/model/step-schema';
import { type Plan, parseQuery, scansOf } from '../../sql';
import { checkOperators } from '../../streaming/query-shape';
import type { DraftCatalog } from './draft-catalog';
import { fromSteps, stepsOf } from './hop-steps';
import { printName } from './sql-text';
import type { Advice, HopFix } from './types';

const REFRESH: HopFix = { label: 'Full refresh…', refresh: true };
const REFRESH_FIX = 'A full refresh empties the table and reads all input again. Or undo the edit.';

function advise(code: ErrorCode, message: string, fix: string, fixes: HopFix[], isWarning?: boolean): Advice {
  return { error: new StudioError(code, { message, fix }).toData(), fixes, isWarning };
}

/** An edit that the checkpoint cannot survive. */
export async function checkpointAdvice(
  { setting, config }: DraftCatalog,
  plan: Plan,
  hop: FlowQuery,
): Promise<Advice[]> {
  const { workspace, pipeline, graph, flow } = setting;
  const checkpoint = await checkpointOf(flow, workspace.paths);
  const shape = await checkpoint.readShape();
  if (!shape || (await checkpoint.batchIds('offsets')).length === 0) return [];

  const streams = scansOf(plan).filter(({ table }) => table.isStreaming);
  let isSame = new Set(streams.map(({ table }) => table.handle)).size === shape.sources.length;
  for (const input of graph.hop(flow.name)?.inputs.filter(({ isStreaming }) => isStreaming) ?? []) {
    const [known, path] =
      'zone' in input
        ? [input.zone, pipeline.zones[input.zone]?.path]
        : [targetKey(input.target), (await (await workspace.catalog.tableAt(input.folder)).latest())?.id];
    isSame &&= shape.sources.some((source) => sameName(source.name, known) || source.path === path);
  }
  if (!isSame) {
    const followed = shape.sources.map((source) => source.name).join(' and ') || 'no stream';
    const message = `This edit needs a full refresh: the checkpoint follows ${followed}, and the hop now streams other inputs.`;
    return [advise('INVALID_STREAMING_CHECKPOINT_SOURCES', message, REFRESH_FIX, [REFRESH])];
  }
  const lastBatchId = (await checkpoint.batchIds('commits')).at(-1);
  const writtenId =
    lastBatchId === undefined ? undefined : (await checkpoint.readResult('results', lastBatchId))?.tableId;
  const target = await (await workspace.catalog.tableFor(workspace.catalog.targetOf(config.table))).latest();
  if (writtenId !== undefined && writtenId !== target?.id) {
    const message = `This edit needs a full refresh: the earlier batches went to another table than ${config.table}.`;
    const fix =
      'A full refresh reads all input again, into this table. To give the old table a new name, use Rename on it.';
    return [advise('CHECKPOINT_OF_ANOTHER_TABLE', message, fix, [REFRESH])];
  }
  if (hop.isView || (await checkpoint.batchIds('results')).length === 0) return [];
  try {
    checkOperators(
      shape.operators ?? [],
      hop.query.operators.map(({ identity }) => identity),
    );
    return [];
  } catch (thrown) {
    const { code, message } = toStudioError(thrown);
    return [advise(code, `This edit needs a full refresh. ${message}`, REFRESH_FIX, [REFRESH])];
  }
}

/** A table whose rows are replaced cannot be streamed. */
export function inputAdvice({ setting: { graph, flow }, config }: DraftCatalog): Advice[] {
  const [first, ...rest] = stepsOf(config);
  const [input] = graph.hop(flow.name)?.inputs ?? [];
  if (first?.step !== 'read' || !input?.isStreaming || !('folder' in input)) return [];
  const writer = graph.writersOf(input.folder).find((other) => {
    const { outputMode = 'append', upsert, autoCdc } = other.flow.config;
    return other.isView || outputMode !== 'append' || (upsert ?? autoCdc);
  });
  if (!writer) return [];
  const message = `${writer.name} replaces rows of ${first.from}, and a stream can follow only rows that are added.`;
  const whole = { ...config, ...fromSteps([{ ...first, whole: true }, ...rest]) };
  const fix = 'Read the table whole. The hop then runs again whenever the table changes.';
  return [advise('DELTA_SOURCE_TABLE_IGNORE_CHANGES', message, fix, [{ label: 'Read it whole', config: whole }], true)];
}

function nearMatch(name: string, candidates: readonly string[]): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  return candidates.find((other) => bare(other) === bare(name)) ?? closest(name, candidates);
}

/** Ways to call a column of the result by another name, the smallest edit first. */
function renamings(config: StreamConfig, schema: Schema, position: number, to: string): StreamConfig[] {
  const steps = stepsOf(config);
  const last = steps.at(-1);
  const columns = (last?.step === 'choose' ? last.columns : schema.map(({ name }) => ({ name }))).map(
    (column, index) => (index === position ? { ...column, as: to } : column),
  );
  const chosen: Step[] = [...(last?.step === 'choose' ? steps.slice(0, -1) : steps), { step: 'choose', columns }];
  const query = parseQuery(config.sql);
  const items = last?.step === 'sql' && query.kind === 'select' ? query.items : [];
  const item = items.some(({ kind }) => kind === 'star') ? undefined : items[position];
  const inText = item && {
    ...config,
    sql: `${config.sql.slice(0, (item.kind === 'alias' ? item.child : item).span.end)} AS ${printName(to)}${config.sql.slice(item.span.end)}`,
  };
  return [...(inText ? [inText] : []), { ...config, ...fromSteps(chosen) }];
}

async function nearMatchAdvice(catalog: DraftCatalog, schema: Schema, column: Field, meant: string): Promise<Advice> {
  const { config } = catalog;
  const fixes: HopFix[] = [];
  for (const renamed of renamings(config, schema, schema.indexOf(column), meant)) {
    if (fixes.length === 0 && (await catalog.analyse(renamed.sql).then(Boolean, () => false)))
      fixes.push({ label: `Rename it to ${meant}`, config: renamed });
  }
  const message = `The hop gives "${column.name}", but ${config.table} has "${meant}".`;
  const fix =
    'Rename it if they are one column. If the new name is the right one, a full refresh gives it to the table.';
  const merges = new Options(config.options).boolean('mergeSchema');
  return advise('DELTA_METADATA_MISMATCH', message, fix, [...fixes, REFRESH], merges);
}

/** Columns that the table would refuse, or would store as something else. */
export async function targetAdvice(catalog: DraftCatalog, { query, isView, writeMode }: FlowQuery): Promise<Advice[]> {
  const {
    config,
    setting: { workspace },
  } = catalog;
  const { schema } = query;
  const table = await workspace.catalog.tableFor(workspace.catalog.targetOf(config.table));
  const latest = await table.latest();
  const options = new Options(config.options);
  if (!latest || (writeMode === 'overwrite' && (options.boolean('overwriteSchema') ?? isView))) return [];
  if (latest.files.length === 0 && (await table.commitAt(latest.version))?.info.operation === FULL_REFRESH) return [];

  const added = schema.filter(({ name }) => !findField(latest.schema, name));
  const unfilled = latest.schema.map(({ name }) => name).filter((name) => !findField(schema, name));
  for (const column of added) {
    const meant = nearMatch(column.name, unfilled);
    if (meant !== undefined) return [await nearMatchAdvice(catalog, schema, column, meant)];
  }
  const merging = { ...config, options: { ...config.options, mergeSchema: 'true' } };
  const refusal = (mergeSchema?: boolean): StudioError | undefined => {
    try {
      return void metadataFor(latest, schema, { mergeSchema });
    } catch (thrown) {
      return toStudioError(thrown);
    }
  };
  const [refused, refusedMerging] = [refusal(options.boolean('mergeSchema')), refusal(true)];
  if (refusedMerging) return [advise(refusedMerging.code, refusedMerging.message, REFRESH_FIX, [REFRESH])];
  if (refused) {
    const message = `${config.table} lacks ${added.map(({ name }) => `"${name}"`).join(', ') || 'some nested fields'}.`;
    const fix = 'mergeSchema adds them, empty in the earlier rows. A full refresh fills them for all rows.';
    return [advise(refused.code, message, fix, [{ label: 'Turn on mergeSchema', config: merging }, REFRESH])];
  }
  const recast = schema.flatMap(({ name, type }) => {
    const stored = findField(latest.schema, name)?.type;
    return stored && !sameType(stored, type) && !['struct', 'array', 'map'].includes(type.kind)
      ? [`"${name}" is ${simpleString(type)} here, but is stored as ${simpleString(stored)}.`]
      : [];
  });
  if (recast.length === 0) return [];
  const fix = "Values are cast to the table's type. A full refresh gives the table the new one.";
  return [advise('DELTA_FAILED_TO_MERGE_FIELDS', recast.join(' '), fix, [REFRESH], true)];
}
