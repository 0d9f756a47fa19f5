// A project for Spark Declarative Pipelines. Its functions use only calls that Spark does not analyse at once.
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stringify } from 'yaml';
import { type Schema, findField } from '../../core/data-type';
import { sparkName, typeDdl } from '../../core/ddl';
import { parseSchema } from '../../core/ddl-parse';
import { present } from '../../core/invariants';
import { plainName } from '../../core/records';
import { CONSTRAINT_PREFIX } from '../../delta';
import { needsMapping } from '../../delta/schema/column-mapping';
import type { AutoCdc } from '../../pipeline/model/pipeline-schema';
import type { Input, PlannedHop, PlannedPipeline, Read, TableRef } from '../model';
import { type Frame, inputFrame } from './hop-code';
import { PythonModule } from './module';
import { Names, block, call, chain, docstring, indented, keywords, text, tuple } from './python';

/** By the tables' paths. A pipeline makes no schemas, so `bronze.orders` is `bronze_orders`. */
export function datasetNames(hops: readonly PlannedHop[], reads: readonly TableRef[] = []): Map<string, string> {
  const [taken, names] = [new Names([]), new Map<string, string>()];
  for (const { name, path } of [...hops.map(({ target }) => target), ...reads])
    if (!names.has(path)) names.set(path, taken.take((name ?? basename(path)).replace(/^default\./, '').toLowerCase()));
  return names;
}

/** The calls that keep one row for each key. */
function firstOfEach(keys: readonly string[], order: readonly string[]): string[] {
  const partition = keys.map(sparkName).join(', ');
  const rank = `row_number() OVER (PARTITION BY ${partition} ORDER BY ${order.join(', ') || partition}) AS _rank`;
  return [call('selectExpr', text('*'), text(rank)), 'where("_rank = 1")', 'selectExpr("* EXCEPT (_rank)")'];
}

/** Spark refuses a listed type that is not the query's, where a hop's table converts the value. */
function asDeclared(given: Schema, declared: Schema): string[] {
  const casts = declared.map(
    ({ name, type }) =>
      `CAST(${findField(given, name) ? sparkName(name) : 'NULL'} AS ${typeDdl(type)}) AS ${sparkName(name)}`,
  );
  return [...casts, ...given.flatMap(({ name }) => (findField(declared, name) ? [] : [sparkName(name)]))];
}

function cdcCode(target: string, source: string, cdc: AutoCdc): string {
  const condition = (key: string, sql?: string): string[] =>
    sql === undefined ? [] : [`${key}=${call('F.expr', text(sql))}`];
  return call(
    'dp.create_auto_cdc_flow',
    ...keywords({ target, source, keys: cdc.keys }),
    ...condition('sequence_by', cdc.sequenceBy),
    ...condition('apply_as_deletes', cdc.deleteWhen),
    ...condition('apply_as_truncates', cdc.truncateWhen),
    ...keywords({
      ignore_null_updates: cdc.ignoreNullUpdates,
      column_list: cdc.columns,
      except_column_list: cdc.exceptColumns,
      stored_as_scd_type: cdc.scdType,
      track_history_column_list: cdc.trackHistory,
      track_history_except_column_list: cdc.trackHistoryExcept,
    }),
  );
}

class DeclarativeModule extends PythonModule {
  private readonly declared = new Set<string>();

  constructor(private readonly datasets: ReadonlyMap<string, string>) {
    super('spark', ['pipelines as dp', 'DataFrame', 'SparkSession', 'Paths']);
  }

  addHop(hop: PlannedHop): void {
    const { name, target, config, isRecomputed, isSoleWriter } = hop;
    for (const input of hop.inputs) this.addInput(input, isRecomputed);
    const table = present(this.datasets.get(target.path));
    const properties = Object.entries(target.properties).filter(([key]) => !key.startsWith(CONSTRAINT_PREFIX));
    const settings = keywords({
      name: table,
      comment: target.comment,
      partition_cols: target.partitionBy,
      table_properties: {
        ...(needsMapping(hop.schema) && { 'delta.columnMapping.mode': 'name' }),
        ...Object.fromEntries(properties),
      },
      // Two flows into one Parquet table share its log, and lose rows.
      format: isSoleWriter ? undefined : 'delta',
    });
    const body = this.bodyOf(hop);
    if (isSoleWriter && !config.autoCdc)
      return this.define(call(isRecomputed ? 'dp.materialized_view' : 'dp.table', ...settings), name, body);
    if (!this.declared.has(table)) this.functions.push(call('dp.create_streaming_table', ...settings));
    this.declared.add(table);
    const own = this.names.take(`${name}_${config.autoCdc ? 'changes' : 'flow'}`.toLowerCase());
    if (!config.autoCdc)
      return this.define(call('dp.append_flow', ...keywords({ target: table, name: own })), name, body);
    this.define(call('dp.temporary_view', `name=${text(own)}`), name, body);
    this.use('functions as F');
    this.functions.push(cdcCode(table, own, config.autoCdc));
  }

  /** A helper asks Spark about types, which a query function may not. */
  protected override zoneRows(name: string, load: string): string {
    return this.constant(`${name}_rows`, load);
  }

  private define(decorator: string, name: string, body: readonly string[]): void {
    this.functions.push(
      `@${decorator}\ndef ${this.names.take(name.toLowerCase())}() -> DataFrame:\n${indented(body.join('\n'))}`,
    );
  }

  private addView(name: string, [first, ...calls]: Frame): void {
    this.define(call('dp.temporary_view', `name=${text(name)}`), name, [`return ${chain(first, calls)}`]);
  }

