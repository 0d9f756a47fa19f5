// The same hops as bare DuckDB statements writing Parquet, with no log, checkpoint or checks: floor.cjs FOLDER.
const { existsSync, mkdirSync, readFileSync } = require('node:fs');
const { DuckDBInstance } = require('@duckdb/node-api');

const ENROLLMENTS = `{enroll_id: 'VARCHAR', enroll_timestamp: 'BIGINT', student_id: 'VARCHAR', quantity: 'BIGINT', total: 'DOUBLE',
  courses: 'STRUCT(course_id VARCHAR, discount_percent BIGINT, subtotal DOUBLE)[]'}`;

const SCHOOL = `SET TimeZone = 'UTC';
  COPY (SELECT * EXCLUDE (filename), now() AS arrival_time, filename AS source_file
    FROM read_json('landing/enrollments/*.json', filename = true, ignore_errors = true, columns = ${ENROLLMENTS})) TO 'out/bronze.parquet';
  COPY (SELECT enroll_id, quantity, student_id, email, to_timestamp(enroll_timestamp) AS formatted_timestamp, courses
    FROM 'out/bronze.parquet' JOIN read_json('landing/students/*.json') USING (student_id) WHERE quantity > 0) TO 'out/silver.parquet';
  COPY (SELECT student_id, email, date_trunc('day', formatted_timestamp::TIMESTAMP) AS day, sum(quantity)::BIGINT AS courses_counts
    FROM 'out/silver.parquet' GROUP BY ALL) TO 'out/gold.parquet'`;

function sales({ format, types }) {
  const columns = Object.entries(types).map(([name, type]) => `${name}: '${type}'`);
  const options = format === 'csv' ? `, auto_detect = false, header = true, columns = {${columns.join()}}` : '';
  return `COPY (FROM read_${format}('landing/sales/*'${options})) TO 'out/bronze.parquet';
    COPY (SELECT shop, sum(quantity * price) AS total FROM 'out/bronze.parquet' GROUP BY shop) TO 'out/gold.parquet'`;
}

async function main() {
  process.chdir(process.argv[2]);
  mkdirSync('out');
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(existsSync('sales.json') ? sales(JSON.parse(readFileSync('sales.json', 'utf8'))) : SCHOOL);
}

void main();
