import { expect, test } from 'vitest';
import { TERMS, type Term } from '../../engine/insight/balance/types';
import type { StreamConfig } from '../../engine/pipeline/model/pipeline-schema';
import { balanced, rowsBehind } from '../support/balance';
import { scenario } from '../support/lake';

const at = (minute: number) => `2024-01-01T10:${String(minute).padStart(2, '0')}:00Z`;
const row = (id: number, k: string | null, minute: number | null, items: number[] | null = [1]) => ({
  id,
  k,
  t: minute === null ? null : at(minute),
  items,
});

/** Row 2 comes again in each later file. With a delay of 5 minutes, the third file's rows 2 and 8 are late. */
const FILES = [
  [row(1, 'a', 0, [1, 2, 3]), row(2, 'b', 1), row(3, 'a', 2, []), row(4, 'c', 11, null)],
  [row(2, 'b', 1), row(5, 'a', 12, [1, 2]), row(6, null, 30)],
  [row(7, 'b', 31), row(8, 'a', 3), row(2, 'b', 1), row(9, 'd', null)],
];
const OTHERS = [
  [row(21, 'a', 1), row(22, 'a', 3), row(23, 'x', 11)],
  [row(24, 'c', 13), row(25, 'y', 30)],
  [row(26, 'b', 33), row(27, 'b', 34)],
];
const SCHEMA = 'id INT, k STRING, t TIMESTAMP, items ARRAY<INT>';
const MARKED = 'STREAM z WATERMARK t DELAY OF INTERVAL 5 MINUTES';
const twoStreams = (type: string, columns = 'l.id, r.id AS other') =>
  `SELECT ${columns} FROM ${MARKED} AS l ${type} JOIN STREAM y WATERMARK t DELAY OF INTERVAL 5 MINUTES AS r
   ON l.k = r.k AND r.t BETWEEN l.t AND l.t + INTERVAL 3 MINUTES`;

type Case = [name: string, hop: Omit<StreamConfig, 'table'>, terms: Partial<Record<Term, number>>];

const drop = (name: string, condition: string) => ({ name, condition, onViolation: 'drop' as const });

