import './canvas.css';
import {
  Background,
  type FinalConnectionState,
  type Node,
  ReactFlow,
  ReactFlowProvider,
  ViewportPortal,
  useReactFlow,
} from '@xyflow/react';
import { LayoutGrid, Maximize, Plus, Workflow, ZoomIn, ZoomOut } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import type { NodeId, WorkspaceView } from '../../engine/api/contract';
import { addHop } from '../pipeline/add-hop';
import { editPipeline } from '../pipeline/edit';
import { createWorkspace } from '../shell/workspaces';
import { findNode, select, useNavigation } from '../state/navigation';
import { currentView, useView } from '../state/workspace';
import { TIER_LABELS } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { Empty } from '../ui/states';
import { attempt } from '../ui/toasts';
import { addZone } from '../zones/add-zone';
import { useFileDrop } from '../zones/drop';
import { MIN_ZOOM, fitCanvas, freeCanvas, useFit } from './fit';
import { Card, cardLabel } from './cards';
import { type Layout, type Structure, ZONE_OUTLET, layOut } from './layout';
import { type Point, downRoute, sideRoute } from './route';
import { Wire, type WireEdge } from './wire';

const NODE_TYPES = { card: Card };
const EDGE_TYPES = { wire: Wire };
/** A static input meets its hop below the streamed one, so that the two can be told apart. */
const STATIC_INLET_DROP = 14;
const STATIC_SHIFT = 8;

export function tidyCanvas(): void {
  attempt(editPipeline((pipeline) => ({ ...pipeline, positions: undefined })).then(fitCanvas));
}

function structureOf({ zones, streams, tables, edges }: WorkspaceView): Structure {
  return {
    zones: zones.map(({ id }) => id),
    hops: streams.map(({ id }) => id),
    tables: tables.filter(({ inPipeline }) => inPipeline).map(({ id, tier }) => ({ id, tier })),
    edges: edges.map(({ from, to, kind }) => ({ from, to, kind })),
  };
}

function wiresOf({ edges }: Structure, boxes: Layout['boxes']): WireEdge[] {
  const obstacles = [...boxes.values()];
  return edges.flatMap((edge) => {
    const [from, to] = [boxes.get(edge.from), boxes.get(edge.to)];
    if (!from || !to) return [];
    const isStatic = edge.kind === 'static';
    const route =
      edge.kind === 'write'
        ? downRoute(from, to, obstacles)
        : sideRoute(
            { x: from.x + from.width, y: from.y + (edge.from.startsWith('zone:') ? ZONE_OUTLET : from.height / 2) },
            { x: to.x, y: to.y + to.height / 2 + (isStatic ? STATIC_INLET_DROP : 0) },
            obstacles,
          ).map((point, index, all) =>
            isStatic && index >= all.length - 3 && index < all.length - 1
              ? { ...point, x: point.x + STATIC_SHIFT }
              : point,
          );
    return [
      {
        id: `${edge.from} ${edge.kind} ${edge.to}`,
        type: 'wire',
        source: edge.from,
        target: edge.to,
        data: { edge, route },
      },
    ];
  });
}

/** A wire that is let go makes a hop: into the table under the pointer, or else into a new one. */
function finishWire(event: MouseEvent | TouchEvent, { fromNode }: FinalConnectionState): void {
  const { clientX = 0, clientY = 0 } = 'changedTouches' in event ? (event.changedTouches[0] ?? {}) : event;
  const under = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>('.react-flow__node')?.dataset.id;
  const target = findNode(currentView(), under);
  if (fromNode && under !== fromNode.id) addHop(fromNode.id, target?.kind === 'table' ? target.name : undefined);
}

