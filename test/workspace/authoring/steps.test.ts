import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sparkText } from '../../../engine/core/ddl';
import { fromSteps, isEditedByHand, stepsOf } from '../../../engine/editing/authoring/hop-steps';
import { printName } from '../../../engine/editing/authoring/sql-text';
import type { Step } from '../../../engine/pipeline/model/step-schema';
import { compileSteps } from '../../../engine/editing/authoring/steps-query';
import { renameNode } from '../../../engine/editing/control/rename';
import { parsePipeline } from '../../../engine/pipeline/model/pipeline-file';
import { oneHop, scenario } from '../../support/lake';

const read: Step = { step: 'read', from: 'bronze.orders' };
const lines = (...parts: string[]) => parts.join('\n');

test('steps that can share a SELECT do', () => {
  const steps: Step[] = [
    read,
    { step: 'filter', condition: 'qty > 0' },
    { step: 'derive', name: 'day', expression: 'to_date(ts)' },
    { step: 'derive', name: 'amount', expression: 'qty * price' },
    { step: 'aggregate', by: ['day'], values: [{ function: 'sum', column: 'amount', as: 'revenue' }] },
  ];
  expect(compileSteps(steps)).toBe(
    lines(
      'SELECT',
      '  to_date(ts) AS day,',
      '  sum(qty * price) AS revenue',
      'FROM STREAM bronze.orders',
      'WHERE qty > 0',
      'GROUP BY to_date(ts)',
    ),
  );
});

test('a join names its sides, and a step on a computed column starts a common table', () => {
  const steps: Step[] = [
    read,
    {
      step: 'join',
      with: 'customers',
      type: 'left',
      keys: [{ left: 'who', right: 'id' }],
      columns: [{ name: 'city' }],
    },
    { step: 'filter', condition: "city <> 'Oslo'" },
    { step: 'cast', column: 'ts', type: 'TIMESTAMP' },
    { step: 'watermark', column: 'ts', delay: '10 minutes' },
    { step: 'aggregate', window: { column: 'ts', size: '1 hour' }, by: [], values: [{ function: 'count', as: 'n' }] },
  ];
  expect(compileSteps(steps)).toBe(
    lines(
      'WITH typed AS (',
      '  SELECT',
      '    o.* EXCEPT (ts),',
      '    c.city,',
      '    CAST(o.ts AS TIMESTAMP) AS ts',
      '  FROM STREAM bronze.orders AS o',
      '  LEFT JOIN customers AS c',
      '    ON o.who = c.id',
      "  WHERE c.city <> 'Oslo'",
      ')',
      'SELECT',
      '  window.start AS window_start,',
      '  window.end AS window_end,',
      '  count(*) AS n',
      'FROM typed',
      '  WATERMARK ts DELAY OF INTERVAL 10 MINUTES',
      "GROUP BY window(ts, '1 hour')",
    ),
  );
});

test('a watermarked window from steps runs in append mode', async () => {
  const steps: Step[] = [
    { step: 'read', from: 'z' },
    { step: 'derive', name: 'ts', expression: 'timestamp_seconds(at)' },
    { step: 'watermark', column: 'ts', delay: '1 minute' },
    { step: 'aggregate', window: { column: 'ts', size: '1 hour' }, by: [], values: [{ function: 'count', as: 'n' }] },
  ];
  const lake = await oneHop({ schema: 'at BIGINT' }, fromSteps(steps));
  lake.drop('z/a.json', [{ at: 10 }, { at: 20 }, { at: 7300 }]);
  await lake.run();
  expect(await lake.rows('t')).toEqual([['1970-01-01T00:00:00.000000Z', '1970-01-01T01:00:00.000000Z', 2]]);
});

const within = { left: 'at', right: 'at', before: '0 minutes', after: '5 minutes', delay: '1 minute' };
const paid = {
  step: 'join',
  with: 'payments',
  streamed: true,
  type: 'left',
  keys: [{ left: 'id', right: 'id' }],
  columns: [{ name: 'way' }],
  within,
} satisfies Step;

