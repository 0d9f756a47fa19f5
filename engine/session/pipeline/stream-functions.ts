// Table functions that open ledgers and checkpoints to SQL.
import { qualify } from '../../catalog/table-name';
import { sameName } from '../../core/data-type';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { Options } from '../../core/options';
import { type Relation, literalRelation } from '../../core/relation';
import { countBalance } from '../../insight/balance/balance';
import { TERMS } from '../../insight/balance/types';
import { readStreamState } from '../../insight/stream-state';
import { readLedger } from '../../landing/zone-ledger';
import type { TableFunctionCall } from '../../sql';
import { readAsideRows } from '../../streaming/aside';
import { copyAsideRows } from '../copy/copy-log';
import type { NameScope } from '../statements/names';

const LEDGER = `path STRING, stream STRING, state STRING, reason STRING, size BIGINT, modification_time TIMESTAMP, batch_id BIGINT,
  rows_read BIGINT, rows_rescued BIGINT, rows_rejected BIGINT, rows_malformed BIGINT, detected MAP<STRING, STRING>,
  lines_loaded BIGINT, lines_aside BIGINT, lines_not_data BIGINT`;
const PROGRESS = `batch_id BIGINT, timestamp TIMESTAMP, input_rows BIGINT, output_rows BIGINT, duration_ms BIGINT,
  watermark TIMESTAMP, state_rows BIGINT, progress STRING`;
const BALANCE = `hop STRING, first_batch BIGINT, last_batch BIGINT, rows_read BIGINT, rows_added BIGINT, rows_written BIGINT,
  rows_filtered BIGINT, rows_unmatched BIGINT, rows_duplicate BIGINT, rows_late BIGINT, rows_rejected BIGINT, rows_folded BIGINT,
  rows_in_state BIGINT, adds_up BOOLEAN, note STRING`;
const RANGE_ARGUMENTS = ['fromBatch', 'toBatch'];

function subjectOf({ name, args }: TableFunctionCall, what: 'zone' | 'stream'): string {
  const text = args.find((arg) => arg.name === undefined)?.text;
  if (text) return text;
  throw new StudioError('WRONG_NUM_ARGS.WITHOUT_SUGGESTION', {
    message: `${name} needs the name of a ${what}.`,
    fix: `Write ${name}('my_${what}').`,
  });
}

export async function fileLedger(call: TableFunctionCall, { workspace }: NameScope): Promise<Relation> {
  const entries = await readLedger(workspace, subjectOf(call, 'zone'));
  return literalRelation(
    parseSchema(LEDGER),
    entries.map(({ path, stream, state, reason, size, mtimeMs, batchId, rows, lines, detected }) => [
      ...[path, stream, state, reason, size, new Date(mtimeMs), batchId],
      ...[rows?.numRead, rows?.numRescued, rows?.numRejected, rows?.numMalformed],
      Object.fromEntries(detected.map(({ label, value }) => [label, value])),
      ...[lines?.numLoaded, lines?.numAside, lines?.numNotData],
    ]),
  );
}

/** Of a stream, or of the COPY INTO statements on a table. */
export async function asideRows(call: TableFunctionCall, { workspace, namespace }: NameScope): Promise<Relation> {
  const name = subjectOf(call, 'stream');
  const entry = workspace.flows.find(name)
    ? undefined
    : await workspace.catalog.find(qualify(name.split('.'), namespace));
  if (entry?.kind === 'delta') return copyAsideRows(entry.table);
  const checkpoint = await workspace.flows.checkpoint(name);
  return readAsideRows(checkpoint.folder, (await checkpoint.batchIds('commits')).at(-1) ?? -1);
}

export function streamState(call: TableFunctionCall, { workspace }: NameScope): Promise<Relation> {
  const options = new Options(Object.fromEntries(call.args.map(({ name, text }) => [name ?? '', text ?? ''])));
  return readStreamState(
    workspace,
    subjectOf(call, 'stream'),
    options.integer('operatorId', 0),
    options.choice('joinSide', ['left', 'right']),
    options.integer('batchId', 0),
  );
}

/** After the hop come the first and the last batch, in that order or by name. */
function batchRangeOf({ name: called, args }: TableFunctionCall): Options {
  const given = args.slice(1).map(({ name, text }, index) => [name ?? RANGE_ARGUMENTS[index], text ?? 'NULL'] as const);
  const names = given.map(([name]) => RANGE_ARGUMENTS.find((known) => sameName(known, name ?? '')));
  if (names.includes(undefined) || new Set(names).size < names.length) {
    throw new StudioError('WRONG_NUM_ARGS.WITHOUT_SUGGESTION', {
      message: `${called} takes a hop, and perhaps a first and a last batch.`,
      fix: `Write ${called}('my_hop', fromBatch => 2, toBatch => 5).`,
    });
  }
  return new Options(Object.fromEntries(given));
}

export async function streamBalance(call: TableFunctionCall, { workspace, signal }: NameScope): Promise<Relation> {
  const [name, options] = [subjectOf(call, 'stream'), batchRangeOf(call)];
  const range = { fromBatch: options.integer('fromBatch', 0), toBatch: options.integer('toBatch', 0) };
  const { hop, batches, rows, addsUp, notes } = await countBalance(workspace, name, range, signal);
  const counts = TERMS.map((term) => rows[term]);
  return literalRelation(parseSchema(BALANCE), [
    [hop, batches?.first, batches?.last, ...counts, addsUp, notes.join(' ') || null],
  ]);
}

export async function streamProgress(call: TableFunctionCall, { workspace }: NameScope): Promise<Relation> {
  const batches = await workspace.flows.recentProgress(subjectOf(call, 'stream'));
  return literalRelation(
    parseSchema(PROGRESS),
    batches.map((batch) => [
      ...[
        batch.batchId,
        batch.timestamp,
        batch.numInputRows,
        batch.sink.numOutputRows,
        batch.batchDuration,
        batch.eventTime?.watermark,
      ],
      batch.stateOperators.reduce((sum, { numRowsTotal }) => sum + numRowsTotal, 0),
      JSON.stringify(batch),
    ]),
  );
}
