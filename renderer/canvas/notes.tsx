import type { NodeProps } from '@xyflow/react';
import { StickyNote } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { Pipeline } from '../../engine/api/contract';
import { editPipeline } from '../pipeline/edit';
import { freeName } from '../pipeline/names';
import { useEngine } from '../state/workspace';
import { classes } from '../ui/format';
import { attempt } from '../ui/toasts';
import { fitCanvas } from './fit';
import { mark, useIsMarked } from './marks';
import { NOTE_SIZE, currentScene } from './scene';

const GAP = 12;
const SAVE_DELAY_MS = 400;

/** The note that was just made, which takes the keyboard. */
let newest: string | undefined;

/** It goes under the lanes, in the first free place. */
export async function addNote(): Promise<void> {
  const { lanes, boxes } = currentScene();
  const [{ x: left = 0, y: top = 0, height = 0 } = {}] = lanes;
  const place = { x: left, y: top + height + GAP };
  const isTaken = (): boolean =>
    [...boxes.values()].some(
      ({ x, y }) => Math.abs(x - place.x) < NOTE_SIZE.width && Math.abs(y - place.y) < NOTE_SIZE.height,
    );
  while (isTaken()) place.x += NOTE_SIZE.width + GAP;
  let id = '';
  const add = (pipeline: Pipeline): Pipeline => {
    const key = freeName('note', Object.keys(pipeline.notes ?? {}));
    newest = id = `note:${key}`;
    return { ...pipeline, notes: { ...pipeline.notes, [key]: { text: '', ...place } } };
  };
  await editPipeline(add, { label: 'add a note' });
  mark([id]);
  fitCanvas();
}

function saveNote(key: string, text: string): Promise<void> {
  const write = (pipeline: Pipeline): Pipeline => {
    const note = pipeline.notes?.[key];
    return note ? { ...pipeline, notes: { ...pipeline.notes, [key]: { ...note, text } } } : pipeline;
  };
  return editPipeline(write, { label: 'write a note', mergeWithinMs: 5000 });
}

export function NoteCard({ id }: NodeProps): ReactNode {
  const key = id.slice('note:'.length);
  const saved = useEngine(({ view }) => view?.pipeline.notes?.[key]?.text ?? '');
  const [typed, setTyped] = useState<string>();
  const timer = useRef<ReturnType<typeof setTimeout>>(undefined);
  const box = useRef<HTMLTextAreaElement>(null);
  useEffect(() => {
    if (newest === id) box.current?.focus({ preventScroll: true });
    if (newest === id) newest = undefined;
  }, [id]);
  const save = (text: string): void => {
    clearTimeout(timer.current);
    attempt(saveNote(key, text).then(() => setTyped((now) => (now === text ? undefined : now))));
  };
  const type = (text: string): void => {
    setTyped(text);
    clearTimeout(timer.current);
    timer.current = setTimeout(() => save(text), SAVE_DELAY_MS);
  };
  return (
    <div className={classes('node-card sticky', useIsMarked(id) && 'selected')}>
      <button type="button" className="row eyebrow">
        <StickyNote aria-hidden /> Note
      </button>
      <textarea
        ref={box}
        className="nodrag nowheel"
        aria-label="Text of the note"
        placeholder="What should the next reader know?"
        value={typed ?? saved}
        onChange={({ target }) => type(target.value)}
        onBlur={() => typed !== undefined && save(typed)}
      />
    </div>
  );
}
