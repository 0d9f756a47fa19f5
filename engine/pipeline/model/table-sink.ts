// From a flow's definition to its table's sink.
import { PIPELINE_FILE, type TableConfig } from '../../catalog/declarations';
import { AUTO_MERGE, USER_METADATA, choiceOf, configuredBy, defaultProperties } from '../../catalog/settings';
import { sqlNameOf, targetKey } from '../../catalog/table-name';
import { deltaSink } from '../../connectors/delta/sink';
import { checkOptions, isDeclared, meantOption } from '../../core/check-options';
import { sparkText } from '../../core/ddl';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import { type DeltaTable, type TableDefinition, checkedProperties } from '../../delta';
import type { Sink, WriteMode } from '../../streaming/sinks';
import { type Flow, atKey, errorAtKey, tableOf, timeZoneOf } from './flow';
import type { FlowSetting } from './pipeline-model';
import type { FlowConfig } from './pipeline-schema';

export function declaredDefinition({
  schema,
  partitionBy,
  constraints = {},
  properties,
  comment,
}: TableConfig): Partial<TableDefinition> {
  const checks = Object.entries(constraints).map(([name, condition]): [string, string] => [
    `delta.constraints.${name.toLowerCase()}`,
    condition,
  ]);
  return {
    schema: schema === undefined ? undefined : parseSchema(schema, { keepsLengths: true }),
    partitionBy,
    properties: { ...properties, ...Object.fromEntries(checks) },
    description: comment,
  };
}

/** Whether the hop's rows come, through any number of hops, from a zone whose types may widen. */
function followsWideningZone({ graph, pipeline, flow: { name } }: FlowSetting): boolean {
  const hops = graph.withUpstream(graph.hops.filter((hop) => hop.name === name));
  const zones = [...hops].flatMap(({ inputs }) =>
    inputs.flatMap((input) => ('zone' in input ? [pipeline.zones[input.zone]] : [])),
  );
  return zones.some((zone) => /TypeWidening$/i.test(new Options(zone?.options).get('schemaEvolutionMode') ?? ''));
}

/** The options that are not of writing a table, nor a slip for one that is. */
export function misplacedOptions({ options = {} }: FlowConfig): string[] {
  return Object.keys(options).filter((key) => !isDeclared(key, 'deltaSink') && !meantOption(key, 'deltaSink'));
}

/** Spark passes over a reader's option that code gives to a writer. A hop has one list, so there it is meant to be obeyed. */
function refuseMisplacedOptions({ provider, config }: Flow): void {
  const [key] = provider.kind === 'pipelineFile' ? misplacedOptions(config) : [];
  if (key === undefined) return;
  const pair = [key, present(config.options?.[key])].map(sparkText).join(' = ');
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `A hop's options are those of writing its table, so "${key}" would do nothing there.`,
    fix: `Remove it. If it is an option of reading, write WITH (${pair}) after the stream's name in the SQL.`,
  });
}

/** `standIn` takes the rows in place of the flow's table. */
export async function tableSink(
  setting: FlowSetting,
  writeMode: WriteMode,
  isView: boolean,
  standIn?: DeltaTable,
): Promise<Sink> {
  const { workspace, pipeline, flow } = setting;
  const target = present(tableOf(flow, workspace.catalog));
  const key = targetKey(target);
  const declared = workspace.catalog.declaration(target) ?? {};
  const definition = await Promise.resolve(declared)
    .then((own) => flow.definition ?? declaredDefinition(own))
    .catch((error: unknown) => {
      throw error instanceof StudioError ? error.at({ source: `${PIPELINE_FILE}: tables.${key}.schema` }) : error;
    });
  const stored = 'path' in target ? undefined : await workspace.catalog.find(target);
  if (stored && stored.kind !== 'delta') {
    throw errorAtKey(
      flow,
      'table',
      new StudioError('NAME_ALREADY_USED', { message: `${key} is not a Delta table, so a hop cannot write to it.` }),
    );
  }
  const table = standIn ?? (await workspace.catalog.tableFor(target));
  const configured = configuredBy(pipeline, flow.config);
  const firstProperties = (await table.latest()) ? {} : defaultProperties(configured);
  return atKey(flow, 'options', () => {
    const options = new Options(flow.config.options);
    checkOptions(options, 'deltaSink');
    refuseMisplacedOptions(flow);
    return deltaSink(table, {
      name: key,
      sqlName: sqlNameOf(target),
      mode: writeMode,
      definition: {
        ...definition,
        partitionBy: options.get('partitionBy')?.split(/\s*,\s*/) ?? definition.partitionBy,
      },
      isExternal: 'path' in target || declared.location !== undefined,
      mergeSchema: options.boolean('mergeSchema') ?? (choiceOf(configured, AUTO_MERGE) === 'true' || undefined),
      properties: checkedProperties({
        ...firstProperties,
        ...flow.definition?.properties,
        ...options.startingWith('delta.'),
      }),
      maxRowsPerFile: options.integer('maxRecordsPerFile', 0) || undefined,
      userMetadata: options.get('userMetadata') ?? configured.settings.get(USER_METADATA),
      widenTypes: followsWideningZone(setting),
      overwriteSchema:
        options.boolean('overwriteSchema') ?? (writeMode === 'overwrite' && isView && definition.schema === undefined),
      timeZone: flow.scope?.timeZone ?? timeZoneOf(pipeline),
    });
  });
}
