import type { Compute } from '../../compute/compute';
import { rm } from '../../core/file-moves';
import { TaskWorker } from '../../core/task-worker';
import type { StagingTasks } from './staging.worker';

type Input<Task extends keyof StagingTasks> = Parameters<StagingTasks[Task]>[0];
type Output<Task extends keyof StagingTasks> = Awaited<ReturnType<StagingTasks[Task]>>;

const worker = new TaskWorker<StagingTasks>('staging');

/** Rewrites, in a worker, the files that DuckDB cannot read exactly. The copies last until `discard`. */
export class Staging {
  private readonly copies: string[] = [];

  constructor(private readonly compute: Compute) {}

  async gunzip(source: string): Promise<string> {
    const target = this.newCopy();
    await worker.run('gunzip', { source, target });
    return target;
  }

  /** With `keepUtf8`, lines that are valid UTF-8 stay as they are, for files joined from several sources. */
  async transcode(source: string, encoding: string, keepUtf8: boolean): Promise<string> {
    const target = this.newCopy();
    await worker.run('transcode', { source, target, encoding, keepUtf8 });
    return target;
  }

  async sheetToCsv(source: string, sheetName: string | undefined): Promise<string> {
    const target = this.newCopy();
    await worker.run('sheetToCsv', { source, target, sheetName });
    return target;
  }

  async splitCsv(input: Omit<Input<'splitCsv'>, 'target'>): Promise<string> {
    const target = this.newCopy();
    await worker.run('splitCsv', { ...input, target });
    return target;
  }

  async fitJson(input: Omit<Input<'fitJson'>, 'target'>): Promise<Output<'fitJson'> & { path: string }> {
    const target = this.newCopy();
    return { ...(await worker.run('fitJson', { ...input, target })), path: target };
  }

  inferJson(input: Input<'inferJson'>): Promise<Output<'inferJson'>> {
    return worker.run('inferJson', input);
  }

  async discard(): Promise<void> {
    await Promise.all(this.copies.splice(0).map((path) => rm(path, { force: true })));
  }

  private newCopy(): string {
    const path = this.compute.scratchPath('staged');
    this.copies.push(path);
    return path;
  }
}
