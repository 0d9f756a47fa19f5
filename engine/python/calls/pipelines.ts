// What the decorators of `dlt` and `pyspark.pipelines` define.
import { present } from '../../core/invariants';
import { parseSchemaString } from '../../delta/schema/schema-json';
import type {
  DatasetDefinition,
  Definition,
  FlowDefinition,
  FlowReading,
  SnapshotVersion,
  Snapshots,
} from '../../pipeline/model/definitions';
import { declaredDefinition } from '../../pipeline/model/table-sink';
import { Cursor } from '../../sql';
import { readColumnList } from '../../sql/statements/columns';
import type { Caller } from '../interpreter';
import type { PythonCalls } from './call';

type Table = DatasetDefinition['table'];

interface FromPython {
  readonly place: Definition['place'];
  readonly dataset?: Omit<DatasetDefinition, 'table'> & { table: Omit<Table, 'schema'> & { schema?: string | object } };
  readonly flow?: Omit<FlowDefinition, 'read' | 'snapshots'> & { function: number; givesSnapshots?: boolean };
}

/** Calls the function that Python keeps under that number. One that gives snapshots takes `latest`, and may give nothing. */
export type FlowReader = (
  request: { function: number; source: string; latest?: SnapshotVersion },
  caller: Caller,
) => Promise<(FlowReading & { version?: SnapshotVersion }) | undefined>;

/** A schema that is text is the column list of CREATE TABLE, with its keys and generated columns. */
export function withColumnList(table: Table, schema: string): Table {
  const cursor = new Cursor(`(${schema}\n)`);
  const { columns, checks } = readColumnList(cursor);
  cursor.expectEnd();
  const { properties } = declaredDefinition({ properties: table.properties, constraints: checks });
  return { ...table, schema: columns, properties };
}

function tableOf({ schema, ...table }: NonNullable<FromPython['dataset']>['table']): Table {
  if (typeof schema === 'string') return withColumnList(table, schema);
  return { ...table, schema: schema && parseSchemaString(JSON.stringify(schema)) };
}

function flowOf(
  { givesSnapshots, ...flow }: NonNullable<FromPython['flow']>,
  call: (latest?: SnapshotVersion) => ReturnType<FlowReader>,
): FlowDefinition {
  const snapshots: Snapshots = async (latest) => {
    const reading = await call(latest);
    return reading && { sql: reading.sql, version: present(reading.version) };
  };
  return { ...flow, read: async () => present(await call()), snapshots: givesSnapshots ? snapshots : undefined };
}

export function pipelineCalls(define: (definition: Definition) => void, readFlow: FlowReader): PythonCalls {
  return {
    define({ place, dataset, flow }: FromPython, caller) {
      define({
        place,
        dataset: dataset && { ...dataset, table: tableOf(dataset.table) },
        flow:
          flow && flowOf(flow, (latest) => readFlow({ function: flow.function, source: place.source, latest }, caller)),
      });
    },
  };
}
