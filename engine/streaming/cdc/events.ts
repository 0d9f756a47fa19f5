// The SQL of AUTO CDC. A key's rows in the table follow from all of its events, in whatever order those arrived.
import { BIGINT, type DataType, STRING, type Schema, TIMESTAMP, field } from '../../core/data-type';
import { duckType, nullOf } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList } from '../../core/relation';
import { memberSql, timestampSql } from '../../delta';
import { type CdcRules, type ChangeSql, targetSchemaOf } from './rules';

/** The values within a struct at any depth, or else the value itself. */
function leavesOf(sql: string, type: DataType): string[] {
  return type.kind === 'struct' ? type.fields.flatMap((one) => leavesOf(memberSql(sql, one.name), one.type)) : [sql];
}

/** The value, and all that a NULL could stand in for within it. */
export function partsOf(sql: string, type: DataType): string[] {
  const members = type.kind === 'struct' ? type.fields : [];
  return [sql, ...members.flatMap((one) => partsOf(memberSql(sql, one.name), one.type))];
}

/** The latest value that was not NULL in the window `so_far`, field by field. */
function filledSql(sql: string, type: DataType): string {
  if (type.kind !== 'struct') return `last_value(${sql} IGNORE NULLS) OVER so_far`;
  const members = type.fields.map((one) => filledSql(memberSql(sql, one.name), one.type));
  return `CASE WHEN count(${sql}) OVER so_far > 0 THEN CAST(row(${members.join(', ')}) AS ${duckType(type)}) END`;
}

/** The rows of a table that began with this snapshot. The sink compares them with what is there. */
export function snapshotRows(rules: CdcRules, { sql }: Relation, nowMicros: bigint): Relation {
  const columns = rules.columns.map((position) => `snapshot.${columnAt(position)}`);
  const period = rules.keepsHistory ? [timestampSql(nowMicros), nullOf(TIMESTAMP)] : [];
  return {
    sql: `SELECT ${selectList([...columns, ...period])} FROM (${sql}) AS snapshot`,
    schema: targetSchemaOf(rules),
  };
}

/**
 * An event is a key, a sequence, what happened, when it arrived, and then the table's other columns.
 * A truncate has NULL for its key, which no other event may.
 */
export class Events {
  readonly schema: Schema;
  readonly keys: readonly string[];
  readonly sequence: string;
  readonly kind: string;
  /** The positions in the query's result of the columns after the key. */
  readonly values: readonly number[];
  private readonly arrival: readonly string[];
  private readonly byKey: string;

  constructor(private readonly rules: CdcRules) {
    const { source, keys, columns, sequenceType } = rules;
    const fieldAt = (position: number): Schema[number] => ({ ...present(source[position]), nullable: true });
    this.values = columns.filter((position) => !keys.includes(position));
    this.schema = [
      ...keys.map(fieldAt),
      field('_sequence', sequenceType),
      field('_change', STRING),
      field('_batch', BIGINT),
      field('_row', BIGINT),
      ...this.values.map(fieldAt),
    ];
    this.keys = keys.map((_, index) => columnAt(index));
    this.sequence = columnAt(keys.length);
    this.kind = columnAt(keys.length + 1);
    this.arrival = [columnAt(keys.length + 2), columnAt(keys.length + 3)];
    this.byKey = `PARTITION BY ${this.keys.join(', ')}`;
  }

  /** The events that a batch's rows stand for. */
  of(rows: Relation, { sequence, isDelete, isTruncate }: ChangeSql, batchId: number): Relation {
    const kind = `CASE WHEN ${isTruncate} THEN 'truncate' WHEN ${isDelete} THEN 'delete' ELSE 'upsert' END`;
    const judged = `SELECT change.*, ${sequence} AS sequence, ${kind} AS kind, row_number() OVER () AS place
      FROM (${rows.sql}) AS change`;
    const columns = [
      ...this.rules.keys.map((position) => `CASE WHEN kind <> 'truncate' THEN event.${columnAt(position)} END`),
      ...['sequence', 'kind', `${batchId}::BIGINT`, 'place'],
      ...this.values.map((position) => `CASE WHEN kind = 'upsert' THEN event.${columnAt(position)} END`),
    ];
    return { sql: `SELECT ${selectList(columns)} FROM (${judged}) AS event`, schema: this.schema };
  }

  /** The key that truncates are kept under. */
  get truncateKeySql(): string {
    return `SELECT ${selectList(this.rules.keys.map((position) => nullOf(this.typeOf(position))))}`;
  }

  arrivedIn({ sql, schema }: Relation, batchId: number): Relation {
    return { sql: `SELECT * FROM (${sql}) WHERE ${this.arrival[0]} = ${batchId}`, schema };
  }

