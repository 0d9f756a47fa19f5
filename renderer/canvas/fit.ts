import { useReactFlow, useViewportStore } from '@xyflow/react';
import { useEffect } from 'react';
import { create } from 'zustand';
import { PRESENTER_SCALE, usePresenting } from '../state/presenting';
import { onWorkspaceSwitch } from '../state/workspace';
import type { Box } from './layout';

export const MIN_ZOOM = 0.2;
const READABLE_ZOOM = 0.7;
const LARGEST_FIT = 1.15;
const MARGIN = 12;

/** Until the user pans or zooms, the canvas shows as much as can be read, and follows the selection. */
const useFitting = create<'readable' | 'whole' | 'free'>(() => 'readable');

onWorkspaceSwitch(() => useFitting.setState('readable', true));

export function fitCanvas(): void {
  useFitting.setState('whole', true);
}

export function freeCanvas(): void {
  useFitting.setState('free', true);
}

type Span = readonly [start: number, end: number];

/** Along one axis: centres what fits, and otherwise moves as little as it takes to show `wanted`. */
function offsetFor(room: number, zoom: number, all: Span, wanted: Span | undefined, current: number): number {
  const showingStart = ([start]: Span): number => MARGIN - start * zoom;
  const showingEnd = ([, end]: Span): number => room - MARGIN - end * zoom;
  if (showingStart(all) <= showingEnd(all)) return (showingStart(all) + showingEnd(all)) / 2;
  const offset = wanted ? Math.max(showingStart(wanted), Math.min(current, showingEnd(wanted))) : current;
  return Math.max(showingEnd(all), Math.min(offset, showingStart(all)));
}

export function useFit(boxes: readonly Box[], selected: Box | undefined): void {
  const { getViewport, setViewport } = useReactFlow();
  const fitting = useFitting();
  const scale = usePresenting() ? PRESENTER_SCALE : 1;
  const [width, height] = [useViewportStore((store) => store.width), useViewportStore((store) => store.height)];
  const [left, right] = [Math.min(...boxes.map(({ x }) => x)), Math.max(...boxes.map((box) => box.x + box.width))];
  const [top, bottom] = [Math.min(...boxes.map(({ y }) => y)), Math.max(...boxes.map((box) => box.y + box.height))];
  useEffect(() => {
    if (fitting === 'free' || width === 0) return;
    const whole = Math.min(
      LARGEST_FIT * scale,
      (width - 2 * MARGIN) / (right - left),
      (height - 2 * MARGIN) / (bottom - top),
    );
    const zoom = Math.max(whole, fitting === 'whole' ? MIN_ZOOM : READABLE_ZOOM);
    const current = getViewport();
    const [x, y] = current.zoom === zoom ? [current.x, current.y] : [Infinity, Infinity];
    void setViewport({
      zoom,
      x: offsetFor(width, zoom, [left, right], selected && [selected.x, selected.x + selected.width], x),
      y: offsetFor(height, zoom, [top, bottom], selected && [selected.y, selected.y + selected.height], y),
    });
  }, [fitting, scale, width, height, left, right, top, bottom, selected, getViewport, setViewport]);
}
