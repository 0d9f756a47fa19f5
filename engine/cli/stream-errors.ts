// The error of a stream that has stopped, with only those ways on that the command line has for it.
import { PIPELINE_FILE } from '../catalog/declarations';
import type { ErrorData } from '../core/error';
import type { WayOn } from '../core/ways-on';
import { withFixForCode } from '../dataframes/errors-in-code';
import type { Workspace } from '../workspace/workspace';
import { report } from './output';

/** `millpond run` does not know the flows of a declarative pipeline, so its flags are no way on for them. */
function withOwnWays(error: ErrorData, { flows }: Workspace): ErrorData {
  const ways = error.ways?.flatMap((way): WayOn[] => {
    const flow = 'stream' in way ? flows.find(way.stream) : undefined;
    if (flow?.provider.kind !== 'declarative' || typeof flow.destination !== 'string') return [way];
    const flag = `--full-refresh --table ${flow.destination} to millpond pipeline`;
    return way.kind === 'fullRefresh' ? [{ kind: 'addFlag', label: way.label, flag }] : [];
  });
  return { ...error, ways };
}

/** A stream that code started is not in pipeline.json, and `millpond run` does not know it either. */
function inTermsOfCode({ place, ways = [], ...error }: ErrorData, stream: string): ErrorData {
  const isOwn = (way: WayOn): boolean => 'stream' in way && way.stream === stream;
  return {
    ...withFixForCode(error),
    place: place?.source?.startsWith(`${PIPELINE_FILE}: streams.${stream}.`) ? undefined : place,
    ways: ways.filter((way) => !isOwn(way)),
  };
}

export function reportStreamErrors(workspace: Workspace): void {
  workspace.subscribe((event) => {
    if (event.kind !== 'status' || !event.status.error) return;
    const error = withOwnWays(event.status.error, workspace);
    const isOfCode = workspace.flows.find(event.stream)?.provider.kind === 'notebook';
    report('Error', isOfCode ? inTermsOfCode(error, event.stream) : error, event.stream);
  });
}
