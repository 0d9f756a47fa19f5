import { toCanvas } from 'html-to-image';
import { StudioError } from '../../engine/api/contract';
import { callShell, desktop } from '../api/engine';
import { currentView } from '../state/workspace';
import { baseName } from '../ui/format';
import { attempt, notify, whileShowing } from '../ui/toasts';
import { boundsOf, currentScene } from './scene';

const MARGIN = 24;
const PIXEL_RATIO = 2;
const LEFT_OUT = '.react-flow__handle, .change, .lane-hint, .wire-batch, .wire-target';
const STROKE_STYLES = ['fill', 'stroke', 'stroke-width', 'stroke-dasharray', 'stroke-linecap', 'stroke-linejoin'];

async function drawCanvas(): Promise<Blob> {
  const viewport = document.querySelector<HTMLElement>('.canvas .react-flow__viewport');
  const bounds = boundsOf(currentScene());
  const [width, height] = [bounds.width + 2 * MARGIN, bounds.height + 2 * MARGIN];
  // The library copies the inside of an SVG without the style sheets that colour it.
  for (const path of viewport?.querySelectorAll('.wire path') ?? []) {
    const computed = getComputedStyle(path);
    for (const name of STROKE_STYLES) path.setAttribute(name, computed.getPropertyValue(name));
  }
  const drawn =
    viewport &&
    (await toCanvas(viewport, {
      width,
      height,
      pixelRatio: PIXEL_RATIO,
      skipFonts: true,
      backgroundColor: getComputedStyle(viewport).getPropertyValue('--sunken'),
      style: { transform: `translate(${MARGIN - bounds.x}px, ${MARGIN - bounds.y}px)` },
      filter: (node) => !(node instanceof Element && node.matches(LEFT_OUT)),
    }));
  for (const path of viewport?.querySelectorAll('.wire path') ?? [])
    for (const name of STROKE_STYLES) path.removeAttribute(name);
  const picture = await new Promise<Blob | null>((resolve) => (drawn ? drawn.toBlob(resolve) : resolve(null)));
  if (picture) return picture;
  throw new StudioError('LIMIT_EXCEEDED', {
    message: 'The canvas is too large for one picture.',
    fix: 'Lay it out automatically, and try again.',
  });
}

/** The whole pipeline as a PNG, however the canvas is panned or zoomed. */
export async function exportPicture(): Promise<void> {
  const picture = await whileShowing('Drawing the picture…', drawCanvas());
  const name = `${currentView().name}.png`;
  if (desktop) {
    const bytes = new Uint8Array(await picture.arrayBuffer());
    const path = await callShell('saveFile', { title: 'Export the canvas as a picture', name, bytes });
    if (path === null) return;
    return notify(`Saved ${baseName(path)}`, {
      label: 'Show in folder',
      run: () => attempt(callShell('revealPath', { path })),
    });
  }
  const href = URL.createObjectURL(picture);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
