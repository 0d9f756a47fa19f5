// Functions that need OVER, and the time windows that rows are grouped by.
import { CALENDAR_INTERVAL, DOUBLE, type DataType, INT, field, findField, structOf } from '../../core/data-type';
import { fail } from '../errors';
import { readIntervalParts, totalMicros } from '../parse/intervals';
import type { CallRole, Expression, Template } from '../plan/expression';
import { fieldOf } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, neverNull, typed, withRole } from './declare';
import { addMicros } from './time-arithmetic';

const MAX_OVERLAPPING_WINDOWS = 100_000;

function ranking(name: string, type: DataType, help: string, shown = name): FunctionDeclaration {
  const resolve = (site: CallSite): Expression =>
    neverNull(
      withRole(
        site.returns(type, () => `${name}()`, []),
        { kind: 'analytic', framed: name === 'cume_dist' },
      ),
    );
  return typed(`${name}(${name.endsWith('rank') ? '...ignored?: any' : ''})`, help, resolve, () => `${shown}()`);
}

function positive(site: CallSite, index: number): number {
  const value = Number(site.constant(index));
  return value > 0 ? value : fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', `${site.name} needs a number above 0.`);
}

function nullsClause(site: CallSite): string {
  return site.ignoreNulls ? ' IGNORE NULLS' : '';
}

function offset(site: CallSite): Expression {
  const rows = Number(site.constant(1));
  const ahead = site.name === 'lead' ? rows : -rows;
  const sql: Template = (value, fallback) =>
    `${ahead < 0 ? 'lag' : 'lead'}(${value}, ${Math.abs(ahead)}, ${fallback}${nullsClause(site)})`;
  const call = site.returns(site.type(0), sql, [site.arg(0), site.cast(site.arg(2), site.type(0))]);
  return withRole(call, {
    kind: 'analytic',
    framed: false,
    frameLabel: `ROWS BETWEEN ${ahead} FOLLOWING AND ${ahead} FOLLOWING`,
  });
}

function durationMicros(site: CallSite, index: number): number {
  const value = site.constant(index);
  const parts = readIntervalParts(String(value));
  if (!parts) fail('CANNOT_PARSE_INTERVAL', `"${value}" is not a length of time.`);
  if (parts.months !== 0)
    fail(
      'CANNOT_PARSE_INTERVAL',
      `A window cannot be "${value}" long, because months vary. Group by date_trunc instead.`,
    );
  return Number(totalMicros(parts));
}

function timeWindow(
  site: CallSite,
  shapeFor: (time: Expression) => Extract<CallRole, { kind: 'timeWindow' }>['shape'],
): Expression {
  const time = site.type(0).kind === 'struct' ? site.call('window_time', site.arg(0)) : site.arg(0);
  const shape = shapeFor(time);
  const type = structOf([field('start', time.type), field('end', time.type)]);
  const identity = shape.kind === 'session' ? shape.end.label : JSON.stringify(shape);
  return withRole(
    site.returns(type, () => identity, [time]),
    { kind: 'timeWindow', shape },
  );
}

function fixedWindow(site: CallSite): Expression {
  const sizeMicros = durationMicros(site, 1);
  const slideMicros = site.args.length > 2 ? durationMicros(site, 2) : sizeMicros;
  const offsetMicros = site.args.length > 3 ? durationMicros(site, 3) : 0;
  if (sizeMicros <= 0 || slideMicros <= 0)
    fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'The size and the slide of a window must be above zero.');
  if (slideMicros > sizeMicros || Math.abs(offsetMicros) >= slideMicros) {
    fail(
      'DATATYPE_MISMATCH.PARAMETER_CONSTRAINT_VIOLATION',
      'A window slides by at most its size, and its offset is less than its slide.',
    );
  }
  if (sizeMicros / slideMicros > MAX_OVERLAPPING_WINDOWS)
    fail('LIMIT_EXCEEDED', `A row can be in at most ${MAX_OVERLAPPING_WINDOWS} sliding windows.`);
  return timeWindow(site, () => ({ kind: 'fixed', sizeMicros, slideMicros, offsetMicros }));
}

function sessionWindow(site: CallSite): Expression {
  const gap = site.type(1).kind === 'string' ? site.cast(site.arg(1), CALENDAR_INTERVAL) : site.arg(1);
  if (site.arg(1).kind === 'literal' && site.type(1).kind === 'string') durationMicros(site, 1);
  return timeWindow(site, (time) => ({ kind: 'session', end: site.call('+', time, gap) }));
}

const TIME = 'time: timestamp|timestamp_ntz|struct';

export const windowFunctions: FunctionDeclaration[] = [
  ranking('row_number', INT, 'The position of the row in its partition, from 1.'),
  ranking('rank', INT, 'The rank of the row. Ties share one, and leave a gap.', 'RANK'),
  ranking('dense_rank', INT, 'The rank of the row. Ties share one, and leave no gap.', 'DENSE_RANK'),
  ranking('percent_rank', DOUBLE, 'The rank of the row, from 0 to 1.', 'PERCENT_RANK'),
  ranking('cume_dist', DOUBLE, 'The share of the rows that come no later than this one.'),
  typed(
    'ntile(groups: int = 1)',
    'The group that the row falls in, when its partition is cut into equal ones.',
    (site) => {
      const groups = positive(site, 0);
      return withRole(
        site.returns(INT, () => `ntile(${groups})`, []),
        { kind: 'analytic', framed: false },
      );
    },
  ),
  typed('lag(value: any, rows: int = 1, otherwise: any = NULL)', 'The value in an earlier row.', offset),
  typed('lead(value: any, rows: int = 1, otherwise: any = NULL)', 'The value in a later row.', offset),
  typed('nth_value(value: any, position: int)', 'The value in a given row of the frame, from 1.', (site) => {
    const position = positive(site, 1);
    return withRole(
      site.returns(site.type(0), (value) => `nth_value(${value}, ${position}${nullsClause(site)})`, [site.arg(0)]),
      { kind: 'analytic', framed: true },
    );
  }),
  typed(
    `window(${TIME}, size: string, slide?: string, offset?: string)`,
    'The time windows that hold a row, as a struct of start and end.',
    fixedWindow,
  ),
  typed(
    `session_window(${TIME}, gap: string|daytime|interval)`,
    'Groups rows into sessions, which end after a gap without any.',
    sessionWindow,
  ),
  typed('window_time(window: struct)', 'The last instant of a time window.', (site) => {
    const window = site.type(0);
    const type =
      (window.kind === 'struct' && findField(window.fields, 'end')?.type) || site.mismatch('it needs a time window');
    return site.returns(type, (value) => addMicros(fieldOf(value, 'end'), type, '-1'));
  }),
];
