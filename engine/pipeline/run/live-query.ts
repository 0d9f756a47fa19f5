import type { ResolverScope } from '../../binder/resolver';
import { openDestination } from '../../connectors/registry';
import { type ErrorData, StudioError } from '../../core/error';
import { rm } from '../../core/file-moves';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import type { Relation } from '../../core/relation';
import { type Plan, type Query, nodesOf, schemaOf, sourceText } from '../../sql';
import { Checkpoint } from '../../streaming/checkpoint';
import type { StreamStatus } from '../../streaming/status';
import type { Flow } from '../model/flow';
import { Hop, type PipelineEvent } from './hop';
import type { PipelineRuntime } from './runtime';

/** A query on a stream, running into memory with a checkpoint that is thrown away. */
export interface LiveQuery {
  /** The result so far, whenever the relation is read. */
  rows(): Relation;
  /** Calls `listener` after each batch, and when the stream starts or stops. Returns a function that ends that. */
  subscribe(listener: () => void): () => void;
  /** Undefined once it has ended for good, and its rows are gone. */
  status(): StreamStatus | undefined;
  /** Ends the stream, and lets go of its rows. */
  stop(): Promise<void>;
}

/** No hop can have this name. */
const LIVE_NAME = 'The live result';

/** As on Databricks, an aggregate is shown whole. */
export function displayMode(plan: Plan): 'complete' | 'append' {
  return nodesOf(plan).some(({ kind }) => kind === 'aggregate' || kind === 'distinct') ? 'complete' : 'append';
}

/** A batch, a start or a stop. */
export function changesLiveResult(event: PipelineEvent): boolean {
  if (event.kind !== 'status') return event.kind === 'progress';
  return ['starting', 'stopped', 'finished', 'failed'].includes(event.status.state);
}

interface LiveRequest {
  readonly query: Query;
  readonly plan: Plan;
  readonly scope: ResolverScope;
  /** With it, the query ends once it has caught up. */
  readonly drain: boolean;
  warn(warning: ErrorData): void;
}

/** Returns once the query has caught up. */
export async function startLiveQuery(
  workspace: PipelineRuntime,
  { query, plan, scope, drain, warn }: LiveRequest,
): Promise<LiveQuery> {
  const { signal, timeZone } = scope;
  const mode = displayMode(plan);
  const request = {
    format: 'display',
    partitionBy: [],
    options: new Options(),
    schema: schemaOf(plan),
    mode,
    timeZone,
  };
  const destination = await openDestination(request, workspace);
  const checkpoint = new Checkpoint(workspace.compute.scratchPath('checkpoint'));
  const flow: Flow = {
    name: LIVE_NAME,
    provider: { kind: 'liveCell' },
    config: { sql: sourceText(query.span), outputMode: mode },
    query,
    scope: { ...scope, isInPipeline: false },
    destination,
    checkpoint,
  };
  const listeners = new Set<() => void>();
  const hop = new Hop(workspace, LIVE_NAME, {
    flow: () => flow,
    emit(event) {
      if (event.kind === 'notice') warn(event.notice);
      if (changesLiveResult(event)) listeners.forEach((listener) => listener());
    },
  });
  const stop = async (): Promise<void> => {
    if (!workspace.closers.delete(stop)) return;
    await hop.stop();
    await destination.close?.();
    await rm(checkpoint.folder, { recursive: true, force: true });
  };
  workspace.closers.add(stop);
  await hop.start({ drain });

  const cancel = (): void => void hop.stop();
  signal?.addEventListener('abort', cancel);
  if (!signal?.aborted) await hop.idle();
  signal?.removeEventListener('abort', cancel);
  const { error } = hop.status;
  if (error || signal?.aborted) {
    await stop();
    signal?.throwIfAborted();
    if (error) throw StudioError.fromData(error);
  }
  const subscribe: LiveQuery['subscribe'] = (listener) => {
    listeners.add(listener);
    return () => void listeners.delete(listener);
  };
  const status = (): StreamStatus | undefined => (workspace.closers.has(stop) ? hop.status : undefined);
  return { rows: present(destination.rows), subscribe, status, stop };
}