test('a time bound gives each stream one watermark', () => {
  expect(compileSteps([read, paid])).toBe(
    lines(
      'SELECT o.*, p.way',
      'FROM STREAM bronze.orders',
      '  WATERMARK at DELAY OF INTERVAL 1 MINUTE AS o',
      'LEFT JOIN STREAM payments',
      '  WATERMARK at DELAY OF INTERVAL 1 MINUTE AS p',
      '  ON o.id = p.id',
      '  AND p.at BETWEEN o.at AND o.at + INTERVAL 5 MINUTES',
    ),
  );
  const marked: Step = { step: 'watermark', column: 'at', delay: '1 hour' };
  for (const before of [[read, marked], [{ step: 'sql', query: compileSteps([read, marked]) } as const]])
    expect(compileSteps([...before, paid]).match(/DELAY OF INTERVAL 1 \w+/g)).toEqual([
      'DELAY OF INTERVAL 1 HOUR',
      'DELAY OF INTERVAL 1 MINUTE',
    ]);
});

test('a left join of two streams within a time bound gives up on partners, and forgets its rows', async () => {
  const steps: Step[] = [
    { step: 'read', from: 'orders' },
    { step: 'derive', name: 'at', expression: 'timestamp_seconds(minute * 60)' },
    { ...paid, within: { ...within, before: '2 minutes' } },
    { step: 'choose', columns: [{ name: 'id' }, { name: 'way' }] },
  ];
  const lake = await scenario({
    zones: {
      orders: { path: 'landing/orders', format: 'json', schema: 'id INT, minute INT' },
      payments: { path: 'landing/payments', format: 'json', schema: 'id INT, at TIMESTAMP, way STRING' },
    },
    streams: { s: { table: 't', ...fromSteps(steps) } },
  });
  const paidAtMinutes = [7, 8, 15, 16, 50];
  lake.drop(
    'orders/a.json',
    [10, 10, 10, 10, 50].map((minute, id) => ({ id, minute })),
  );
  lake.drop(
    'payments/a.json',
    paidAtMinutes.map((minute, id) => ({ id, at: new Date(minute * 60_000), way: 'card' })),
  );
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    [0, null],
    [1, 'card'],
    [2, 'card'],
    [3, null],
    [4, 'card'],
  ]);
  expect(lake.progress.at(-1)!.stateOperators[0].numRowsTotal).toBe(2);
});

type Columns = Record<string, 'number' | 'list' | 'struct'>;

