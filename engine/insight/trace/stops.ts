// Why rows that a trace follows forward got no further. The places where rows leave a query are those of its balance.
import { offsetIn } from '../../connectors/kafka/offsets';
import type { KafkaOffset } from '../../connectors/kafka/source';
import { quoteText } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import { columnAt } from '../../core/relation';
import { fileOffsetsOf } from '../../pipeline/replay/past-inputs';
import type { RerunBatch } from '../../pipeline/replay/rerun';
import type { Account } from '../balance/account';
import type { HopBatches } from '../balance/hop-batches';
import { leftOutRows } from '../balance/recorded';
import type { Term } from '../balance/types';
import { LINEAGE } from './lineage-plan';
import type { Tracing } from './tracing';
import type { FileLine, TopicMessage, TraceStop } from './types';

const STOPPING: readonly Term[] = ['filtered', 'unmatched', 'duplicate', 'late', 'rejected', 'inState'];

export interface Stop extends Pick<TraceStop, 'cause' | 'isWaiting'> {
  /** It stopped a group, which a later batch may have let pass. */
  readonly isOfResult?: boolean;
}

/** Where rows left the query in a batch, of those whose lineage meets `isMarked`. */
export async function stopsIn(
  tracing: Tracing,
  batch: RerunBatch,
  account: Account,
  isMarked: (lineage: string) => string,
  isLast: boolean,
): Promise<Stop[]> {
  const stops: Stop[] = [];
  for (const outlet of account.outlets.filter(({ term }) => STOPPING.includes(term))) {
    const isWaiting = outlet.term === 'inState';
    if (isWaiting && !isLast) continue;
    const { sql, schema, causeSql = quoteText(outlet.cause) } = await outlet.rows(batch);
    const lineages = schema.flatMap(({ name }, at) => (name === LINEAGE.name ? [`own.${columnAt(at)}`] : []));
    if (lineages.length === 0) continue;
    const marked = lineages.map(isMarked).join(' OR ');
    const causes = await tracing.values<string>(`SELECT DISTINCT ${causeSql} FROM (${sql}) AS own WHERE ${marked}`);
    stops.push(...causes.map((cause) => ({ cause, isWaiting, isOfResult: outlet.isLevel && !isWaiting })));
  }
  return stops;
}

/** The batches in which a hop streamed a file. */
export async function batchesLoading(hop: HopBatches, { zone, file }: FileLine): Promise<number[]> {
  const { sources = [] } = (await hop.checkpoint.readShape()) ?? {};
  return sources.flatMap(({ kind, name }, index) =>
    kind === 'files' && name === zone
      ? fileOffsetsOf({ batches: hop.history }, index).flatMap(({ batchId, offset }) =>
          offset.files.some(({ path }) => path === file) ? [batchId] : [],
        )
      : [],
  );
}

/** Whether the hop's place in a partition lies after one of its messages. */
export function hasPassed({ history }: HopBatches, message: TopicMessage): boolean {
  const offsets = present(history.at(-1)).offsets as readonly (Partial<KafkaOffset> | null)[];
  return offsets.some(
    (offset) => offset?.address === message.address && (offsetIn(offset?.ends ?? {}, message) ?? 0) > message.offset,
  );
}

/** Why a hop that streams a zone got no row from one of its lines. */
export async function whyUnread(tracing: Tracing, hop: HopBatches, start: FileLine): Promise<Stop> {
  if ((await batchesLoading(hop, start)).length === 0) return { cause: 'Has not loaded the file', isWaiting: true };
  const { sql } = await leftOutRows(hop.checkpoint, { batches: hop.history }, 'rejected');
  const causes = await tracing.values<string>(
    `SELECT c4 FROM (${sql}) WHERE c2 = ${quoteText(start.file)} AND c3 = ${start.line}`,
  );
  const cause =
    causes.length > 0 ? `Rejected by the reader of its file. ${present(causes[0])}` : 'No record begins on this line';
  return { cause, isWaiting: false };
}
