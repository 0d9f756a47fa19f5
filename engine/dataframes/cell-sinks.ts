// Where a cell's stream writes: a Delta table, or the sink of another connector.
import { basename } from 'node:path';
import { qualify, targetKey } from '../catalog/table-name';
import type { SinkRequest } from '../connectors/connector';
import { type HeldRows, holdRows } from '../connectors/memory/held-rows';
import { openDestination } from '../connectors/registry';
import { StudioError } from '../core/error';
import { present } from '../core/invariants';
import { asNewColumns, createTable } from '../delta';
import type { Flow } from '../pipeline/model/flow';
import type { StatementContext } from '../session/context';
import { runCommand } from '../session/statements';
import type { ObjectName } from '../sql/statements';
import { objectNameOf } from './names';

export interface SinkChoice {
  /** A format, or `display` or `foreachBatch`. */
  readonly kind: string;
  readonly table?: ObjectName;
  readonly path?: string;
  /** For `foreachBatch`. `sql` reads the batch until the promise settles. */
  call?(sql: string, batchId: number, signal: AbortSignal): Promise<void>;
}

export interface Target {
  readonly destination: Flow['destination'];
  readonly hopName: string;
  /** Reads what a sink in memory holds. */
  readonly held?: HeldRows;
}

type Request = Omit<SinkRequest, 'format' | 'path'>;

async function deltaTarget(
  sink: SinkChoice,
  { partitionBy, schema, mode }: Request,
  context: StatementContext,
): Promise<Target> {
  const { catalog, paths } = context.workspace;
  if (mode === 'update') {
    throw new StudioError('DELTA_UNSUPPORTED_OUTPUT_MODE', {
      message: 'Delta does not take the output mode "update".',
      fix: 'Use "complete", or merge each batch in foreachBatch. A hop on the canvas can also upsert.',
    });
  }
  if (sink.table === undefined) {
    const path = paths.portable(sink.path ?? '');
    await paths.resolve(path);
    return { destination: targetKey({ path }), hopName: `to_${basename(path)}` };
  }
  const name = qualify(sink.table.parts, context.session.namespace);
  if (sink.path && !(await catalog.find(name))) {
    await createTable(
      await catalog.tableAt(sink.path),
      { schema: asNewColumns(schema), partitionBy },
      { ifExists: 'keep', isExternal: true },
    );
    await runCommand(
      { kind: 'createTable', name: sink.table, ifExists: 'fail', mustExist: false, location: sink.path },
      context,
    );
  }
  return { destination: catalog.textOf(name), hopName: `to_${name.name}` };
}

export async function targetOf(sink: SinkChoice, request: Request, context: StatementContext): Promise<Target> {
  const { kind: format, path } = sink;
  if (format === 'delta') return deltaTarget(sink, request, context);
  const destination = await openDestination({ ...request, format, path }, context.workspace);
  const held = destination.rows && holdRows(destination.rows);
  if (held && format === 'memory') {
    const view = { name: objectNameOf([present(request.name)]), query: held.query, queryText: held.sql };
    await runCommand({ kind: 'createView', scope: 'temporary', ifExists: 'replace', ...view }, context);
  }
  const place = destination.topics?.topics[0] ?? (destination.isLasting && path ? basename(path) : undefined);
  return { destination, held, hopName: place === undefined ? format : `to_${place}` };
}