// prettier-ignore
const CASES: Case[] = [
  ['a copy', { sql: 'SELECT * FROM STREAM z' }, { read: 11, written: 11 }],
  ['a filter, which NULL fails', { sql: "SELECT * FROM STREAM z WHERE k <> 'a'" }, { read: 11, written: 6, filtered: 5 }],
  ['a filter that guards a cast', { sql: "SELECT id FROM STREAM z WHERE k IS NULL AND CAST(k AS INT) IS NULL" }, { read: 11, written: 1, filtered: 10 }],
  ['a filter by a subquery', { sql: 'SELECT id FROM STREAM z WHERE k IN (SELECT k FROM lookup)' }, { read: 11, written: 8, filtered: 3 }],
  ['an inner lookup', { sql: 'SELECT id, name FROM STREAM z JOIN lookup USING (k)' }, { read: 11, added: 4, written: 12, unmatched: 3 }],
  ['a lookup on the left', { sql: 'SELECT id, name FROM lookup JOIN STREAM z USING (k) WHERE id > 1' }, { read: 11, added: 4, written: 10, filtered: 2, unmatched: 3 }],
  ['a left lookup', { sql: 'SELECT id, name FROM STREAM z LEFT JOIN lookup USING (k)' }, { read: 11, added: 4, written: 15 }],
  ['a semi join', { sql: 'SELECT id FROM STREAM z SEMI JOIN lookup USING (k)' }, { read: 11, written: 8, unmatched: 3 }],
  ['an anti join', { sql: 'SELECT id FROM STREAM z ANTI JOIN lookup USING (k)' }, { read: 11, written: 3, filtered: 8 }],
  ['a lateral join', { sql: 'SELECT id, name FROM STREAM z AS s, LATERAL (SELECT name FROM lookup l WHERE l.k = s.k)' }, { read: 11, added: 4, written: 12, unmatched: 3 }],
  ['explode', { sql: 'SELECT id, explode(items) AS item FROM STREAM z' }, { read: 11, added: 3, written: 12, filtered: 2 }],
  ['explode_outer', { sql: 'SELECT id, explode_outer(items) AS item FROM STREAM z' }, { read: 11, added: 3, written: 14 }],
  ['a union', { sql: "SELECT id FROM STREAM z WHERE k = 'a' UNION ALL SELECT id FROM STREAM y" }, { read: 18, written: 11, filtered: 7 }],
  ['a stream that is used twice', { sql: 'WITH s AS (SELECT id FROM STREAM z) SELECT * FROM s UNION ALL SELECT * FROM s WHERE id < 3' }, { read: 11, added: 11, written: 15, filtered: 7 }],
  ['a limit', { sql: 'SELECT id FROM STREAM z LIMIT 6' }, { read: 11, written: 6, filtered: 5 }],
  ['dropDuplicates', { sql: 'SELECT * FROM STREAM z', dropDuplicates: { columns: [] } }, { read: 11, written: 9, duplicate: 2 }],
  ['dropDuplicates under a watermark', { sql: `SELECT * FROM ${MARKED}`, dropDuplicates: { columns: ['id', 't'] } }, { read: 11, written: 8, late: 3 }],
  ['dropDuplicates within a watermark', { sql: `SELECT * FROM ${MARKED}`, dropDuplicates: { columns: ['k'], withinWatermark: true } }, { read: 11, written: 7, duplicate: 1, late: 3 }],
  ['DISTINCT', { sql: 'SELECT DISTINCT k FROM STREAM z', outputMode: 'update' }, { read: 11, written: 5, duplicate: 6 }],
  ['expectations that a row fails twice', { sql: 'SELECT id, k FROM STREAM z', expectations: [drop('big', 'id > 2'), drop('not b', "k <> 'b'"), { name: 'warns', condition: 'id < 0' }] }, { read: 11, written: 5, rejected: 6 }],
  ['failed casts', { sql: "SELECT CAST(coalesce(k, '1') AS INT) AS n FROM STREAM z", failedCasts: 'setAside' }, { read: 11, written: 1, rejected: 10 }],
  ['an upsert', { sql: 'SELECT id, k FROM STREAM z WHERE id <> 4', upsert: { keys: ['k'], sequenceBy: 'id' } }, { read: 11, written: 4, filtered: 1, folded: 6 }],
  ['complete mode', { sql: 'SELECT k, count(*) AS n FROM STREAM z GROUP BY k', outputMode: 'complete' }, { read: 11, written: 5, folded: 6 }],
  ['one total', { sql: 'SELECT count(*) AS n FROM STREAM z WHERE id > 4', outputMode: 'complete' }, { read: 11, added: 1, written: 1, filtered: 6, folded: 5 }],
  ['the top of a complete result', { sql: 'SELECT k, count(*) AS n FROM STREAM z GROUP BY k ORDER BY n DESC LIMIT 2', outputMode: 'complete' }, { read: 11, written: 2, filtered: 3, folded: 6 }],
  ['a rollup', { sql: 'SELECT k, count(*) AS n FROM STREAM z GROUP BY ROLLUP (k)', outputMode: 'complete' }, { read: 11, added: 11, written: 6, folded: 16 }],
  ['groups that stop passing HAVING', { sql: 'SELECT k, count(*) AS n FROM STREAM z GROUP BY k HAVING n < 3', outputMode: 'update' }, { read: 11, written: 3, filtered: 2, folded: 6 }],
  ['groups that come to pass an expectation', { sql: 'SELECT k, count(*) AS n FROM STREAM z GROUP BY k', outputMode: 'update', expectations: [drop('many', 'n > 2')] }, { read: 11, written: 2, rejected: 3, folded: 6 }],
  ['windows in update mode', { sql: `SELECT window, count(*) AS n FROM ${MARKED} GROUP BY window(t, '10 minutes')`, outputMode: 'update' }, { read: 11, written: 3, filtered: 1, late: 2, folded: 5 }],
  ['windows in append mode', { sql: `SELECT window, count(*) AS n FROM ${MARKED} GROUP BY window(t, '10 minutes')` }, { read: 11, written: 2, filtered: 1, late: 2, folded: 5, inState: 1 }],
  ['sliding windows', { sql: `SELECT window, count(*) AS n FROM ${MARKED} GROUP BY window(t, '10 minutes', '5 minutes')` }, { read: 11, added: 10, written: 4, filtered: 1, late: 5, folded: 9, inState: 2 }],
  ['sessions', { sql: `SELECT k, count(*) AS n FROM ${MARKED} GROUP BY k, session_window(t, '10 minutes')` }, { read: 11, written: 3, filtered: 1, late: 2, folded: 3, inState: 2 }],
  ['an inner join of streams', { sql: twoStreams('') }, { read: 18, added: 2, written: 6, unmatched: 4, late: 3, folded: 5, inState: 2 }],
  ['a left join of streams', { sql: twoStreams('LEFT') }, { read: 18, added: 2, written: 8, unmatched: 1, late: 3, folded: 5, inState: 3 }],
  ['a full join of streams', { sql: twoStreams('FULL') }, { read: 18, added: 2, written: 9, late: 3, folded: 5, inState: 3 }],
  ['a semi join of streams', { sql: twoStreams('SEMI', 'l.id') }, { read: 18, written: 4, unmatched: 4, late: 3, folded: 5, inState: 2 }],
  ['a materialized view', { sql: 'SELECT name, count(*) AS n FROM z JOIN lookup USING (k) WHERE id > 1 GROUP BY name' }, { read: 11, added: 4, written: 3, filtered: 2, unmatched: 3, folded: 7 }],
  ['a view with a full join', { sql: 'SELECT DISTINCT name FROM z FULL JOIN lookup USING (k)' }, { read: 11, added: 5, written: 5, duplicate: 11 }],
  ['a view with EXCEPT', { sql: 'SELECT k FROM z EXCEPT SELECT k FROM lookup' }, { read: 11, written: 3, filtered: 2, duplicate: 6 }],
  ['a view with a cube', { sql: 'SELECT k, count(*) AS n FROM z GROUP BY CUBE (k)' }, { read: 11, added: 11, written: 6, folded: 16 }],
];