  private addInput(input: Input, isRecomputed: boolean): void {
    const { view, watermark, duplicates } = input;
    const frame = inputFrame('spark', input, (read, withMetadata) =>
      this.source({ ...read, isStreaming: read.isStreaming && !isRecomputed }, withMetadata),
    );
    if (duplicates?.columns.length) return this.addView(view, [...frame, ...firstOfEach(duplicates.columns, [])]);
    if (!duplicates && (!watermark || isRecomputed)) return this.addView(view, frame);
    const inner = `${view}_as_read`;
    this.addView(inner, frame);
    const sql =
      watermark && !isRecomputed
        ? `SELECT * FROM STREAM ${inner}\nWATERMARK ${sparkName(watermark.column)} DELAY OF INTERVAL ${watermark.delay}`
        : `SELECT DISTINCT * FROM ${inner}`;
    this.addView(view, [call('spark.sql', block(sql))]);
  }

  private source(read: Read, withMetadata: boolean): Frame {
    const dataset = read.kind === 'table' ? this.datasets.get(read.path) : undefined;
    if (dataset === undefined) return this.frame(read, withMetadata);
    const metadata = withMetadata ? [`select("*", ${this.use('delta_file_metadata')}().alias("_metadata"))`] : [];
    return [`spark.${read.isStreaming ? 'readStream' : 'read'}`, call('table', text(dataset)), ...metadata];
  }

  private bodyOf(hop: PlannedHop): string[] {
    const { sql, schema, config, expectations, hasArrival, target } = hop;
    const columns = schema.map(({ name }) => name);
    const names = [...columns, ...(hasArrival ? ['_arrival'] : [])];
    const constraints = Object.entries(target.properties).flatMap(([key, condition]) =>
      key.startsWith(CONSTRAINT_PREFIX) ? [[key.slice(CONSTRAINT_PREFIX.length), condition, 'fail']] : [],
    );
    const declared = target.schema === undefined || config.autoCdc ? [] : parseSchema(target.schema);
    for (const { name } of declared.filter(({ nullable }) => !nullable))
      constraints.push([`${name} is not null`, `${sparkName(name)} IS NOT NULL`, 'fail']);
    const expecting = (rules: readonly (readonly string[])[]): string | false =>
      rules.length > 0 &&
      call(this.use('expect'), 'rows', ...rules.map((rule) => tuple(rule.map(text))), 'observe=False');
    const selecting = (chosen: readonly string[]): string =>
      call('select', ...chosen.map((name) => text(sparkName(name))));
    const { dropDuplicates: duplicates, upsert } = config;
    const order = [
      ...(upsert?.sequenceBy ? [`${sparkName(upsert.sequenceBy)} DESC NULLS LAST`] : []),
      ...(hasArrival ? ['_arrival DESC'] : []),
    ];
    const steps = [
      call('spark.sql', block(sql)),
      hop.leaksMetadata && `rows.${selecting(names)}`,
      hop.renames && call('rows.toDF', ...names.map(text)),
      duplicates &&
        chain(
          'rows',
          firstOfEach(duplicates.columns.length > 0 ? duplicates.columns : columns, hasArrival ? ['_arrival'] : []),
        ),
      expecting(expectations.filter(([, , action]) => action !== 'warn')),
      upsert && chain('rows', [...firstOfEach(upsert.keys, order), selecting(columns)]),
      declared.length > 0 && call('rows.selectExpr', ...asDeclared(schema, declared).map(text)),
      expecting(constraints),
    ].filter(Boolean);
    return steps.map((step, index) => (index === steps.length - 1 ? `return ${step}` : `rows = ${step}`));
  }
}

/** One hop's definitions, with the constants that they name. */
export function declarativeHop(hop: PlannedHop): string {
  const module = new DeclarativeModule(
    datasetNames(
      [hop],
      hop.reads.filter((read) => read.kind === 'table'),
    ),
  );
  module.addHop(hop);
  return `${module.definitions}\n`;
}

export function declarativeModule({ name, hops }: PlannedPipeline): string {
  const module = new DeclarativeModule(datasetNames(hops));
  for (const hop of hops) module.addHop(hop);
  const heading = [
    docstring(`The pipeline ${name}. Paths are below the root that spark-pipeline.yml gives.`),
    'import sys\nfrom pathlib import Path',
    '# Spark imports this file by its path, and would not find lakehouse/ beside it.\nsys.path.insert(0, str(Path(__file__).parent))',
    module.imports,
    'spark = SparkSession.active()\nlake = Paths(str(spark.conf.get("root")))',
  ].join('\n\n');
  return `${heading}\n\n${/^(@|dp\.)/.test(module.definitions) ? '\n' : ''}${module.definitions}\n`;
}

/** `out` is the folder of the export. */
export function pipelineSpec({ name, folder, timeZone }: PlannedPipeline, out: string): string {
  return stringify(
    {
      name: plainName(name, 'pipeline'),
      storage: pathToFileURL(join(out, 'checkpoints')).href,
      libraries: [{ glob: { include: 'pipeline.py' } }],
      configuration: {
        root: folder,
        'spark.sql.session.timeZone': timeZone,
        'spark.sql.ansi.enabled': 'true',
        'spark.sql.variable.substitute': 'false',
        'spark.sql.csv.parser.columnPruning.enabled': 'false',
        'spark.sql.shuffle.partitions': '4',
      },
    },
    { lineWidth: 0, version: '1.1' },
  );
}
