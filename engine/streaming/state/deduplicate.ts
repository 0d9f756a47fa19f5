import { BIGINT, field, sameName } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { holdsVariant } from '../../core/nested-sql';
import { type Relation, columnAt, sameKeySql, selectList, unionAll } from '../../core/relation';
import { didYouMean } from '../../core/suggest';
import { type Attribute, type DeduplicatePlan, type Plan, schemaOf } from '../../sql';
import { describerFor } from './lineage';
import {
  EVICTED,
  type BatchContext,
  type Operator,
  type OperatorResult,
  type Watermarks,
  eventMicrosSql,
  timeFirst,
  watermarkedPosition,
  withoutLate,
} from './operator';
import { type StoreSpec, expired, firstPositions } from './store';

export interface Deduplication {
  /** All columns when empty. */
  readonly columns: readonly string[];
  readonly withinWatermark?: boolean;
}

function comparablePosition({ output }: Plan, position: number, setting: string): number {
  const column = output[position];
  if (!column || !holdsVariant(column.type)) return position;
  throw new StudioError('UNSUPPORTED_FEATURE.SET_OPERATION_ON_VARIANT_TYPE', {
    message: `${setting} cannot compare the variants in "${column.name}".`,
    fix: `Select a part of it as a column of its own, as in ${column.name}:id::int, and name that.`,
  });
}

/** The positions of the columns in a query's result by which rows are compared. `setting` says where the names come from. */
export function resultPositions(plan: Plan, names: readonly string[], setting: string): number[] {
  const { output } = plan;
  return names.map((name) => {
    const position = output.findIndex((column) => sameName(column.name, name));
    if (position >= 0) return comparablePosition(plan, position, setting);
    throw new StudioError('UNRESOLVED_COLUMN.WITH_SUGGESTION', {
      message: `${setting} names "${name}", which the query does not select.${didYouMean(
        name,
        output.map((column) => column.name),
      )}`,
    });
  });
}

/** A hop's `dropDuplicates`, over its query's result. */
export function deduplicated(child: Plan, { columns, withinWatermark = false }: Deduplication): DeduplicatePlan {
  const { output } = child;
  const keys =
    columns.length > 0
      ? resultPositions(child, columns, 'dropDuplicates')
      : firstPositions(output.length).map((position) => comparablePosition(child, position, 'dropDuplicates'));
  return { kind: 'deduplicate', child, keys: [...new Set(keys)], withinWatermark, output };
}

/** Passes the first row of each key, and remembers the key until the watermark evicts it. */
export class DeduplicateOperator implements Operator {
  readonly identity: Operator['identity'];
  readonly stores: readonly [StoreSpec];
  readonly evicts: boolean;
  private readonly keys: readonly number[];
  private readonly timePosition: number;
  private readonly stored: readonly string[];

  constructor(
    readonly node: DeduplicatePlan,
    id: number,
  ) {
    const { output, withinWatermark } = node;
    this.keys = node.keys;
    this.timePosition = watermarkedPosition(output);
    const time = output[this.timePosition];
    this.evicts = time !== undefined;
    const keyColumns = this.keys.map((position) => output[position] as Attribute);
    const micros = time && eventMicrosSql(columnAt(this.timePosition), time.type);
    const expiry = withinWatermark
      ? `${micros} + ${time?.watermarkDelayMicros}`
      : this.keys.includes(this.timePosition)
        ? micros
        : undefined;
    this.stored = [...this.keys.map(columnAt), ...(expiry ? [expiry] : [])];
    const schema = [
      ...keyColumns.map(({ name, type }) => field(name, type)),
      ...(expiry ? [field('expires_at_micros', BIGINT)] : []),
    ];
    const keyCount = this.keys.length;
    const lookupKeys = timeFirst(keyCount, this.keys.indexOf(this.timePosition));
    this.stores = [{ name: String(id), schema, keyCount, lookupKeys, expires: expiry && columnAt(keyCount) }];
    this.identity = {
      name: withinWatermark ? 'dedupeWithinWatermark' : 'dedupe',
      keys: keyColumns.map(describerFor(node.child)),
      values: expiry ? [EVICTED] : [],
    };
  }

  async run(batch: BatchContext, { lateMs, evictionMs }: Watermarks): Promise<OperatorResult> {
    const [store] = this.stores;
    const input = await batch.emit(this.node.child);
    const { onTime, late, numLate } = this.evicts
      ? await withoutLate(batch, input, this.timePosition, lateMs)
      : { onTime: await batch.hold(input), late: undefined, numLate: 0 };
    const keysOf = ({ sql }: Relation): Relation => ({
      sql: `SELECT ${selectList(this.stored)} FROM (${sql})`,
      schema: store.schema,
    });
    const seen = await batch.state.get(store, { ...keysOf(onTime), numRows: onTime.numRows }, lateMs);
    const rows = await batch.hold({
      sql: `SELECT new.* EXCLUDE (arrival) FROM (SELECT *, row_number() OVER () AS arrival FROM (${onTime.sql})) AS new
        ANTI JOIN (${seen.sql}) AS old ON ${sameKeySql('new', 'old', this.keys, firstPositions(store.keyCount))}
        QUALIFY row_number() OVER (PARTITION BY ${this.keys.map((position) => `new.${columnAt(position)}`).join(', ')} ORDER BY arrival) = 1 ORDER BY arrival`,
      schema: schemaOf(this.node),
    });
    const added = await batch.state.write(store, keysOf(rows));
    const evicted = [batch.state.due(store, lateMs, evictionMs), expired(store, added, evictionMs)];
    const numRemoved = store.expires ? await batch.compute.count(unionAll(store.schema, evicted), batch.signal) : 0;
    const inputs = [{ taken: onTime, late }];
    return { rows, inputs, numAdded: added.numRows, numUpdated: added.numRows, numRemoved, numLate };
  }
}
