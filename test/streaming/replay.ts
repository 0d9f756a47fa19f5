// Replays a scenario that was recorded on real Spark.
import { utimesSync } from 'node:fs';
import { expect } from 'vitest';
import type { Progress } from '../../engine/streaming/status';
import { type PipelineDraft, scenario, sorted } from '../support/lake';

export interface RecordedScenario {
  name: string;
  pipeline: PipelineDraft;
  steps: {
    land: Record<string, Record<string, string>>;
    expect?: { columns: { name: string; type: string }[]; rows: unknown[][] };
    progress?: ReturnType<typeof figuresOf>[];
    refused?: boolean;
    error?: string | null;
  }[];
}

function figuresOf({ batchId, numInputRows, eventTime, stateOperators }: Progress) {
  const state = stateOperators.map((operator): (string | number)[] => [
    operator.operatorName,
    operator.numRowsTotal,
    operator.numRowsUpdated,
    operator.numRowsRemoved,
    operator.numRowsDroppedByWatermark,
  ]);
  return { batchId, numInputRows, watermark: eventTime?.watermark ?? null, state };
}

/** Rounds away the last digits, in which two engines may differ. */
function comparable(rows: unknown[][], columns: { type: string }[]) {
  const rounded = (value: unknown, type: string) =>
    JSON.parse(
      JSON.stringify(value, (_, part) =>
        typeof part === 'number' && !Number.isInteger(part)
          ? Number(part.toPrecision(type.includes('float') ? 6 : 9))
          : part,
      ),
    );
  return sorted(rows.map((row) => row.map((value, index) => rounded(value, columns[index]!.type))));
}

export async function replayScenario({ pipeline, steps }: RecordedScenario) {
  const lake = await scenario(pipeline);
  let seconds = 1e9;
  for (const [number, step] of steps.entries()) {
    for (const [zone, files] of Object.entries(step.land)) {
      for (const [name, text] of Object.entries(files)) {
        lake.drop(`${zone}/${name}`, text);
        utimesSync(lake.path('landing', zone, name), ++seconds, seconds);
      }
    }
    await lake.reopen();
    const { streams } = lake.workspace;
    if (pipeline.streams!.subject!.trigger) await streams.start().then(() => streams.ended(streams.names));
    else await streams.drain();
    const { error } = streams.hop('subject').status;
    if (step.refused) {
      expect(error?.code).toMatch(
        new RegExp(`^${step.error?.replace('STREAM_FAILED', '') ?? ''}(?!INTERNAL_ERROR|NOT_SUPPORTED_YET)`),
      );
      expect(lake.progress).toEqual([]);
      return;
    }
    expect(error).toBeUndefined();
    const { columns, rows } = await lake.query('SELECT * FROM result');
    expect(columns).toEqual(step.expect!.columns);
    expect(comparable(rows, columns), `rows after step ${number}`).toEqual(comparable(step.expect!.rows, columns));
    const figures = lake.progress.splice(0).map(figuresOf);
    if (step.progress) expect(figures, `progress of step ${number}`).toEqual(step.progress);
  }
}