  /** The events that can still matter, whatever comes later. History needs them all. */
  standing(events: Relation): Relation {
    const { keepsHistory, truncates, ignoresNulls } = this.rules;
    if (keepsHistory) return events;
    const last = (condition: string, partition = this.byKey): string =>
      `max(rank) FILTER (${condition}) OVER (${partition})`;
    const since = (rows: string, start: string): string =>
      `SELECT * FROM (${rows}) QUALIFY rank >= coalesce(${start}, rank)`;
    const isDelete = `${this.kind} = 'delete'`;
    let rows = this.ranked(events);
    if (truncates) rows = since(rows, last(`${this.kind} = 'truncate'`, ''));
    if (ignoresNulls) rows = since(rows, last(isDelete));
    const parts = this.values.flatMap((position) => partsOf(this.columnOf(position), this.typeOf(position)));
    const roles = ['true', ...(ignoresNulls ? [isDelete, ...parts.map((part) => `${part} IS NOT NULL`)] : [])];
    const isNeeded = roles.map((role) => `rank = ${last(role)}`).join(' OR ');
    return { sql: `SELECT * EXCLUDE (rank) FROM (${rows}) QUALIFY ${isNeeded}`, schema: this.schema };
  }

  /** The table's rows for keys whose standing events these all are. With `beforeBatch`, those whose last event came earlier. */
  tableRows(standing: Relation, beforeBatch?: number): Relation {
    const isWanted = beforeBatch === undefined ? 'true' : `${this.arrival[0]} < ${beforeBatch}`;
    const { columns, keepsHistory, tracked } = this.rules;
    const { byKey, kind, sequence } = this;
    const schema = targetSchemaOf(this.rules);
    const own = columns.map((position) => `event.${this.columnOf(position)}`);
    const lastOf = (partition: string): string =>
      `SELECT * FROM (${this.filled(standing)}) QUALIFY rank = max(rank) OVER (${partition})`;
    if (!keepsHistory)
      return {
        sql: `SELECT ${selectList(own)} FROM (${lastOf(byKey)}) AS event WHERE ${kind} = 'upsert' AND ${isWanted}`,
        schema,
      };

    const inOrder = `WINDOW in_order AS (${byKey} ORDER BY rank)`;
    const differs = [kind, ...tracked.map((position) => this.columnOf(position))].map(
      (column) => `(${column} IS DISTINCT FROM lag(${column}) OVER in_order)`,
    );
    const marked = `SELECT *, ${differs.join(' OR ')} AS starts FROM (${lastOf(`${byKey}, ${sequence}`)}) ${inOrder}`;
    // Of the events that one row of history sums up, the first gives its start and the last its values.
    const periods = `SELECT *, last_value(CASE WHEN starts THEN ${sequence} END IGNORE NULLS) OVER in_order AS start_at,
        lead(${sequence}) OVER in_order AS end_at
      FROM (${marked}) ${inOrder} QUALIFY lead(starts, 1, true) OVER in_order AND ${kind} = 'upsert'`;
    return {
      sql: `SELECT ${selectList([...own, 'start_at', 'end_at'])} FROM (${periods}) AS event WHERE ${isWanted}`,
      schema,
    };
  }

  /** Adds `rank`, which sorts by the sequence as Spark does, and then by arrival. */
  private ranked({ sql }: Relation): string {
    const order = [...leavesOf(this.sequence, this.rules.sequenceType), ...this.arrival];
    return `SELECT *, create_sort_key(${order.map((value) => `${value}, 'ASC NULLS FIRST'`).join(', ')}) AS rank FROM (${sql})`;
  }

  /** The events ranked, and with their NULLs filled in if those are to be ignored. Nothing reaches across a delete. */
  private filled(events: Relation): string {
    if (!this.rules.ignoresNulls || this.values.length === 0) return this.ranked(events);
    const lives = `SELECT *, count(*) FILTER (${this.kind} = 'delete') OVER (${this.byKey} ORDER BY rank) AS life
      FROM (${this.ranked(events)})`;
    const filled = this.values.map((position) => {
      const column = this.columnOf(position);
      return `${filledSql(`event.${column}`, this.typeOf(position))} AS ${column}`;
    });
    return `SELECT * REPLACE (${filled.join(', ')}) FROM (${lives}) AS event
      WINDOW so_far AS (${this.byKey}, life ORDER BY rank)`;
  }

  private typeOf(position: number): DataType {
    return present(this.rules.source[position]).type;
  }

  private columnOf(position: number): string {
    const key = this.rules.keys.indexOf(position);
    return columnAt(key >= 0 ? key : this.schema.length - this.values.length + this.values.indexOf(position));
  }
}
