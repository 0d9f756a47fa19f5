// Names the row that stopped a stream, and where it came from.
import { StudioError } from '../core/error';
import { columnAt } from '../core/relation';
import { type Plan, nodesOf, scansOf, schemaOf } from '../sql';
import { rowFileSql, rowJsonSql } from './aside';
import { castCheckFor, divisionCheckFor } from './failed-casts';
import { type Source, inputOf } from './inputs';
import type { BatchContext } from './state/operator';

const CAST_FAILURES = /^(CAST_INVALID_INPUT|CAST_OVERFLOW|NUMERIC_VALUE_OUT_OF_RANGE|INVALID_VARIANT_CAST)/;

/** The landed files that a data file of a streamed table may have its rows from. */
export type FileTracer = (source: Source, dataFile: string) => Promise<readonly string[]>;

const MAX_NAMED_FILES = 3;

/** Where a row came from, as clauses. The name of a table's file would tell the user nothing. */
async function originOf(check: Plan, file: string | null, trace?: FileTracer): Promise<string[]> {
  const [stream, other] = scansOf(check).filter(({ table }) => table.isStreaming);
  if (!stream || other) return [];
  const input = inputOf(stream);
  if (input.kind !== 'source' || !input.description.startsWith('Delta')) return file === null ? [] : [`from ${file}`];
  const table = `from ${[stream.source.name].flat().join('.')}`;
  const files = (file === null ? undefined : await trace?.(input, file).catch(() => undefined)) ?? [];
  if (files.length === 0) return [table];
  const named = files.slice(0, MAX_NAMED_FILES).join(' or ');
  const numOthers = files.length - MAX_NAMED_FILES;
  return [table, `which has it from ${named}${numOthers > 0 ? ` or another of ${files.length} files` : ''}`];
}

/** The same error with the row that caused it, when it is a failed cast or division whose row can be found. */
export async function withFailingRow(
  error: unknown,
  plan: Plan,
  batch: BatchContext,
  trace?: FileTracer,
): Promise<unknown> {
  if (!(error instanceof StudioError)) return error;
  const isCast = CAST_FAILURES.test(error.code);
  if (!isCast && !error.code.endsWith('_BY_ZERO')) return error;
  const checkFor = isCast ? castCheckFor : divisionCheckFor;
  for (const check of nodesOf(plan)
    .reverse()
    .flatMap((node) => checkFor(node) ?? [])) {
    const schema = schemaOf(check).slice(0, -1);
    const find = async (): Promise<{ row: string; file: string | null }[]> =>
      batch.compute.records(
        `SELECT left(${rowJsonSql(schema)}, 1000) AS row, ${rowFileSql(schema)} AS file FROM (${(await batch.emit(check)).sql}) WHERE ${columnAt(schema.length)} IS NOT NULL LIMIT 1`,
        batch.signal,
      );
    const [found] = await find().catch(() => []);
    if (!found) continue;
    const origin = await originOf(check, found.file, trace);
    return new StudioError(error.code, {
      message: `${error.message} The row is ${[found.row, ...origin].join(', ')}`,
      fix: isCast
        ? 'Use try_cast to get NULL, or set "failedCasts": "setAside" on the hop to keep such rows aside and go on.'
        : error.fix,
    });
  }
  return error;
}
