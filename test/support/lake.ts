import { onTestFinished } from 'vitest';
import type { Pipeline } from '../../engine/pipeline/model/pipeline-schema';
import { Lake, type PipelineDraft } from './driver';
import { tempFolder } from './temp';

export * from './driver';

export async function scenario(pipeline: PipelineDraft = {}, { settleMs = 0 } = {}) {
  const lake = new Lake(tempFolder(), settleMs);
  lake.write('pipeline.json', JSON.stringify({ formatVersion: 1, ...pipeline }));
  onTestFinished(() => lake.workspace.close());
  return lake.reopen();
}

/** The zone `z` streamed into the table `t` by the hop `s`. */
export function oneHop(zone: Partial<Pipeline['zones'][string]>, stream: Partial<Pipeline['streams'][string]> = {}) {
  return scenario({
    zones: { z: { path: 'landing/z', format: 'json', ...zone } },
    streams: { s: { sql: 'SELECT * FROM STREAM z', table: 't', ...stream } },
  });
}

/** A value of the rescued column, without its file's path. */
export function rescued(text: unknown) {
  return text && { ...JSON.parse(text as string), _file_path: undefined };
}
