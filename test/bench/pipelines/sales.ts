// A table of sales in several formats, loaded into bronze and added up by shop in gold.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from '../../../engine/core/duck-sql';

const FILE_KINDS = {
  csv: { format: 'csv', copy: 'FORMAT csv', given: { header: 'true' } },
  'csv.gz': { format: 'csv', copy: 'FORMAT csv, COMPRESSION gzip', given: { header: 'true', compression: 'gzip' } },
  parquet: { format: 'parquet', copy: 'FORMAT parquet', given: {} },
};

const draw = (salt: number, limit: number) => `(hash(id * 211 + ${salt}) % ${limit})::INTEGER`;

/** Each has a name, a type that Spark and DuckDB both know, and its value. The comma in `item` makes CSV quote it. */
const SALE = [
  ['id', 'INT', 'id::INTEGER'],
  ['day', 'DATE', `DATE '2024-01-01' + ${draw(1, 366)}`],
  ['shop', 'STRING', `'shop' || ${draw(2, 50)}`],
  ['item', 'STRING', `'Item ' || ${draw(3, 1000)} || ', boxed'`],
  ['quantity', 'INT', `1 + ${draw(4, 9)}`],
  ['price', 'DOUBLE', `${draw(5, 10_000)} / 100`],
];

function furtherColumn(position: number) {
  const number = draw(position, 10_000);
  const [type, value] = [
    ['INT', number],
    ['DOUBLE', `${number} / 100`],
    ['STRING', `'code' || ${number}`],
  ][position % 3]!;
  return [`c${position}`, type!, value!];
}

export async function makeSales(
  folder: string,
  kind: keyof typeof FILE_KINDS,
  { numFiles = 100, rowsPerFile = 10_000, numColumns = SALE.length } = {},
) {
  const { format, copy, given } = FILE_KINDS[kind];
  const columns = Array.from({ length: numColumns }, (_, position) => SALE[position] ?? furtherColumn(position));
  const zone = join(folder, 'landing', 'sales');
  mkdirSync(zone, { recursive: true });
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  for (let number = 0; number < numFiles; number++) {
    const path = join(zone, `${String(number).padStart(6, '0')}.${kind}`);
    await connection.run(`COPY (SELECT ${columns.map(([name, , value]) => `${value} AS ${name}`).join()}
      FROM range(${number * rowsPerFile}, ${(number + 1) * rowsPerFile}) AS rows(id)) TO ${quoteText(path)} (${copy})`);
  }
  instance.closeSync();
  const options = format === 'csv' ? { 'cloudFiles.inferColumnTypes': 'true' } : {};
  const total = 'SELECT shop, sum(quantity * price) AS total FROM STREAM bronze.sales GROUP BY shop';
  const pipeline = {
    formatVersion: 1,
    zones: { sales: { path: 'landing/sales', format, options } },
    streams: {
      to_bronze: { sql: 'SELECT * FROM STREAM sales', table: 'bronze.sales' },
      to_gold: { sql: total, table: 'gold.totals', outputMode: 'complete' },
    },
  };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
  // The others are given the schema.
  const types = Object.fromEntries(columns.map(([name, type]) => [name, type]));
  writeFileSync(join(folder, 'sales.json'), JSON.stringify({ format, types, options: given }));
  return folder;
}
