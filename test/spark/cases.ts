// Pipelines that between them use all that an export has to carry over.
import { encode } from 'iconv-lite';
import { gzipSync } from 'node:zlib';
import { fromSteps } from '../../engine/editing/authoring/hop-steps';
import type { PipelineDraft } from '../support/driver';
import { RISING } from '../support/sequences';

export interface ExportCase {
  readonly pipeline: PipelineDraft;
  /** By their paths in the workspace, oldest first. */
  readonly files: Readonly<Record<string, string | Uint8Array>>;
}

const lines = (...rows: unknown[]) =>
  rows.map((row) => (typeof row === 'string' ? row : JSON.stringify(row))).join('\n');
const at = (minute: number) => `2024-05-01T10:${String(minute).padStart(2, '0')}:00Z`;
const copyOf = (zone: string) => ({
  sql: `SELECT *, _metadata.file_name AS file FROM STREAM ${zone}`,
  table: zone,
  options: { mergeSchema: 'true' },
});
const typed = { 'cloudFiles.inferColumnTypes': 'true' };

function copies(zones: NonNullable<PipelineDraft['zones']>): PipelineDraft {
  return { zones, streams: Object.fromEntries(Object.keys(zones).map((zone) => [`load_${zone}`, copyOf(zone)])) };
}

const events = {
  path: 'landing/events',
  format: 'json',
  schema: 'id INT, k STRING, v STRING, ts TIMESTAMP, doc STRING',
} as const;
const eventFiles = {
  'landing/events/0.json': lines(
    { id: 1, k: 'a', v: '1', ts: at(0), doc: '{"Address":{"city":"Oslo"},"pets":["cat","dog"],"age":"31"}' },
    { id: 2, k: 'b', v: 'x', ts: at(1), doc: '{"address":{"City":"Rome"},"pets":[],"age":"old"}' },
    { id: 2, k: 'b', v: '5', ts: at(1) },
    { id: 3, k: null, v: '-2', ts: at(12) },
  ),
  'landing/events/1.json': lines(
    { id: 1, k: 'c', v: '7', ts: at(40), doc: 'not json, and long enough to make this the larger file'.repeat(9) },
    { id: 4, k: 'a', v: '2', ts: at(41) },
  ),
};

export const AWKWARD = `it's "a" \\n\\ """ {x} \${y}\n# COMMAND ----------\n%s`;
const awkwardText = `'${AWKWARD.replace(/[\\']/g, '\\$&')}'`;
const awkwardFolder = `a 'b' "c" \\d {e}\nf %20`;

function newestName(table: string, newest: { by?: string }) {
  const keys = [{ left: 'k', right: 'k' }];
  const join = { step: 'join', with: 'names', type: 'left', keys, columns: [{ name: 'name' }], newest } as const;
  return { table, ...fromSteps([{ step: 'read', from: 'events' }, join]) };
}

