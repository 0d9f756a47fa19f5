// docs/functions.md is written from the declarations. After changing one, run this test with --update.
import { expect, test } from 'vitest';
import { listFunctions } from '../../engine/sql';

test('the function reference matches the declarations', async () => {
  const functions = listFunctions();
  const sections = [...new Set(functions.map(({ family }) => family))].sort().map((family) => {
    const lines = functions
      .filter((one) => one.family === family)
      .map(({ signature, help }) => `- \`${signature}\`: ${help.replace(/[*<_]/g, '\\$&')}`);
    return `## ${family}\n\n${lines.join('\n')}\n`;
  });
  const introduction = `# SQL functions

Millpond has these ${functions.length} functions, synonyms included. [SQL](sql.md) lists where they differ from Spark's.

In a signature, \`?\` marks an argument that can be left out, \`=\` gives its default, and \`...\` marks one that can repeat.
\`daytime\` and \`yearmonth\` are the two kinds of interval. An argument of another type is cast where Spark would cast it.
`;
  expect(functions.length).toBeGreaterThanOrEqual(250);
  await expect([introduction, ...sections].join('\n')).toMatchFileSnapshot('../../docs/functions.md');
});
