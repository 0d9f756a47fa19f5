// What compiling a hop costs, as a share of running it on 1,000 rows: npx tsx test/bench/sql-compile.ts
import { emitPlan } from '../../engine/sql';
import { openSql } from '../sql/harness';

const HOPS = {
  bronze: 'SELECT *, current_timestamp() AS arrival_time, input_file_name() AS source_file FROM enrollments',
  silver: `SELECT enroll_id, quantity, student_id, email, courses,
    CAST(from_unixtime(enroll_timestamp, 'yyyy-MM-dd HH:mm:ss') AS TIMESTAMP) AS formatted_timestamp
    FROM enrollments JOIN students USING (student_id) WHERE quantity > 0`,
  gold: `SELECT student_id, date_trunc('DD', timestamp_seconds(enroll_timestamp)) AS day, sum(quantity) AS courses
    FROM enrollments GROUP BY student_id, day`,
};
const ROUNDS = 200;

async function medianMs(work: () => Promise<unknown>) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return times.sort((left, right) => left - right)[ROUNDS / 2]!;
}

async function main() {
  const sql = await openSql();
  await sql.addTable('students', "SELECT 'S' || id AS student_id, id || '@example.org' AS email FROM range(200)");
  await sql.addTable(
    'enrollments',
    `SELECT string(id) AS enroll_id, 1657520256 + id * 600 AS enroll_timestamp, 'S' || id % 200 AS student_id, id % 4 AS quantity,
      array(named_struct('course_id', 'C1', 'subtotal', 9.5D)) AS courses, named_struct('file_path', 'a.json') AS _metadata FROM range(1000)`,
    1,
  );
  const path = sql.compute.scratchPath('parquet');
  for (const [hop, query] of Object.entries(HOPS)) {
    const plan = await sql.plan(query);
    const relation = await emitPlan(plan, sql.environment);
    const runMs = await medianMs(() => sql.compute.run(`COPY (${relation.sql}) TO '${path}'`));
    const analyseMs = await medianMs(() => sql.plan(query));
    const emitMs = await medianMs(() => emitPlan(plan, sql.environment));
    const share = (ms: number) => `${ms.toFixed(2)} ms (${((100 * ms) / runMs).toFixed(1)}%)`;
    console.log(
      `${hop}: run ${runMs.toFixed(1)} ms; parse and analyse, once: ${share(analyseMs)}; emit, each batch: ${share(emitMs)}`,
    );
  }
  await sql.close();
}

void main();
