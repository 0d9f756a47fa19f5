// Finds Python, PySpark, Java and Delta's jars. Nothing but a run on Spark needs them.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type ErrorData, StudioError } from '../core/error';
import { listFolder } from '../core/files';
import { packagePath } from '../core/package-root';

export interface SparkInstallation {
  readonly python: string;
  readonly home: string;
  /** Those that put Delta on the class path. */
  readonly settings: Readonly<Record<string, string>>;
}

/** A Spark that was not installed with pip brings its own PySpark. */
async function pythonPath({ SPARK_HOME, PYTHONPATH }: NodeJS.ProcessEnv): Promise<string | undefined> {
  if (!SPARK_HOME) return PYTHONPATH;
  const libraries = (await listFolder(join(SPARK_HOME, 'python', 'lib'))).filter(({ name }) => name.endsWith('.zip'));
  const paths = [...libraries.map(({ name }) => join(SPARK_HOME, 'python', 'lib', name)), PYTHONPATH ?? []].flat();
  return paths.join(process.platform === 'win32' ? ';' : ':');
}

export async function findSpark(environment = process.env): Promise<SparkInstallation> {
  const named = environment.MILLPOND_PYTHON ?? environment.PYSPARK_PYTHON;
  const candidates = named ? [named] : ['python3', 'python'];
  const env = { ...environment, PYTHONPATH: await pythonPath(environment), PYTHONDONTWRITEBYTECODE: '1' };
  const causes: string[] = [];
  for (const python of candidates) {
    const outcome = await promisify(execFile)(python, [packagePath('resources', 'spark', 'probe.py')], { env }).then(
      ({ stdout }) => JSON.parse(stdout) as SparkInstallation | { error: ErrorData },
      ({ stderr }: { stderr?: string }) =>
        void causes.push(`${python}: ${stderr?.trim().split('\n').at(-1) || 'not found'}`),
    );
    if (outcome && 'error' in outcome) throw StudioError.fromData(outcome.error);
    if (outcome) return outcome;
  }
  throw new StudioError('SPARK_NOT_FOUND', { message: `There is no Python with PySpark (${causes.join('; ')}).` });
}
