import { type Schema, STRING, field, isNumeric } from '../core/data-type';
import { parseSchema } from '../core/ddl-parse';
import { eachInSlices } from '../core/time-slice';
import type { Generator, Row } from './generators/generator';
import type { Random } from '../core/random';
import type { Fault, SentFile } from './types';

/** The share of rows that a fault of rows touches. At least one always is. */
const FAULTY_SHARE = 0.02;
const LATE_BY_MS = 3 * 3_600_000;

export interface RowsRequest {
  readonly generator: Generator;
  readonly random: Random;
  readonly numRows: number;
  readonly firstSerial: number;
  readonly fromMs: number;
  readonly toMs: number;
  readonly faults: ReadonlySet<Fault>;
  readonly signal?: AbortSignal;
}

export type FaultCounts = Pick<SentFile, 'numLate' | 'numRepeated' | 'numRetyped'>;

/** A file's rows, with the faults that concern rows. */
export async function generateRows(
  request: RowsRequest,
): Promise<{ rows: Row[]; schema: Schema; counts: FaultCounts }> {
  const { generator, random, numRows, firstSerial, fromMs, toMs, faults, signal } = request;
  const someRows = (fault: Fault): Set<number> =>
    new Set(
      faults.has(fault)
        ? Array.from({ length: Math.ceil(numRows * FAULTY_SHARE) }, () => random.integer(0, numRows - 1))
        : [],
    );
  const [late, repeated, retyped] = [someRows('late'), someRows('duplicates'), someRows('changedType')];
  let schema = parseSchema(generator.schema);
  const numeric = schema.filter(({ type }) => isNumeric(type)).at(-1);
  const newColumn = faults.has('newColumn')
    ? ['channel', 'channel_2'].find((name) => !schema.some((column) => column.name === name))
    : undefined;

  const rows: Row[] = [];
  const addRow = (index: number): void => {
    const onTimeMs = Math.floor(fromMs + ((toMs - fromMs) * index) / numRows);
    const row = generator.row({
      random,
      serial: firstSerial + index,
      timeMs: late.has(index) ? fromMs - LATE_BY_MS - (toMs - fromMs) : onTimeMs,
    });
    if (numeric && retyped.has(index)) row[numeric.name] = 'n/a';
    if (newColumn) row[newColumn] = random.pick(['web', 'app', 'phone']);
    rows.push(row);
    if (repeated.has(index)) rows.push(row);
  };
  await eachInSlices(Array(numRows).keys(), addRow, signal);
  if (newColumn) schema = [...schema, field(newColumn, STRING)];
  if (retyped.size > 0) schema = schema.map((column) => (column === numeric ? field(column.name, STRING) : column));
  const withRepeats = (some: Set<number>): number =>
    some.size + [...some].filter((index) => repeated.has(index)).length;
  const counts = {
    numLate: withRepeats(late),
    numRepeated: repeated.size,
    numRetyped: numeric ? withRepeats(retyped) : 0,
  };
  return { rows: faults.has('outOfOrder') ? random.shuffled(rows) : rows, schema, counts };
}
