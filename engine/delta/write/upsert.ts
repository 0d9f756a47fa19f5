import { STRING, type Schema, field, findField, sameName } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { type Relation, columnAt } from '../../core/relation';
import { didYouMean } from '../../core/suggest';
import { keepingMissingSql } from '../schema/convert';
import { layoutOf } from '../schema/layout';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { alignedByName } from './constraints';
import { withVectorCounted } from './keyed/compaction';
import { KeyValues } from './keyed/key-values';
import { END_AT } from './keyed/period';
import { type Sequence, lastOfEachKeySql, replacesSql } from './keyed/sequence';
import { RunWriter } from './keyed/sorted-runs';
import { type MergeClause, SOURCE, prepareMerge } from './merge';
import { PendingWrite } from './pending-write';
import { TARGET } from './row-edits';
import { writableSnapshot } from './transaction';
import { type SchemaOptions, metadataFor } from './write';

export interface UpsertOptions extends SchemaOptions {
  /** NULL keys match each other. With no keys, the table holds one row. */
  readonly keys: readonly string[];
  /** A row replaces another only if this column is no lower. Without it, the later row wins. */
  readonly sequenceBy?: string;
  /** Keys whose rows are deleted, unless the write brings a row for them. It has the key's columns. */
  readonly clearedKeys?: Relation;
  /** Rows of the write that an earlier one brought. Only their `__END_AT` is set, so that what statements did to them lasts. */
  readonly repeatedRows?: Relation;
  /** In place of `sequenceBy`: a row replaces another only if it differs. */
  readonly skipsUnchanged?: boolean;
}

/** Where the table has a column that the rows must have too. */
function positionOf(name: string, table: Schema, given: Schema): number {
  if (findField(given, name)) return table.findIndex((column) => sameName(column.name, name));
  throw new StudioError('DELTA_COLUMN_NOT_FOUND', {
    message: `The rows have no column "${name}" to upsert by.${didYouMean(
      name,
      given.map((column) => column.name),
    )}`,
  });
}

function checkKeysAreStored(base: Snapshot, keys: readonly string[]): void {
  const newKey = keys.find((key) => !findField(base.schema, key));
  if (newKey === undefined || base.files.length === 0) return;
  throw new StudioError('DELTA_COLUMN_NOT_FOUND', {
    message: `The table's rows have no column "${newKey}" to be matched by, so each would be added a second time.`,
    fix: 'Give the key the name it has in the table, or do a full refresh of the hop.',
  });
}

function sequenceOf(
  table: Schema,
  given: Schema,
  { sequenceBy: name, timeZone = 'UTC' }: UpsertOptions,
): Sequence | undefined {
  if (name === undefined) return undefined;
  // BINARY is how a query asks for the order of the characters, also where the table holds them as text.
  const isText = findField(table, name)?.type.kind === 'string' && findField(given, name)?.type.kind !== 'binary';
  return { name, column: columnAt(positionOf(name, table, given)), isText, timeZone };
}

/** One row for each key, in the table's columns and then one that says `cleared`, `given` or `repeated`. */
function changesOf(
  schema: Schema,
  rows: Relation,
  keys: readonly number[],
  sequence: Sequence | undefined,
  options: UpsertOptions,
): Relation {
  const { clearedKeys, repeatedRows, timeZone = 'UTC' } = options;
  // Of a key's rows, the last in this order wins.
  const parts = Object.entries({ cleared: clearedKeys, given: rows, repeated: repeatedRows }).flatMap(([role, part]) =>
    part
      ? [`SELECT *, '${role}' AS ${columnAt(schema.length)} FROM (${alignedByName(part, schema, timeZone).sql})`]
      : [],
  );
  return {
    sql: lastOfEachKeySql(parts.join(' UNION ALL '), keys.map(columnAt), sequence),
    schema: [...schema, field('role', STRING)],
  };
}

function clausesOf(
  schema: Schema,
  given: Schema,
  sequence: Sequence | undefined,
  options: UpsertOptions,
): MergeClause[] {
  const is = (role: string): string => `${SOURCE}.${columnAt(schema.length)} = '${role}'`;
  const inserted = schema.map(({ name }, position) => findField(given, name) && `${SOURCE}.${columnAt(position)}`);
  const updated = schema.map(({ name, type }, position) => {
    const [column, givenType] = [columnAt(position), findField(given, name)?.type];
    return givenType && keepingMissingSql(`${SOURCE}.${column}`, givenType, type, `${TARGET}.${column}`);
  });
  const differences = updated.flatMap((value, position) =>
    value ? [`((${value}) IS DISTINCT FROM ${TARGET}.${columnAt(position)})`] : [],
  );
  const replaces = options.skipsUnchanged
    ? differences.join(' OR ')
    : sequence && replacesSql(sequence, TARGET, SOURCE);
  const end = options.repeatedRows ? schema.findIndex(({ name }) => name === END_AT) : -1;
  const ending: MergeClause = {
    when: 'matched',
    condition: `${is('repeated')} AND ${SOURCE}.${columnAt(end)} IS DISTINCT FROM ${TARGET}.${columnAt(end)}`,
    assignments: inserted.map((value, position) => (position === end ? value : undefined)),
  };
  return [
    { when: 'matched', condition: is('cleared') },
    { when: 'matched', condition: `${is('given')} AND (${replaces ?? 'true'})`, assignments: updated },
    ...(end >= 0 ? [ending] : []),
    { when: 'notMatched', condition: is('given'), assignments: inserted },
  ];
}

/**
 * The first step of writing rows by key: a row replaces the one with its key, or is added. It reads only the files whose
 * statistics admit a key, and touches only those in which a row changes.
 */
export async function prepareUpsert(table: DeltaTable, rows: Relation, options: UpsertOptions): Promise<PendingWrite> {
  const { timeZone, signal } = options;
  const base = await writableSnapshot(table);
  const metadata = metadataFor(base, rows.schema, options);
  const layout = layoutOf(metadata);
  const { schema } = layout;
  const keys = options.keys.map((key) => positionOf(key, schema, rows.schema));
  checkKeysAreStored(base, options.keys);
  const sequence = sequenceOf(schema, rows.schema, options);
  const source = await table.compute.materialize(changesOf(schema, rows, keys, sequence, options), signal);
  try {
    const values = await KeyValues.of(table.compute, source, keys, signal);
    const sameKey = keys.map(columnAt).map((key) => `${TARGET}.${key} IS NOT DISTINCT FROM ${SOURCE}.${key}`);
    const writer = new RunWriter(table, base, keys, signal);
    const { pending } = await prepareMerge(
      {
        table,
        base,
        metadata,
        timeZone,
        signal,
        mayBeEdited: values.fileTest(layout),
        writeRows: (...edited) => writer.writeEdited(...edited),
      },
      {
        source,
        on: [...sameKey, ...values.rowConditions(TARGET)].join(' AND ') || 'true',
        clauses: clausesOf(schema, rows.schema, sequence, options),
      },
    );
    const { change, numRows } = pending;
    return new PendingWrite(table, { ...change, readded: change.readded?.map(withVectorCounted) }, numRows);
  } finally {
    await source.drop();
  }
}
