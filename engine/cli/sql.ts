import { readFile } from 'node:fs/promises';
import type { Compute } from '../compute/compute';
import type { JsonValue } from '../compute/json-values';
import { type Schema, isNumeric, simpleString } from '../core/data-type';
import { type ErrorData, placeInText, toStudioError } from '../core/error';
import type { Relation } from '../core/relation';
import { decodeScript } from '../ingest/files/encoding';
import { Session } from '../session/session';
import { set } from '../session/statements/settings';
import { splitStatements } from '../sql';
import { withActivity } from './activity';
import { type CommonOptions, interruption, withWorkspace } from './common';
import { count, note, print, printable, report } from './output';

export interface SqlOptions extends CommonOptions {
  readonly file?: string;
  readonly json?: boolean;
  readonly continue?: boolean;
  readonly set?: readonly (readonly [name: string, value: string])[];
}

const MAX_SHOWN_ROWS = 1000;
const MAX_CELL_WIDTH = 120;

function printTable(schema: Schema, rows: readonly JsonValue[][], write: typeof print): void {
  const [only] = rows[0] ?? [];
  // A plan or a table's DDL is one text of many lines.
  if (schema.length === 1 && rows.length === 1 && typeof only === 'string' && only.includes('\n'))
    return only.split('\n').map(printable).forEach(write);
  const textOf = (value: JsonValue): string => {
    const text = printable(value === null ? 'NULL' : typeof value === 'string' ? value : JSON.stringify(value));
    return text.length > MAX_CELL_WIDTH ? `${text.slice(0, MAX_CELL_WIDTH - 1)}…` : text;
  };
  const lines = [
    schema.map(({ name }) => printable(name)),
    ...rows.slice(0, MAX_SHOWN_ROWS).map((row) => row.map(textOf)),
  ];
  const widths = schema.map((_, column) => Math.max(...lines.map((line) => line[column]?.length ?? 0)));
  lines.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  const isRightAligned = schema.map(({ type }) => isNumeric(type));
  for (const line of lines) {
    write(
      line
        .map((cell, column) => cell[isRightAligned[column] ? 'padStart' : 'padEnd'](widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
  }
  write(
    rows.length > MAX_SHOWN_ROWS
      ? `(the first ${count(MAX_SHOWN_ROWS, 'row')}; --json gives all)`
      : `(${count(rows.length, 'row')})`,
  );
}

export async function printRows(
  compute: Compute,
  { sql, schema }: Relation,
  signal?: AbortSignal,
  write = print,
): Promise<void> {
  printTable(
    schema,
    await compute.jsonRows({ schema, sql: `SELECT * FROM (${sql}) LIMIT ${MAX_SHOWN_ROWS + 1}` }, signal),
    write,
  );
}

/** Moves a place within one statement to the whole script. */
function inScript(error: ErrorData, script: string, offset: number, source: string | undefined): ErrorData {
  const { place } = error;
  if (place?.source !== undefined) return error;
  const start = offset + (place?.start ?? 0);
  return { ...error, place: { ...placeInText(script, start, start), source } };
}

async function readScript(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  if (path !== '-') chunks.push(await readFile(path));
  else for await (const chunk of process.stdin as AsyncIterable<Buffer>) chunks.push(chunk);
  return decodeScript(Buffer.concat(chunks), path);
}

export async function sql(path: string, statements: string | undefined, options: SqlOptions): Promise<number> {
  const script = statements ?? (await readScript(options.file ?? '-'));
  const signal = interruption();
  return withWorkspace(path, options, async (workspace) => {
    if (workspace.flows.fileError)
      report('Warning', {
        ...workspace.flows.fileError.toData(),
        fix: `${workspace.flows.fileError.fix} Until then, its zones and views cannot be queried.`,
      });
    const session = new Session(workspace);
    for (const [key, value] of options.set ?? [])
      await session.run({ onWarning: (warning) => report('Warning', warning) }, (context) =>
        Promise.resolve(set({ key, value }, context)),
      );
    const runOne = async (text: string): Promise<void> => {
      const result = await session.execute(text, { signal, onWarning: (warning) => report('Warning', warning) });
      if (options.json) {
        const columns = (result?.schema ?? []).map(({ name, type }) => ({ name, type: simpleString(type) }));
        print(JSON.stringify({ columns, rows: result ? await workspace.compute.jsonRows(result, signal) : [] }));
      } else if (result) await printRows(workspace.compute, result, signal);
      else note('OK');
    };
    const all = splitStatements(script);
    let status = 0;
    for (const [index, { text, start }] of all.entries()) {
      try {
        await withActivity(
          () => `Statement ${index + 1} of ${all.length}`,
          () => runOne(text),
        );
      } catch (thrown) {
        const error = inScript(toStudioError(thrown).toData(), script, start, options.file);
        if (options.json) print(JSON.stringify({ error }));
        report('Error', error);
        status = 1;
        if (!options.continue || signal.aborted) break;
      }
    }
    await session.close();
    return status;
  });
}
