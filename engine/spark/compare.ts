// Runs the landing files through both engines, in copies of the workspace, and compares the tables.
import { isAbsolute, join } from 'node:path';
import { PIPELINE_FILE } from '../catalog/declarations';
import { StudioError } from '../core/error';
import { isInside } from '../core/fence';
import { rename } from '../core/file-moves';
import { copyAsItIs, mkdir, writeFile } from '../core/file-writes';
import { statIfExists } from '../core/files';
import { Options } from '../core/options';
import { makeScratch } from '../core/scratch';
import type { Pipeline } from '../pipeline/model/pipeline-schema';
import { Workspace } from '../workspace/workspace';
import { compareTables } from './compare-tables';
import { checkCarried } from './export';
import { findSpark } from './installation';
import type { PlannedPipeline } from './model';
import { planPipeline } from './plan';
import { withoutWaiting } from './run';
import { type Submission, checkMaster, submit } from './submit';
import { refuseTopicsOnSpark } from './topics';
import type { Finding, SparkComparison } from './types';

/** They would move the user's files, or write beside them. */
const SIDE_EFFECTS = [
  'cleanSource',
  'sourceArchiveDir',
  'cleanSource.moveDestination',
  'schemaLocation',
  'checkpointLocation',
].map(Options.normalise);

export interface CompareRequest {
  readonly master?: string;
  readonly signal?: AbortSignal;
  /** Says what is being done. */
  onStep?(message: string): void;
  /** Called before anything runs. */
  onFindings?(findings: readonly Finding[]): void;
}

function withoutSideEffects(pipeline: Pipeline): Pipeline {
  const clean = <Entry extends { options?: Record<string, string> }>(
    entries: Record<string, Entry>,
  ): Record<string, Entry> =>
    Object.fromEntries(
      Object.entries(entries).map(([name, entry]) => {
        const kept = Object.entries(entry.options ?? {}).filter(
          ([key]) => !SIDE_EFFECTS.includes(Options.normalise(key)),
        );
        return [name, { ...entry, options: Object.fromEntries(kept) }];
      }),
    );
  return { ...pipeline, zones: clean(pipeline.zones), streams: clean(pipeline.streams) };
}

/** Two runs of one pipeline from the same files. Each runs in the same folder in turn, so that file paths agree. */
export class Trial {
  readonly root: string;
  private readonly failures: SparkComparison['failures'][number][] = [];

  /** `folder` is an empty one, with no link in its path. */
  constructor(
    private readonly workspace: Workspace,
    private readonly pipeline: PlannedPipeline,
    private readonly folder: string,
    private readonly signal?: AbortSignal,
  ) {
    this.root = join(folder, 'run');
  }

  /** Leaves the root ready for Spark, and gives what Spark has to run there. */
  async runMillpond(): Promise<PlannedPipeline> {
    await this.copyInputs();
    const planned = await this.opened(this.root, async (copy) => {
      const own = await planPipeline(copy, { target: 'pyspark', signal: this.signal });
      await this.checkContained(copy, own);
      for (const [stream, { error }] of await copy.streams.drain(undefined, this.signal))
        if (error) this.failures.push({ engine: 'millpond', stream, error });
      return own;
    });
    this.signal?.throwIfAborted();
    await rename(this.root, join(this.folder, 'millpond'));
    await this.copyInputs();
    return planned;
  }

  readonly onEvent: Submission['onEvent'] = (event) => {
    if (event.event === 'failed') this.failures.push({ engine: 'spark', stream: event.hop, error: event.data });
  };

  compare(): Promise<SparkComparison> {
    const { hops, unstable, findings } = this.pipeline;
    return this.opened(this.folder, async ({ catalog, compute }) => {
      const tables = [];
      for (const [path, name] of new Map(hops.map(({ target }) => [target.path, target.name ?? target.path]))) {
        const [millpond, spark] = await Promise.all(
          ['millpond', 'run'].map(async (side) => (await catalog.tableAt(join(side, path))).latest()),
        );
        tables.push(
          await compareTables(compute, name, { millpond, spark }, unstable.get(path) ?? new Map(), this.signal),
        );
      }
      return { tables, findings, failures: this.failures };
    });
  }

  private async opened<Result>(folder: string, work: (copy: Workspace) => Promise<Result>): Promise<Result> {
    const { paths, options } = this.workspace;
    const copy = await Workspace.open(folder, {
      allow: [paths.folder, ...paths.approved],
      memoryLimit: options.memoryLimit,
      settleMs: 0,
    });
    return work(copy).finally(() => copy.close());
  }

  /** In the copy, an absolute path still leads to the user's own folder. */
  private async checkContained(copy: Workspace, { hops }: PlannedPipeline): Promise<void> {
    const outputs = (await copy.flows.graph()).hops.flatMap(({ output }) => output?.folder ?? []);
    const cleaned = hops
      .flatMap(({ reads }) => reads)
      .flatMap((read) =>
        read.kind === 'files' && SIDE_EFFECTS.some((key) => read.options.has(key))
          ? [read.path, read.archivePath ?? '', read.options.get('schemaLocation') ?? '']
          : [],
      );
    const outside = [...outputs.filter((path) => !isInside(this.root, path)), ...cleaned.filter(isAbsolute)][0];
    if (outside !== undefined)
      throw new StudioError('COMPARE_OUTSIDE_WORKSPACE', {
        message: `A comparison runs in a copy of the workspace, but this one would change ${outside}.`,
      });
  }

  private async copyInputs(): Promise<void> {
    const { workspace, pipeline, root } = this;
    await mkdir(root);
    await writeFile(join(root, PIPELINE_FILE), JSON.stringify(withoutSideEffects(workspace.pipeline)));
    const outputs = pipeline.hops
      .flatMap(({ target, checkpoint }) => [target.path, join(checkpoint, '..')])
      .map((path) => join(workspace.folder, path));
    const inputs = pipeline.hops
      .flatMap(({ reads }) => reads)
      .flatMap((read) => ('path' in read && !isAbsolute(read.path) ? [read.path] : []));
    const filter = (path: string): boolean => (this.signal?.throwIfAborted(), !outputs.includes(path));
    for (const path of new Set(['catalog.json', ...inputs])) {
      if (!(await statIfExists(join(workspace.folder, path)))) continue;
      await copyAsItIs(join(workspace.folder, path), join(root, path), filter);
    }
  }
}

/** Changes nothing in the workspace. */
export async function compareWithSpark(
  workspace: Workspace,
  { master, signal, onStep, onFindings }: CompareRequest = {},
): Promise<SparkComparison> {
  checkMaster(master);
  const installation = await findSpark();
  const planned = withoutWaiting(await planPipeline(workspace, { target: 'pyspark', signal }));
  onFindings?.(planned.findings);
  checkCarried(planned);
  refuseTopicsOnSpark(planned);
  const { folder, remove } = await makeScratch();
  try {
    const trial = new Trial(workspace, planned, folder, signal);
    onStep?.('Running on Millpond');
    const pipeline = await trial.runMillpond();
    onStep?.('Starting Spark');
    const onEvent: Submission['onEvent'] = (event) => {
      if (event.event === 'starting') onStep?.(`Running ${event.hop} on Spark`);
      return trial.onEvent(event);
    };
    await submit({ installation, pipeline, root: trial.root, master, availableNow: true, signal, onEvent });
    signal?.throwIfAborted();
    onStep?.('Comparing the tables');
    return await trial.compare();
  } finally {
    await remove();
  }
}
