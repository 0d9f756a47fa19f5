// Exports on real Spark. test/interop/spark-all.ts runs every template, many more pipelines, and a cluster.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sparkText } from '../../engine/core/ddl';
import { block, indented, text } from '../../engine/spark/code/python';
import { parseExpression } from '../../engine/sql';
import { AWKWARD, CASES } from '../spark/cases';
import { cli, cliRows, parseLines } from '../support/cli';
import { judgePython } from '../support/outside';
import { tempFolder } from '../support/temp';
import { QUICK_SPARK, writeCase } from './spark-trials';

Object.assign(process.env, QUICK_SPARK);

function python(args: string[], cwd?: string) {
  return spawnSync(judgePython, args, { encoding: 'utf8', cwd });
}

test('the school template, exported, gives our tables from the files of another workspace', async () => {
  const [source, ours, theirs, project] = ['source', 'ours', 'their [own]', 'project'].map((name) =>
    join(tempFolder(), name),
  ) as [string, string, string, string];
  await cli('init', source);
  expect(await cli('export', source, '--to', 'pyspark', '--out', project)).toMatchObject({ status: 0 });
  await cli('init', ours);
  await cli('land', ours, 'enrollments', '--rows', '200', '--fault', 'malformedRow');
  cpSync(ours, theirs, { recursive: true, preserveTimestamps: true });
  await cli('run', ours, '--available-now');
  const { status, stderr } = python([join(project, 'main.py'), '--root', theirs, '--available-now']);
  expect(status, stderr).toBe(0);

  const tables = `SELECT * EXCEPT (arrival_time, source_file, _rescued_data), substring_index(source_file, '/', -1),
      _rescued_data:_corrupt_record FROM bronze.enrollments ORDER BY ALL;
    SELECT * FROM silver.enrollments ORDER BY ALL; SELECT * FROM gold.daily_student_courses ORDER BY ALL;
    SELECT * FROM instructor_counts ORDER BY ALL`;
  const expected = await cliRows(ours, tables);
  expect(expected[0].length).toBeGreaterThan(1100);
  expect(await cliRows(theirs, tables)).toEqual(expected);
  expect((await cli('run', theirs, '--available-now')).stderr).toContain('ENGINE_WOULD_LOAD_TWICE');
});

test('Spark streams from a table that we wrote, keeps awkward text, and reports to the monitor', async () => {
  const folder = tempFolder();
  const { pipeline, files } = CASES['awkward text']!;
  const expectations = [{ name: AWKWARD, condition: 'id > 1', onViolation: 'drop' as const }];
  const onward = { sql: 'SELECT * FROM STREAM ours', table: 'theirs', expectations };
  const strict = { ...onward, table: 'strict', expectations: [{ ...expectations[0]!, onViolation: 'fail' as const }] };
  writeCase(folder, {
    files,
    pipeline: { ...pipeline, streams: { first: pipeline.streams!['1st-hop']!, strict, onward } },
  });
  await cliRows(folder, 'CREATE TABLE ours AS SELECT id FROM range(5)');
  const { status, stdout, stderr } = await cli('run', folder, '--available-now', '--engine', 'spark', '--json');
  expect([status, stderr.match(/^Error.*/gm)]).toEqual([1, ['Error in strict [EXPECTATION_VIOLATION]']]);
  expect(parseLines(stdout).find(({ name }) => name === 'onward')).toMatchObject({
    engine: 'spark',
    expectations: [{ name: AWKWARD, action: 'drop', passedRecords: 3, failedRecords: 2 }],
  });
  const queries = `SELECT id FROM theirs ORDER BY id; SELECT input_rows, output_rows FROM stream_progress('onward');
    SELECT \`x.y\`\`z\`, \`line\nbreak\` FROM ${pipeline.streams!['1st-hop']!.table} ORDER BY 1`;
  expect(await cliRows(folder, queries)).toEqual([
    [[2], [3], [4]],
    [[5, 3]],
    [
      [null, AWKWARD],
      [1, AWKWARD],
    ],
  ]);
});

test('any text is the same text in Python, alone or quoted in SQL', () => {
  const pieces = fc.oneof(
    fc.constantFrom('"', "'", '"""', '\\', '\n', '\r', '\r\n', '--', ' ', '\0', '\u2028', '{'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const samples = fc.sample(
    fc.array(pieces).map((parts) => parts.join('')),
    { seed: 10, numRuns: 500 },
  );
  const statements = samples.map(
    (sample) => `found.append((${text(sample)}, ${block(`-- it's\n${sparkText(sample)}`)}))`,
  );
  const script = join(tempFolder(), 'texts.py');
  writeFileSync(
    script,
    `import json\nfound = []\nif True:\n${indented(statements.join('\n'))}\nprint(json.dumps(found))`,
  );
  const found: [string, string][] = JSON.parse(execFileSync(judgePython, [script], { encoding: 'utf8' }));
  expect(found.map(([alone]) => alone)).toEqual(samples);
  expect(found.map(([, sql]) => parseExpression(sql))).toMatchObject(samples.map((value) => ({ value })));
});

test('generated code passes ruff and mypy', async () => {
  const all = tempFolder();
  for (const [index, one] of Object.values(CASES).entries()) {
    const folder = tempFolder();
    writeCase(folder, one);
    for (const [to, file] of Object.entries({ pyspark: 'pipeline', databricks: 'notebook' })) {
      expect(await cli('export', folder, '--to', to, '--out', join(folder, to))).toMatchObject({ status: 0 });
      if (index === 0) cpSync(join(folder, to), all, { recursive: true });
      cpSync(join(folder, to, `${file}.py`), join(all, `${file}_${index}.py`));
    }
  }
  for (const check of [
    ['ruff', 'check'],
    ['mypy', '--strict'],
  ]) {
    const { status, stdout } = python(['-m', ...check, '.'], all);
    expect(status, stdout).toBe(0);
  }
});

test('a missing Java or Delta is named, with how to install it', async () => {
  const folder = tempFolder();
  await cli('init', folder);
  mkdirSync(join(folder, 'nothing'));
  for (const [variable, expected] of Object.entries({
    JAVA_HOME: /JAVA_NOT_FOUND[^]*Install Java 17/,
    DELTA_JARS: /DELTA_NOT_FOUND[^]*pip install delta-spark/,
  })) {
    const env = { ...process.env, [variable]: join(folder, 'nothing') };
    const run = spawnSync(process.execPath, ['bin/millpond.js', 'run', folder, '--engine', 'spark'], {
      env,
      encoding: 'utf8',
    });
    expect(run).toMatchObject({ status: 1, stderr: expect.stringMatching(expected) });
  }
});
