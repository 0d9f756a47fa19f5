// From starting `millpond python` to its first answer and exit, against `millpond sql`. It needs `npm run build:engine`.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runCli } from '../e2e/launch';
import { median } from './measure';

const QUERY = 'SELECT 6 * 7';

function timeAnswer(home: string, ...args: string[]) {
  const startMs = performance.now();
  const printed = String(runCli(home, ...args));
  if (!printed.includes('42')) throw new Error(`millpond ${args[0]} printed ${printed}`);
  return performance.now() - startMs;
}

/** The two take turns, after one run of each that warms the disk cache. */
export function measurePythonStart(numRuns = 9): { pythonMs: number; sqlMs: number } {
  const home = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  try {
    const [workspace, script] = [join(home, 'lake'), join(home, 'first.py')];
    runCli(home, 'init', workspace, '--template', 'empty');
    writeFileSync(script, `spark.sql("${QUERY}").show()\n`);
    const [python, sql]: [number[], number[]] = [[], []];
    for (let run = 0; run <= numRuns; run++) {
      sql.push(timeAnswer(home, 'sql', workspace, QUERY));
      python.push(timeAnswer(home, 'python', workspace, script));
    }
    return { pythonMs: median(python.slice(1)), sqlMs: median(sql.slice(1)) };
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
