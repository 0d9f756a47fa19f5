// Arranging the canvas.
import { create } from 'zustand';
import type { WorkspaceView } from '../../engine/api/contract';
import { editPipeline } from '../pipeline/edit';
import { currentView, useEngine } from '../state/workspace';
import { attempt } from '../ui/toasts';
import { fitCanvas } from './fit';
import { mark, useMarks } from './marks';
import { currentScene, withPlaces } from './scene';

const MINIMAP_KEY = 'millpond.minimap';
/** Until the user says otherwise, only a pipeline that outgrows the canvas has a minimap. */
const HOPS_WITHOUT_MINIMAP = 6;

const useMinimapChoice = create<{ choice: string | null }>(() => ({ choice: localStorage.getItem(MINIMAP_KEY) }));

function hasMinimap(choice: string | null, view?: WorkspaceView): boolean {
  return choice === null ? (view?.streams.length ?? 0) > HOPS_WITHOUT_MINIMAP : choice === 'on';
}

export function useHasMinimap(): boolean {
  const { choice } = useMinimapChoice();
  return useEngine(({ view }) => hasMinimap(choice, view));
}

export function toggleMinimap(): void {
  const choice = hasMinimap(useMinimapChoice.getState().choice, currentView()) ? 'off' : 'on';
  localStorage.setItem(MINIMAP_KEY, choice);
  useMinimapChoice.setState({ choice });
}

export function tidyCanvas(): void {
  attempt(editPipeline((pipeline) => ({ ...pipeline, positions: undefined }), { label: 'lay out' }).then(fitCanvas));
}

/** The marked nodes that are on the canvas. */
export function markedIds(): string[] {
  const { boxes } = currentScene();
  return useMarks.getState().ids.filter((id) => boxes.has(id));
}

export function markAll(): void {
  mark([...currentScene().boxes.keys()]);
}

export function nudgeMarked(right: number, down: number): void {
  const ids = markedIds();
  const edit = editPipeline(
    (pipeline) => {
      const moved = [...currentScene().boxes].filter(([id]) => ids.includes(id));
      return withPlaces(
        pipeline,
        Object.fromEntries(moved.map(([id, { x, y }]) => [id, { x: x + right, y: y + down }])),
      );
    },
    { label: 'move', mergeWithinMs: 1000 },
  );
  attempt(edit);
}

/** Selects the nearest node in a direction, and gives its id. */
export function markNeighbour(right: number, down: number): string | undefined {
  const { boxes } = currentScene();
  const from = boxes.get(markedIds().at(-1) ?? '');
  const [nearest] = [...boxes]
    .map(([id, { x, y }]) => {
      const [dx, dy] = from ? [x - from.x, y - from.y] : [right, down];
      return { id, ahead: dx * right + dy * down, aside: Math.abs(dx * down + dy * right) };
    })
    .filter(({ ahead }) => ahead > 0)
    .sort((a, b) => a.ahead + 3 * a.aside - (b.ahead + 3 * b.aside));
  if (nearest) mark([nearest.id]);
  return nearest?.id;
}