/** A step that fits the columns, with what it means said naively over the view `v`, and the columns after it. */
function stepFor(columns: Columns, [kind, a, b, c]: number[], fresh: string): [Step, string, Columns] | undefined {
  const all = Object.keys(columns);
  const of = (wanted: string) => all.filter((name) => columns[name] === wanted);
  const numbers = of('number');
  if (numbers.length === 0) return undefined;
  const [x, y] = [numbers[a % numbers.length], numbers[b % numbers.length]];
  const [X, Y] = [printName(x), printName(y)];
  const but = (name: string) => all.filter((other) => other !== name);
  const select = (names: string[], ...more: string[]) =>
    `SELECT ${[...names.map((name) => `v.${printName(name)}`), ...more].join(', ')} FROM v`;
  const keep = (names: string[]) => Object.fromEntries(names.map((name) => [name, columns[name]]));
  const expression = [`${X} + ${Y}`, `CASE WHEN ${X} > 1 THEN ${Y} ELSE 0 END`, `${X} - 1 -- less`, '7'][c % 4];
  const [list, struct] = [of('list')[0], of('struct')[0]];
  switch (kind % 9) {
    case 0: {
      const condition = [`${X} > 1`, `${X} = 2 OR ${Y} = 1`, `${X} BETWEEN 1 AND 3 -- small`][c % 3];
      return [{ step: 'filter', condition }, `SELECT * FROM v WHERE ${condition}`, columns];
    }
    case 1:
      return [
        { step: 'derive', name: fresh, expression },
        select(all, `${expression}\nAS ${fresh}`),
        { ...columns, [fresh]: 'number' },
      ];
    case 2:
      return [
        { step: 'derive', name: x, expression, replaces: true },
        select(but(x), `${expression}\nAS ${X}`),
        columns,
      ];
    case 3:
      return [{ step: 'cast', column: x, type: 'DOUBLE' }, select(but(x), `CAST(${X} AS DOUBLE) AS ${X}`), columns];
    case 4: {
      if (x === y) return undefined;
      const rest = but(x).filter((name, index) => name !== y && (index + c) % 3 > 0);
      const swapped = [{ name: x, as: y }, { name: y, as: x }, ...rest.map((name) => ({ name }))];
      return [
        { step: 'choose', columns: swapped },
        select(rest, `${X} AS ${Y}`, `${Y} AS ${X}`),
        keep([x, y, ...rest]),
      ];
    }
    case 5: {
      const type = c % 2 ? 'left' : 'inner';
      return [
        { step: 'join', with: 'other', type, keys: [{ left: x, right: 'a' }], columns: [{ name: 'b', as: fresh }] },
        `${select(all, `other.b AS ${fresh}`)} ${type} JOIN other ON v.${X} = other.a`,
        { ...columns, [fresh]: 'number' },
      ];
    }
    case 6:
      if (!list) return undefined;
      return [
        { step: 'explode', column: list, as: fresh, outer: c % 2 === 0 },
        select(but(list), `${c % 2 === 0 ? 'explode_outer' : 'explode'}(${list}) AS ${fresh}`),
        { ...keep(but(list)), [fresh]: 'struct' },
      ];
    case 7:
      if (!struct) return undefined;
      return [
        { step: 'flatten', column: struct, fields: [{ name: 'a', as: fresh }] },
        select(but(struct), `${struct}.a AS ${fresh}`),
        { ...keep(but(struct)), [fresh]: 'number' },
      ];
    default:
      return [
        { step: 'aggregate', by: [x], values: [{ function: 'sum', column: y, as: fresh }] },
        `SELECT ${X}, sum(${Y}) AS ${fresh} FROM v GROUP BY ${X}`,
        { [x]: 'number', [fresh]: 'number' },
      ];
  }
}

test('any chain of steps gives the rows of running them one by one', async () => {
  const lake = await scenario();
  await lake.query(`
    CREATE TABLE start AS SELECT id % 4 AS a, nullif(id % 3, 0) AS b, id AS \`end\`, id % 2 AS \`x y\`,
      named_struct('a', id % 5) AS s, IF(id % 4 = 0, NULL, array(named_struct('a', id), named_struct('a', 2L))) AS l
      FROM range(9);
    CREATE TABLE other AS SELECT id % 3 AS a, id AS b FROM range(4)`);
  const byName = async (sql: string, names: string[]) =>
    lake.rows(`SELECT ${names.map(printName).join(', ')} FROM (${sql}\n)`);
  const choices = fc.array(fc.array(fc.nat(359), { minLength: 4, maxLength: 4 }), { minLength: 3, maxLength: 7 });
  await fc.assert(
    fc.asyncProperty(choices, async (chosen) => {
      let columns: Columns = { a: 'number', b: 'number', end: 'number', 'x y': 'number', s: 'struct', l: 'list' };
      let naive = 'SELECT * FROM start';
      const steps: Step[] = [{ step: 'read', from: 'start', whole: true }];
      for (const [index, choice] of chosen.entries()) {
        const made = stepFor(columns, choice, `n${index}`);
        if (!made) continue;
        steps.push(made[0]);
        naive = made[1].replace('FROM v', () => `FROM (${naive}\n) AS v`);
        columns = made[2];
      }
      const [sql, names] = [compileSteps(steps), Object.keys(columns)];
      expect((await lake.query(sql)).columns.map(({ name }) => name).sort(), sql).toEqual([...names].sort());
      expect(await byName(sql, names), sql).toEqual(await byName(naive, names));
    }),
    { seed: 7, numRuns: 80 },
  );
});

