// Records Spark's answers to the scripts in test/workspace/statements/cases: npx tsx test/interop/delta-record.ts [NAME…]
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { answerOf, casesFolder, readScript, scriptNames } from '../workspace/statements/cases';
import { runOnSpark } from './delta-spark';

for (const name of process.argv.length > 2 ? process.argv.slice(2) : scriptNames) {
  const folder = mkdtempSync(join(tmpdir(), 'millpond-record-'));
  try {
    const script = readScript(name);
    const outcomes = runOnSpark(
      folder,
      script.map(({ sql }) => sql),
    );
    const answers = script.map(({ sql, compared }, index) => ({ sql, ...answerOf(outcomes[index]!, compared) }));
    writeFileSync(join(casesFolder, `${name}.json`), JSON.stringify(answers, null, 2));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
