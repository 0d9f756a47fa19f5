import { type Edge, EdgeLabelRenderer, type EdgeProps } from '@xyflow/react';
import type { ReactNode } from 'react';
import type { GraphEdge } from '../../engine/api/contract';
import { useNavigation } from '../state/navigation';
import { useEngine } from '../state/workspace';
import { classes, formatCount, plural } from '../ui/format';
import { type Point, roundedPath } from './route';

export type WireEdge = Edge<{ readonly edge: GraphEdge; readonly route: readonly Point[] }, 'wire'>;

/** A batch heard of longer ago than this is not shown crossing, as when the user comes back to the canvas. */
const CROSSING_MS = 900;

function arrowPath({ x, y }: Point, isDown: boolean): string {
  return isDown
    ? `M${x - 4},${y - 6} L${x},${y - 1} L${x + 4},${y - 6}`
    : `M${x - 6},${y - 4} L${x - 1},${y} L${x - 6},${y + 4}`;
}

function WireBody({ edge, route }: NonNullable<WireEdge['data']>): ReactNode {
  const { from, to, kind } = edge;
  const hop = (kind === 'write' ? from : to).slice('stream:'.length);
  const isLit = useNavigation(({ selection }) => selection === from || selection === to);
  const batch = useEngine(({ batches }) => batches[hop]);
  const backlog =
    useEngine(
      ({ view }) => view?.edges.find((other) => other.from === from && other.to === to && other.kind === kind)?.backlog,
    ) ?? 0;
  const path = roundedPath(route);
  const [rise, turn, end] = route.slice(-3);
  const isCrossing =
    batch && kind !== 'static' && batch.progress.numInputRows > 0 && Date.now() - batch.heardMs < CROSSING_MS;
  const waiting = `${plural(backlog, from.startsWith('zone:') ? 'file' : 'commit')} waiting for ${hop}`;
  return (
    <g className={classes('wire', kind, isLit && 'lit')}>
      <path className="wire-target" d={path} />
      <path className="wire-line" d={path} />
      {end && <path d={arrowPath(end, kind === 'write')} />}
      {isCrossing && <path key={batch.heardMs} className="wire-batch" d={path} pathLength={100} />}
      {backlog > 0 && rise && turn && (
        <EdgeLabelRenderer>
          <span
            className="pill warn backlog"
            role="img"
            aria-label={waiting}
            title={waiting}
            style={{ left: turn.x, top: (rise.y + turn.y) / 2 }}
          >
            {formatCount(backlog)}
          </span>
        </EdgeLabelRenderer>
      )}
    </g>
  );
}

export function Wire({ data }: EdgeProps<WireEdge>): ReactNode {
  return data && <WireBody {...data} />;
}
