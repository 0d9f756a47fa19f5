// Reads the definitions in a pipeline's SQL.
import { sparkName } from '../core/ddl';
import { StudioError, notSupportedYet, placeInText, toStudioError } from '../core/error';
import type { Definition, FlowDefinition, SourcePlace } from '../pipeline/model/definitions';
import { declaredDefinition } from '../pipeline/model/table-sink';
import type { ExecuteOptions } from '../session/context';
import { type Datasets, withTablesRenamed } from '../session/datasets';
import { type HopDefinition, readDatasetDefinition } from '../session/pipeline/hop-syntax';
import type { Session } from '../session/session';
import { substitute } from '../session/statements/substitution';
import { Cursor, splitStatements } from '../sql';
import { queryInPlace, readFlow } from './flow-syntax';

/** In a Databricks notebook, a cell's last statement needs no semicolon. */
const CELL_BREAK = /^(?=-- COMMAND -{10})/m;

type Reader = (sql: string) => FlowDefinition['read'];

function datasetOf(written: HopDefinition, statement: string, reader: Reader): Omit<Definition, 'place'> {
  const { kind, isPrivate, name, columns, columnNames, expectations, clusterBy, query } = written;
  if (written.table.location !== undefined)
    throw notSupportedYet("LOCATION on a pipeline's table", { fix: 'Leave it out.' });
  if (written.schedule)
    throw notSupportedYet("A schedule on a pipeline's table", {
      fix: 'Leave it out, and give the schedule to a job that updates the pipeline.',
    });
  const table = { ...declaredDefinition(written.table), clusterBy, schema: columns.length > 0 ? columns : undefined };
  const dataset = { kind, isPrivate, name: name.parts, table, expectations: [...expectations] };
  if (!query) return { dataset };
  const own = queryInPlace({ query }, statement);
  const names = columnNames.map(sparkName).join(', ');
  const sql = names ? `SELECT * FROM (${own}\n) AS listed(${names})` : own;
  return { dataset, flow: { target: name.parts, read: reader(sql) } };
}

function definitionIn(statement: string, reader: Reader): Omit<Definition, 'place'> {
  const flow = readFlow(new Cursor(statement));
  if (flow) return { flow: { ...flow, read: reader(queryInPlace(flow, statement)) } };
  const dataset = readDatasetDefinition(new Cursor(statement));
  if (dataset) return datasetOf(dataset, statement, reader);
  const words = statement.trim().split(/\s+/, 2).join(' ');
  throw new StudioError('PIPELINE_STATEMENT_NOT_ALLOWED', {
    message: `A pipeline's source cannot hold "${words} …". It takes CREATE STREAMING TABLE, MATERIALIZED VIEW, VIEW and FLOW, APPLY CHANGES, SET and USE.`,
  });
}

/** An error that has no position of its own gets the definition's. */
export function placedAt({ source, line }: SourcePlace, thrown: unknown): StudioError {
  const error = toStudioError(thrown);
  if (error.place?.source !== undefined) return error;
  return error.at({ source, line: error.place?.line ?? line, start: undefined, end: undefined });
}

/** A pipeline's settings come from its configuration, and not from an earlier cell. */
function withOwnFix(error: StudioError): StudioError {
  const names = error.toData().ways?.flatMap((way) => (way.kind === 'set' ? [way.name] : [])) ?? [];
  if (error.code !== 'SETTING_NOT_SET' || names.length === 0) return error;
  return new StudioError('SETTING_NOT_SET', {
    message: `The pipeline's configuration has no ${names.join(' and no ')}.`,
    fix: `Add it there, or run millpond pipeline with ${names.map((name) => `--set ${name}=VALUE`).join(' ')}.`,
  });
}

export async function readSqlSource(
  { source, text }: { source: string; text: string },
  session: Session,
  datasets: Pick<Datasets, 'define' | 'meant'>,
  options: ExecuteOptions,
): Promise<void> {
  const reader: Reader = (sql) => async () => ({ sql: await withTablesRenamed(sql, (name) => datasets.meant(name)) });
  let offset = 0;
  for (const cell of text.split(CELL_BREAK)) {
    for (const statement of splitStatements(cell)) {
      const { line = 1, column = 1 } = placeInText(text, offset + statement.start, 0);
      const inPlace = `${'\n'.repeat(line - 1)}${' '.repeat(column - 1)}${statement.text}`;
      const place = { source, line };
      try {
        if (/^(SET|USE)\b/i.test(statement.text)) await session.execute(inPlace, options);
        else {
          const filled = await session.run(options, (context) => Promise.resolve(substitute(inPlace, context)));
          datasets.define({ place, ...definitionIn(filled, reader) });
        }
      } catch (thrown) {
        throw placedAt(place, withOwnFix(toStudioError(thrown)));
      }
    }
    offset += cell.length;
  }
}
