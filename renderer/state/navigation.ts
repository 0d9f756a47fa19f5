// Where the user is: the screen, and the one selection that drives the tree, canvas, inspector and data.
import { create } from 'zustand';
import type { NodeId, StreamNode, TableNode, WorkspaceView, ZoneNode } from '../../engine/api/contract';
import { onWorkspaceSwitch } from './workspace';

export type ScreenId = 'pipeline' | 'zones' | 'tables' | 'notebook' | 'dashboard' | 'monitor' | 'learn';

/** A node of the pipeline, or a Delta folder outside the catalog. */
export type Selection = NodeId | `folder:${string}`;

interface Navigation {
  readonly screen: ScreenId;
  readonly selection?: Selection;
  /** Delta folders outside the catalog that were opened in this visit. */
  readonly openedFolders: readonly string[];
}

export const useNavigation = create<Navigation>(() => ({ screen: 'pipeline', openedFolders: [] }));

onWorkspaceSwitch(() => useNavigation.setState(useNavigation.getInitialState(), true));

export function showScreen(screen: ScreenId): void {
  useNavigation.setState({ screen });
}

export function select(selection: Selection | undefined, screen?: ScreenId): void {
  useNavigation.setState(screen ? { selection, screen } : { selection });
}

export type PipelineNode =
  | ({ readonly kind: 'zone' } & ZoneNode)
  | ({ readonly kind: 'stream' } & StreamNode)
  | ({ readonly kind: 'table' } & TableNode);

export function allNodes(view: WorkspaceView): PipelineNode[] {
  return [
    ...view.zones.map((zone) => ({ ...zone, kind: 'zone' as const })),
    ...view.streams.map((stream) => ({ ...stream, kind: 'stream' as const })),
    ...view.tables.map((table) => ({ ...table, kind: 'table' as const })),
  ];
}

export function findNode(view: WorkspaceView, id: string | undefined): PipelineNode | undefined {
  return allNodes(view).find((node) => node.id === id);
}

/** What feeds a node, streamed inputs first. */
export function inputsOf(view: WorkspaceView, id: string): PipelineNode[] {
  return view.edges
    .filter(({ to }) => to === id)
    .sort((left, right) => Number(left.kind === 'static') - Number(right.kind === 'static'))
    .flatMap(({ from }) => findNode(view, from) ?? []);
}

export function outputsOf(view: WorkspaceView, id: string): PipelineNode[] {
  return view.edges.filter(({ from }) => from === id).flatMap(({ to }) => findNode(view, to) ?? []);
}

/** A stream's fault can be in its text or in its last run. */
export function errorOf(node: PipelineNode): PipelineNode['error'] {
  return node.error ?? (node.kind === 'stream' ? node.status.error : undefined);
}

/** Selects a node, and goes to a screen that shows it unless this one does. */
export function goTo(node: PipelineNode): void {
  if (node.kind === 'stream' && useNavigation.getState().screen === 'monitor') return select(node.id);
  if (node.kind === 'zone' && useNavigation.getState().screen !== 'pipeline') return select(node.id, 'zones');
  const isOnCanvas = node.kind !== 'table' || (node.inPipeline && useNavigation.getState().screen === 'pipeline');
  select(node.id, isOnCanvas ? 'pipeline' : 'tables');
}