export const CASES: Readonly<Record<string, ExportCase>> = {
  'the newest partner of each key': {
    pipeline: {
      zones: { events, names: { path: 'landing/names', format: 'csv', schema: 'k STRING, name STRING, day INT' } },
      streams: { by_file: newestName('by_file', {}), by_day: newestName('by_day', { by: 'day' }) },
    },
    files: {
      ...eventFiles,
      'landing/names/0.csv': 'k,name,day\na,Ann,2\nb,Bo,1\n',
      'landing/names/1.csv': 'k,name,day\na,Anna,1\n',
    },
  },
  'rescued JSON': {
    pipeline: copies({
      given: {
        path: 'landing/j',
        format: 'json',
        schema:
          'id INT, price DECIMAL(6,2), at TIMESTAMP, tags ARRAY<INT>, who STRUCT<name: STRING, age: INT>, raw STRING',
        options: { rescuedDataColumn: '_rescued_data' },
      },
      strings: { path: 'landing/j', format: 'json' },
      dropping: {
        path: 'landing/j',
        format: 'json',
        schema: 'id INT, at TIMESTAMP',
        options: { mode: 'DROPMALFORMED' },
      },
      documents: { path: 'landing/d', format: 'json', options: typed },
    }),
    files: {
      'landing/j/a.json': lines(
        { id: 1, price: 2.5, at: at(0), tags: [1, 2], who: { name: 'Ann', age: 3 }, raw: 'x' },
        {
          ID: 2,
          price: 'cheap',
          at: 'soon',
          tags: [1, 'two'],
          who: { Name: 'Bo', age: 'old', pet: 'cat' },
          more: { a: [1, null] },
        },
        '{"id": 3.5, "raw": {"a": 1.50,  "b": "é"}, "at": 1714557600, "price": null}',
        '{"id": 4, broken',
        '',
        "{'id': 5, 'raw': 1.50}",
        '{"id": 6} {"id": 7}',
        '{}',
        '{"id": "9", "tags": [2.0, 1e1], "who": {"age": "007"}, "none": {"at all": [{}]}}',
      ),
      'landing/j/b.json.gz': gzipSync(lines({ id: 8, at: '25/12/2024 10:30' })),
      'landing/d/year=2024/a.json': JSON.stringify([{ n: 1, s: { x: 1.5 } }, { n: 2 }], null, 2),
      'landing/d/year=2025/b.json': Buffer.from(`\ufeff${lines({ n: 3, late: true })}`, 'utf16le'),
    },
  },
  XML: {
    pipeline: copies({
      orders: { path: 'landing/x', format: 'xml', options: { ...typed, rowTag: 'order', attributePrefix: 'at_' } },
    }),
    files: {
      'landing/x/a.xml':
        '<all><order id="1"><day>2024-01-02</day><item n="2">pen</item><item n="1">ink</item></order></all>',
      'landing/x/b.xml': Buffer.from(
        '<?xml version="1.0" encoding="ISO-8859-1"?><order id="2"><item n="3">Öl</item></order>',
        'latin1',
      ),
    },
  },
  'detected CSV': {
    pipeline: copies({
      mixed: {
        path: 'landing/m',
        format: 'csv',
        schema: 'item STRING, price DOUBLE, day DATE, qty INT',
        options: { rescuedDataColumn: 'rest', encoding: 'windows-1252' },
      },
      inferred: { path: 'landing/i', format: 'csv', options: typed },
      plain: { path: 'landing/p', format: 'csv', schema: 'item STRING, qty INT' },
      headless: { path: 'landing/h', format: 'csv' },
      pandas: { path: 'landing/d', format: 'csv', schema: 'item STRING, qty INT' },
      czech: {
        path: 'landing/c',
        format: 'csv',
        schema: 'item STRING, price DOUBLE, day DATE',
        options: { encoding: 'windows-1250' },
      },
    }),
    files: {
      'landing/m/a.csv':
        'item,price,day,qty\n"pen, ""blue""",1.5,2024-01-02,3\n"two\nlines",x,2024-01-03,4\nshort,2\nlong,1,2024-01-04,5,more\n',
      'landing/m/b.csv': Buffer.from(
        'Monthly report\r\n\r\nQty;Item;Price;Day;Note\r\n7;Käse;1.234,5;25.12.2024;n\r\n;;;;\r\n8;Öl;2,5;01.02.2024;\r\n',
        'latin1',
      ),
      'landing/i/a.csv': 'Order Id\tTotal (net)\tWhen\n1\t2.5\t2024-01-02 10:00:00\n',
      'landing/i/b.csv': 'Order Id\tTotal (net)\tWhen\tNew\n2\t3\t2024-01-03 10:00:00\ttrue\n',
      'landing/p/a.csv': 'Item;Qty\r\n"a;""b""\nc";1\r\n;2\r\n',
      'landing/h/a.csv': '1,2.5\n2,3.5\n',
      'landing/d/a.csv': 'item,qty\npen,1001.0\nink,\nnib,(2.0)\n',
      'landing/c/a.csv': encode(
        'item;price;day;\nčaj;1.234,50;45366;\nřízek;2,5;45367;\nTotal;1.237,00;;\n',
        'windows-1250',
      ),
      'landing/c/b.csv': 'item;price;day\nžito;1.500;2024-01-02\n',
    },
  },
  'Databricks SQL, views and materialized views': {
    pipeline: {
      timeZone: 'Asia/Tokyo',
      zones: { events },
      views: { positive: { sql: 'SELECT * FROM events WHERE v?::int > 0' } },
      streams: {
        paths: {
          table: 'bronze.paths',
          sql: "SELECT *, doc:address.city, doc:['pets'][1] AS pet, doc:age?::int AS age, iff(id > 1, 'y', 'n'), hour(ts) AS h, input_file_name() AS file FROM STREAM positive",
        },
        files: {
          table: 'delta.`elsewhere/files`',
          sql: "WITH f AS (SELECT id FROM STREAM read_files('landing/events/*.json', format => 'json')) SELECT *, input_file_name() AS file FROM f |> DEDUPLICATE BY (id, file) |> WHERE id > 1",
        },
        newest: {
          table: 'gold.newest',
          sql: 'SELECT bronze.paths.id, upper(k) AS big, ts FROM bronze.paths QUALIFY row_number() OVER (PARTITION BY big ORDER BY ts DESC) = 1 ORDER BY paths.ts LIMIT 2',
        },
      },
    },
    files: eventFiles,
  },
  'upserts, updates and rules': {
    pipeline: {
      zones: { events: { ...events, options: { cleanSource: 'off' } } },
      tables: {
        checked: {
          schema: 'id BIGINT NOT NULL, n INT, k STRING',
          partitionBy: ['k'],
          constraints: { known: "k <> 'z'" },
          comment: "It's checked",
        },
      },
      streams: {
        last: { sql: 'SELECT * FROM STREAM events', table: 'last', upsert: { keys: ['id'] } },
        sequenced: {
          sql: "SELECT k, v, id FROM STREAM events WITH ('maxFilesPerTrigger' = '1')",
          table: 'sequenced',
          upsert: { keys: ['k'], sequenceBy: 'id' },
        },
        counts: {
          sql: "SELECT window(t, '10 minutes') AS w, k, count(*) AS n, collect_list(id) AS ids FROM STREAM(events) WITH ('maxFilesPerTrigger' = '1') WATERMARK ts + INTERVAL 1 HOUR AS t DELAY OF INTERVAL 90 SECONDS e GROUP BY 1, 2",
          table: 'counts',
          outputMode: 'update',
        },
        checked: {
          sql: 'SELECT id, CAST(v AS INT) AS n, k FROM STREAM events',
          table: 'checked',
          failedCasts: 'setAside',
          expectations: [
            { name: 'positive', condition: 'n > 0', onViolation: 'drop' },
            { name: 'small', condition: 'n < 6' },
            { name: 'has id', condition: 'id IS NOT NULL', onViolation: 'fail' },
          ],
        },
      },
    },
    files: eventFiles,
  },
  'a sequence in text': {
    pipeline: {
      zones: {
        z: { path: 'landing/z', format: 'json', schema: 'k STRING, seq STRING', options: { maxFilesPerTrigger: '1' } },
      },
      streams: { last: { sql: 'SELECT * FROM STREAM z', table: 'last', upsert: { keys: ['k'], sequenceBy: 'seq' } } },
    },
    files: {
      'landing/z/0.json': lines(
        ...RISING.flatMap(([low, high], k) => [
          { k: `together ${k}`, seq: high },
          { k: `together ${k}`, seq: low },
          { k: `rises ${k}`, seq: low },
          { k: `falls ${k}`, seq: high },
        ]),
      ),
      'landing/z/1.json': lines(
        ...RISING.flatMap(([low, high], k) => [
          { k: `rises ${k}`, seq: high },
          { k: `falls ${k}`, seq: low },
        ]),
      ),
    },
  },
  variants: {
    pipeline: {
      zones: {
        whole: { path: 'landing/v', format: 'json', options: { singleVariantColumn: 'v' } },
        hinted: { path: 'landing/v', format: 'json', options: { 'cloudFiles.schemaHints': 'who VARIANT' } },
      },
      streams: {
        whole: { sql: 'SELECT * FROM STREAM whole', table: 'bronze.whole' },
        hinted: { sql: 'SELECT * FROM STREAM hinted', table: 'bronze.hinted' },
        parts: {
          sql: "SELECT v:id::int AS id, v:who.name::string, v:who['Name'] AS big, v:who.n?::decimal(38,25) AS n, v FROM STREAM bronze.whole",
          table: 'silver.parts',
          failedCasts: 'setAside',
          upsert: { keys: ['id'] },
          expectations: [{ name: 'small', condition: 'v:id::int < 4', onViolation: 'drop' }],
        },
        members: {
          sql: 'SELECT key, schema_of_variant_agg(value) AS shape FROM bronze.whole, LATERAL variant_explode(v:who) GROUP BY key',
          table: 'gold.members',
        },
      },
    },
    files: {
      'landing/v/a.json': lines(
        '{"id": 1, "who": {"name": "Ann", "Name": "ANN", "n": 0.1234567890123456789012345}}',
        { id: 2, who: null },
        { id: 3, who: { n: 'many' } },
        { id: 4, who: [1, 'two'] },
        { id: 'five' },
      ),
    },
  },
  'awkward text': {
    pipeline: {
      zones: {
        'class-é': {
          path: `landing/${awkwardFolder}`,
          format: 'csv',
          schema: '`a "b" \'c\' \\d` STRING, `x.y``z` INT',
          options: { nullValue: '\\"N\'', rescuedDataColumn: 'res"\\' },
        },
      },
      streams: {
        '1st-hop': {
          sql: `SELECT *, ${awkwardText} AS \`line\nbreak\` -- """\\\n, still a comment \\ \nFROM STREAM \`class-é\``,
          table: `delta.\`out/${awkwardFolder}\``,
          expectations: [{ name: AWKWARD, condition: `\`line\nbreak\` = ${awkwardText}`, onViolation: 'fail' }],
        },
        lambda: {
          sql: `SELECT * FROM STREAM delta.\`out/${awkwardFolder}\``,
          table: 'my schema.my-table',
          upsert: { keys: ['x.y`z'] },
        },
      },
    },
    files: { [`landing/${awkwardFolder}/a.csv`]: '"a ""b"" \'c\' \\d",x.y`z\nfirst,1\nsecond,two\n' },
  },
};