test.each(CASES)('the balance of %s', async (_name, hop, terms) => {
  const zone = (path: string) => ({ path, format: 'json', schema: SCHEMA });
  const lake = await scenario({
    zones: { z: zone('landing/z'), y: zone('landing/y') },
    streams: { s: { ...hop, table: 't' } },
  });
  await lake.query("CREATE TABLE lookup AS VALUES ('a', 'A1'), ('a', 'A2'), ('b', 'B'), ('z', 'Z') AS rows(k, name)");
  for (const [index, rows] of FILES.entries()) {
    lake.drop(`z/${index}.json`, rows);
    lake.drop(`y/${index}.json`, OTHERS[index]);
    await lake.run();
  }
  const { workspace } = await lake.reopen();
  expect(await balanced(workspace, 's')).toEqual(terms);
  expect(await lake.rows('SELECT count(*) FROM t')).toEqual([[terms.written]]);
  for (const term of TERMS.filter((one) => one in terms && one !== 'read'))
    expect(await rowsBehind(workspace, 's', term), term).toHaveLength(terms[term]!);

  // Two ranges that make up the whole have its numbers between them. A view has only those of its last batch.
  const [early, late] = [
    await balanced(workspace, 's', { toBatch: 1 }),
    await balanced(workspace, 's', { fromBatch: 2 }),
  ];
  const earlier = hop.sql.includes('STREAM') ? early : {};
  for (const term of TERMS) expect((earlier[term] ?? 0) + (late[term] ?? 0), term).toBe(terms[term] ?? 0);
});
