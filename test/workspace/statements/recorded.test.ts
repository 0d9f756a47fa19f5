import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answerOf, casesFolder, readScript, scriptNames } from './cases';
import { openStudio } from './studio';

test.each(scriptNames)('the script "%s" gives the answers of Spark with Delta Lake', async (name) => {
  const studio = await openStudio();
  const recorded = JSON.parse(readFileSync(join(casesFolder, `${name}.json`), 'utf8'));
  for (const [index, { sql, compared }] of readScript(name).entries()) {
    const outcome = await studio.outcome(sql);
    // Some of Spark's errors have no class. Ours must have one.
    const expected = recorded[index].error === '' ? { sql, error: expect.stringMatching(/^[A-Z]/) } : recorded[index];
    expect
      .soft({ sql, ...answerOf(outcome, compared) }, 'error' in outcome ? outcome.error.message : sql)
      .toEqual(expected);
  }
});
