import type { Moment, Timeline } from '../../engine/api/contract';
import { plural } from '../ui/format';

export type BatchMoment = Moment & { kind: 'batch' };

export interface PipelineAt {
  readonly numFiles: ReadonlyMap<string, number>;
  readonly lastFiles: ReadonlyMap<string, string>;
  readonly batches: ReadonlyMap<string, BatchMoment>;
  readonly versions: ReadonlyMap<string, number>;
}

/** Tells a moment from the others, however the timeline grows. */
export function keyOf(moment: Moment): string {
  if (moment.kind === 'file') return `file ${moment.zone} ${moment.path}`;
  return moment.kind === 'batch'
    ? `batch ${moment.stream} ${moment.batchId}`
    : `commit ${moment.table} ${moment.version}`;
}

export function describeMoment(moment: Moment): string {
  if (moment.kind === 'file') return `${moment.path} landed in ${moment.zone}`;
  if (moment.kind === 'commit') return `${moment.operation} made version ${moment.version} of ${moment.table}`;
  const read = moment.inputs.length > 0 ? `read ${plural(moment.numIn, 'row')} and ` : '';
  return `Batch ${moment.batchId} of ${moment.stream} ${read}wrote ${plural(moment.numOut, 'row')}`;
}

/** The pipeline just after the moment at `position`. */
export function pipelineAt({ moments, earlierFiles, earlierVersions }: Timeline, position: number): PipelineAt {
  const [numFiles, versions] = [new Map(Object.entries(earlierFiles)), new Map(Object.entries(earlierVersions))];
  const [lastFiles, batches] = [new Map<string, string>(), new Map<string, BatchMoment>()];
  for (const moment of moments.slice(0, position + 1)) {
    if (moment.kind === 'file') {
      numFiles.set(moment.zone, (numFiles.get(moment.zone) ?? 0) + 1);
      lastFiles.set(moment.zone, moment.path);
      continue;
    }
    if (moment.kind === 'batch') batches.set(moment.stream, moment);
    const { table, version } = moment;
    if (table !== undefined && version !== undefined) versions.set(table, Math.max(version, versions.get(table) ?? 0));
  }
  return { numFiles, lastFiles, batches, versions };
}