function Graph(): ReactNode {
  const view = useView();
  const [dragged, setDragged] = useState<Record<string, Point>>();
  const shape = JSON.stringify(structureOf(view));
  const moves = JSON.stringify({ ...view.pipeline.positions, ...dragged });
  const { lanes, boxes, nodes, wires } = useMemo(() => {
    const structure = JSON.parse(shape) as Structure;
    const positions = JSON.parse(moves) as Record<string, Point>;
    const layout = layOut(structure);
    const boxes = new Map([...layout.boxes].map(([id, box]) => [id, { ...box, ...positions[id] }]));
    const nodes = [...boxes].map(([id, { x, y, ...size }]): Node => {
      const node = findNode(currentView(), id);
      return {
        id,
        type: 'card',
        data: {},
        position: { x, y },
        ...size,
        measured: size,
        ariaRole: 'group',
        ariaLabel: node && cardLabel(node),
      };
    });
    return { lanes: layout.lanes, boxes, nodes, wires: wiresOf(structure, boxes) };
  }, [shape, moves]);
  useFit([...lanes, ...boxes.values()], boxes.get(useNavigation(({ selection }) => selection) as NodeId));

  const keepPlace = ({ id, position }: Node): void => {
    const place = { x: Math.round(position.x), y: Math.round(position.y) };
    const saved = editPipeline((pipeline) => ({ ...pipeline, positions: { ...pipeline.positions, [id]: place } }));
    attempt(saved.finally(() => setDragged(undefined)));
  };
  return (
    <ReactFlow
      nodes={nodes}
      edges={wires}
      nodeTypes={NODE_TYPES}
      edgeTypes={EDGE_TYPES}
      minZoom={MIN_ZOOM}
      nodesFocusable={false}
      edgesFocusable={false}
      elementsSelectable={false}
      connectOnClick={false}
      zoomOnDoubleClick={false}
      deleteKeyCode={null}
      nodeDragThreshold={4}
      onMove={(event) => event && freeCanvas()}
      onPaneClick={() => select(undefined)}
      onNodeClick={(_event, { id }) => select(id as NodeId)}
      onEdgeClick={(_event, { data }) => select(data?.edge.kind === 'write' ? data.edge.from : data?.edge.to)}
      onNodeDragStart={() => freeCanvas()}
      onNodeDrag={(_event, { id, position }) => setDragged({ [id]: position })}
      onNodeDragStop={(_event, node) => keepPlace(node)}
      onConnectEnd={finishWire}
    >
      <Background gap={18} size={1.2} />
      <ViewportPortal>
        {lanes.map(({ id, x, y, width, height }) => (
          <div key={id} className="lane" data-tier={id} style={{ left: x, top: y, width, height }}>
            <span className="eyebrow">{TIER_LABELS[id]}</span>
          </div>
        ))}
      </ViewportPortal>
    </ReactFlow>
  );
}

function Toolbar({ hasMoves }: { hasMoves: boolean }): ReactNode {
  const flow = useReactFlow();
  const zoom = (way: 'zoomIn' | 'zoomOut'): void => {
    freeCanvas();
    void flow[way]();
  };
  return (
    <div className="bar">
      <Button icon={Plus} hint="A folder to watch for files" keys="Z" onClick={() => addZone()}>
        Add zone
      </Button>
      <Button icon={Plus} hint="A query from a zone or table into a table" keys="H" onClick={() => addHop()}>
        Add hop
      </Button>
      <span className="grow" />
      <div className="canvas-tools">
        <IconButton icon={LayoutGrid} label="Lay out automatically" disabled={!hasMoves} onClick={tidyCanvas} />
        <IconButton icon={ZoomOut} label="Zoom out" onClick={() => zoom('zoomOut')} />
        <IconButton icon={ZoomIn} label="Zoom in" onClick={() => zoom('zoomIn')} />
        <IconButton icon={Maximize} label="Fit the canvas" keys="F" onClick={fitCanvas} />
      </div>
    </div>
  );
}

export function Canvas(): ReactNode {
  const view = useView();
  const drop = useFileDrop(addZone);
  const isEmpty = view.zones.length + view.streams.length === 0;
  return (
    <section className="pane" aria-label="Canvas">
      <ReactFlowProvider>
        <Toolbar hasMoves={Object.keys(view.pipeline.positions ?? {}).length > 0} />
        <div className="pane canvas" {...drop}>
          {isEmpty ? (
            <Empty
              icon={Workflow}
              title="No pipeline yet"
              text="Drop a JSON, CSV or Parquet file here to make a zone for it, or begin with a working example."
            >
              {!view.pipelineError && (
                <Button onClick={() => attempt(createWorkspace('school'))}>Start the school example</Button>
              )}
            </Empty>
          ) : (
            <Graph />
          )}
        </div>
      </ReactFlowProvider>
    </section>
  );
}
