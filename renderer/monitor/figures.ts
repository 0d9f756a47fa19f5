import type { Progress, StateStoreInfo } from '../../engine/api/contract';
import { formatCount, plural } from '../ui/format';

/** A materialized view reads whole tables, whose rows are not counted. */
export function rowsInText({ sources, numInputRows }: Progress): string {
  return sources.length > 0 ? formatCount(numInputRows) : '–';
}

/** Goes on from a batch's name: "read 5 rows". */
export function batchWork({ sources, numInputRows, sink }: Progress): string {
  return sources.length > 0 ? `read ${plural(numInputRows, 'row')}` : `wrote ${plural(sink.numOutputRows, 'row')}`;
}

export function stateRows({ stateOperators }: Progress): number {
  return stateOperators.reduce((sum, { numRowsTotal }) => sum + numRowsTotal, 0);
}

export function stateBytes({ stateOperators }: Progress): number {
  return stateOperators.reduce((sum, { memoryUsedBytes }) => sum + memoryUsedBytes, 0);
}

/** In UTC. Undefined without a WATERMARK clause. */
export function watermarkText({ eventTime }: Progress): string | undefined {
  if (!eventTime) return undefined;
  return Date.parse(eventTime.watermark) === 0 ? 'Not yet' : eventTime.watermark.slice(0, 19).replace('T', ' ');
}

/** A name as an SQL string. Names of hops hold no quote or backslash. */
export function sqlString(name: string): string {
  return `'${name}'`;
}

/** The arguments by which `stream_state` finds a store. */
export function storeArguments({ operatorId, joinSide }: StateStoreInfo): string {
  return `operatorId => ${operatorId}${joinSide ? `, joinSide => '${joinSide}'` : ''}`;
}
