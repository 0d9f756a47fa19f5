// Times the command line's run of a workspace on either engine.
import { cli, parseLines } from '../support/cli';
import { judgePython } from '../support/outside';

export interface EngineRun {
  /** From the command's start to its end. */
  readonly seconds: number;
  /** The part of that spent in batches. */
  readonly batchSeconds: number;
  /** Rows written, by hop. */
  readonly numRows: Readonly<Record<string, number>>;
}

/** Spark runs with its own defaults, on every core, from the judges' Python. */
export async function timeRun(workspace: string, engine: 'millpond' | 'spark', ...args: string[]): Promise<EngineRun> {
  process.env.MILLPOND_PYTHON = judgePython;
  const started = performance.now();
  const { status, stdout, stderr } = await cli(
    'run',
    workspace,
    '--available-now',
    '--json',
    '--engine',
    engine,
    ...args,
  );
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(stderr);
  const numRows: Record<string, number> = {};
  let batchSeconds = 0;
  for (const { name, sink, batchDuration } of parseLines(stdout)) {
    numRows[name] = (numRows[name] ?? 0) + sink.numOutputRows;
    batchSeconds += batchDuration / 1000;
  }
  return { seconds, batchSeconds, numRows };
}