test("a user's names and values stay text", async () => {
  const [name, value] = ['from`; --', "it's \\ --\n'"];
  const query = `SELECT ${sparkText(value)} AS ${printName(name)}, 'a\nb' AS \`select\`; `;
  const sql = compileSteps([
    { step: 'sql', query },
    { step: 'filter', condition: `${printName(name)} = ${sparkText(value)}` },
    { step: 'choose', columns: [{ name, as: 'null' }, { name: 'select' }] },
  ]);
  expect(await (await scenario()).query(sql)).toMatchObject({
    columns: [{ name: 'null' }, {}],
    rows: [[value, 'a\nb']],
  });
});

test('SQL that was edited by hand wins over its steps, and further steps build on it', () => {
  const hop = fromSteps([read, { step: 'filter', condition: 'qty > 0' }]);
  expect(isEditedByHand(hop)).toBe(false);
  const edited = { ...hop, sql: hop.sql.replace('0', '5') };
  expect(isEditedByHand(edited)).toBe(true);
  expect(stepsOf(edited)).toEqual([{ step: 'sql', query: edited.sql }]);
  expect(compileSteps([...stepsOf(edited), { step: 'choose', columns: [{ name: 'qty' }] }])).toContain('qty > 5');
  expect(stepsOf({ sql: 'select *\nfrom stream bronze.orders' })).toEqual([read]);
});

test('another spelling of what the steps say is no edit, but a comment is', () => {
  const steps: Step[] = [
    read,
    { step: 'filter', condition: 'a != 1 and (b or c) -- mine' },
    { step: 'watermark', column: 'at', delay: '2 hours' },
    { step: 'filter', condition: 'd' },
  ];
  const sql = `with filtered as (select * from stream bronze.orders where (a != 1 and (b or c) -- mine
    )) select * from filtered watermark at delay of interval '2 hours' where d`;
  expect(isEditedByHand({ sql, steps })).toBe(false);
  expect(isEditedByHand({ sql: `${sql} -- why`, steps })).toBe(true);
});

test('a step that is half typed shows in the SQL, and a query written by hand keeps its comments', () => {
  const hop = fromSteps([
    { step: 'sql', query: "SELECT 'a\nb' -- two\nFROM t" },
    { step: 'filter', condition: 'qty >' },
  ]);
  expect(hop.sql).toBe(
    lines('WITH source AS (', "  SELECT 'a", "b' -- two", '  FROM t', ')', 'SELECT *', 'FROM source', 'WHERE (qty >)'),
  );
  expect(isEditedByHand(hop)).toBe(false);
});

test('renaming a zone keeps steps and SQL in step', async () => {
  const lake = await oneHop(
    {},
    fromSteps([
      { step: 'read', from: 'z' },
      { step: 'join', with: 'z', type: 'semi', keys: [{ left: 'a', right: 'b' }], columns: [] },
    ]),
  );
  await renameNode(lake.workspace, 'zone:z', 'new-files');
  const { s } = lake.workspace.pipeline.streams;
  expect(s.steps).toMatchObject([{ from: '`new-files`' }, { with: '`new-files`' }]);
  expect(isEditedByHand(s)).toBe(false);
});

test('malformed steps are refused with their place', () => {
  const parse = (steps: object[]) => () =>
    parsePipeline(JSON.stringify({ formatVersion: 1, streams: { s: { sql: '', table: 't', steps } } }));
  expect(parse([{ step: 'filter', condition: 'a' }])).toThrow('the first step is "read" or "sql"');
  expect(parse([read, { step: 'filter', conditon: 'a' }])).toThrow('Did you mean "condition"?');
  expect(parse([read, { step: 'sort' }])).toThrow(/steps\.1\.step must be "read" or/);
});
