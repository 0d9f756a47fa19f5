import { ResultStore } from '../../compute/results/result-store';
import { STRING, type Schema, field } from '../../core/data-type';
import { type Relation, columnAt, selectList, unionAll } from '../../core/relation';
import { type DeltaTable, diffVersions } from '../../delta';
import type { CallInput, ChangeKind, TableChanges } from '../contract';

function withChangeColumn(schema: Schema): Schema {
  return [field('change', STRING, false), ...schema];
}

function marked({ sql, schema }: Relation, kind: ChangeKind): Relation {
  const columns = schema.map((_, index) => `changes.${columnAt(index)}`);
  return {
    sql: `SELECT ${selectList([`'${kind}'`, ...columns])} FROM (${sql}) AS changes`,
    schema: withChangeColumn(schema),
  };
}

/** Each changed row as two: what it was, and under that what it is. */
function beforeAndAfter({ sql }: Relation, schema: Schema): Relation {
  const pairs = schema.map(
    (_, index) => `unnest([pairs.${columnAt(index)}, pairs.${columnAt(schema.length + index)}])`,
  );
  return {
    sql: `SELECT ${selectList(["unnest(['before', 'after'])", ...pairs])} FROM (${sql}) AS pairs`,
    schema: withChangeColumn(schema),
  };
}

export async function tableChanges(
  table: DeltaTable,
  { from, to, keys }: CallInput<'tableChanges'>,
  signal: AbortSignal,
): Promise<TableChanges> {
  const results = ResultStore.of(table.compute);
  if (from < 0) {
    const result = await results.hold(marked(await (await table.snapshot({ version: to })).scan(), 'added'), signal);
    return { result, numAdded: result.numRows, numRemoved: 0, numChanged: 0, keys: [] };
  }
  const diff = await diffVersions(table, from, to, { keys, signal });
  try {
    const parts = [
      beforeAndAfter(diff.changed, diff.schema),
      marked(diff.removed, 'removed'),
      marked(diff.added, 'added'),
    ];
    const result = await results.hold(unionAll(withChangeColumn(diff.schema), parts), signal);
    const { added, removed, changed } = diff.counts;
    return { result, numAdded: added, numRemoved: removed, numChanged: changed, keys: diff.keys };
  } finally {
    await diff.drop();
  }
}
