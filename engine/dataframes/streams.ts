// `writeStream` and `spark.streams`.
import { StudioError, notSupportedYet } from '../core/error';
import { Options, withoutOptions } from '../core/options';
import { triggerOf } from '../pipeline/model/flow-query';
import type { FrameStore } from '../session/frame-store';
import type { Frame } from '../sql/frames';
import type { ObjectName } from '../sql/statements';
import type { OutputMode } from '../streaming/status';
import { type CellQuery, waitFor } from './cell-query';
import type { SinkChoice } from './cell-sinks';
import { FILE_FORMATS, formatAmong, onlyPath } from './formats';
import type { StreamRequest, StreamStarter } from './stream-starter';
import { withSecretsHeld } from './topics';
import type { FrameWork } from './work';

export interface StreamWrite extends Pick<StreamRequest, 'name' | 'trigger' | 'partitionBy' | 'options'> {
  readonly frame: Frame;
  readonly format?: string;
  readonly outputMode?: string;
  readonly path?: string;
  readonly table?: ObjectName;
  /** The function of `foreachBatch`. */
  readonly call?: SinkChoice['call'];
  /** For `display(df)`. */
  readonly isDisplayed?: boolean;
}

const OUTPUT_MODES: readonly OutputMode[] = ['append', 'complete', 'update'];

export function outputModeNamed(written: string): OutputMode {
  const mode = OUTPUT_MODES.find((one) => one === written.toLowerCase());
  if (mode) return mode;
  throw new StudioError('STREAMING_OUTPUT_MODE.INVALID', {
    message: `"${written}" is not an output mode.`,
    fix: 'Use append, complete or update.',
  });
}

/** A hop has a setting of its own for a last step that drops duplicates, which export understands. */
function flowQueryOf(frame: Frame, frames: FrameStore): Pick<StreamRequest, 'query' | 'dropDuplicates'> {
  const { step, input } = frame;
  if (step.kind !== 'deduplicate' || !input) return { query: frames.streamQueryOf(frame) };
  const columns = step.keys.map(({ name }) => name);
  return {
    query: frames.streamQueryOf(input),
    dropDuplicates: { columns, ...(step.withinWatermark && { withinWatermark: true }) },
  };
}

function sinkOf({ format, table, call, isDisplayed, ...write }: StreamWrite): SinkChoice {
  if (isDisplayed) return { kind: 'display' };
  const path = write.path ?? new Options(write.options).get('path');
  if (table) {
    if (!call && (format || 'delta').toLowerCase() === 'delta') return { kind: 'delta', table, path };
    throw notSupportedYet(`Writing a table with ${format || 'foreachBatch'}`, {
      fix: 'Use start(), or write a Delta table.',
    });
  }
  if (call) return { kind: 'foreachBatch', call };
  const kind = formatAmong(['delta', 'memory', 'console', 'kafka', ...FILE_FORMATS], format);
  return kind === 'delta' || FILE_FORMATS.includes(kind) ? { kind, path: onlyPath([path]) } : { kind };
}

export class StreamManager {
  /** Those that had ended by the last `resetTerminated`. */
  private readonly seen = new Set<CellQuery>();

  constructor(readonly starter: StreamStarter) {}

  get active(): CellQuery[] {
    return this.starter.queries.filter(({ isActive }) => isActive);
  }

  find(runId: string): CellQuery {
    const query = this.starter.queries.find((one) => one.runId === runId);
    if (query) return query;
    throw new StudioError('STREAM_NOT_FOUND', { message: 'This query belongs to another session.' });
  }

  /** Gives the query once its sources are open. */
  async start(work: FrameWork, write: StreamWrite): Promise<CellQuery> {
    const { frame, name, trigger, partitionBy, outputMode } = write;
    if (!frame.isStreaming)
      throw new StudioError('WRITE_STREAM_NOT_ALLOWED', { message: 'Only a stream has writeStream.' });
    const options = withSecretsHeld(work, withoutOptions(write.options, 'path'));
    const sink = sinkOf(write);
    triggerOf({ trigger });
    if (name && this.active.some(({ state }) => state.name === name))
      throw new StudioError('ILLEGAL_ARGUMENT', {
        message: `A query named ${name} is already active.`,
        fix: 'Stop that query first, or give this one another name.',
      });
    const request: StreamRequest = {
      sink,
      name,
      trigger,
      partitionBy,
      outputMode: outputMode ? outputModeNamed(outputMode) : undefined,
      options,
      ...flowQueryOf(frame, work.frames),
    };
    const query = await work.run((context) => this.starter.start(request, context, work));
    await this.wait(query.opened, null, work.asker.signal);
    return query;
  }

  wait(until: Promise<unknown> | undefined, timeoutMs: number | null, signal: AbortSignal): Promise<void> {
    return waitFor(until, timeoutMs, this.starter.workspace.clock, signal);
  }

  /** A query that has ended since the last `resetTerminated`, one that failed for choice. */
  async awaitAny(timeoutMs: number | null, signal: AbortSignal): Promise<CellQuery | undefined> {
    const unseen = (): CellQuery[] => this.starter.queries.filter((query) => !this.seen.has(query));
    await this.wait(Promise.race(unseen().map(({ ended }) => ended)), timeoutMs, signal);
    const ended = unseen().filter(({ isActive }) => !isActive);
    return ended.find(({ state }) => state.error) ?? ended[0];
  }

  resetTerminated(): void {
    for (const query of this.starter.queries) if (!query.isActive) this.seen.add(query);
  }
}
