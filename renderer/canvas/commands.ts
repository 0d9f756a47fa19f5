// The commands that edit the pipeline or arrange the canvas.
import {
  ClipboardPaste,
  Copy,
  CopyPlus,
  FileCode2,
  FolderUp,
  ImageDown,
  LayoutGrid,
  Map,
  Maximize,
  Pencil,
  Plus,
  Redo2,
  SquareDashedMousePointer,
  StickyNote,
  Trash2,
  Turtle,
  Undo2,
  Upload,
} from 'lucide-react';
import { askPipeline } from '../declarative/actions';
import { wireHop } from '../pipeline/add-hop';
import { redo, undo } from '../pipeline/history';
import { deleteNodes, deletedText, partsOf } from '../pipeline/remove';
import { askRename, canRename } from '../pipeline/rename';
import { addStep } from '../pipeline/steps/actions';
import { ADDED_KINDS, STEP_KINDS } from '../pipeline/steps/kinds';
import type { Command, Offered } from '../shell/commands';
import { showPalette } from '../shell/palette';
import { findNode, useNavigation } from '../state/navigation';
import { currentView } from '../state/workspace';
import { attempt } from '../ui/toasts';
import { chooseToImport } from '../zones/import-files';
import { markAll, markedIds, tidyCanvas, toggleMinimap } from './actions';
import { copiedText, copyNodes, duplicateNodes, hasCopied, pasteNodes } from './clipboard';
import { fitCanvas } from './fit';
import { addNote } from './notes';
import { exportPicture } from './picture';
import { USUAL_HOLD_MS, setSlowMotion } from './slow-motion';

export function importCommands(): Command[] {
  return [
    {
      id: 'import.files',
      label: 'Import files into a new zone…',
      icon: Upload,
      keys: 'I',
      run: () => chooseToImport('files'),
    },
    {
      id: 'import.folder',
      label: 'Import a folder into a new zone…',
      icon: FolderUp,
      keys: 'Shift+I',
      run: () => chooseToImport('folder'),
    },
    { id: 'import.pipeline', label: 'Add a declarative pipeline…', icon: FileCode2, run: () => askPipeline() },
  ];
}

function present(offered: readonly Offered[]): Command[] {
  return offered.flatMap((command) => command || []);
}

function stepCommands(hop: string): Command[] {
  return ADDED_KINDS.map((kind) => ({
    id: `step.${kind}`,
    label: `Add a step: ${STEP_KINDS[kind].label}`,
    icon: STEP_KINDS[kind].icon,
    run: () => attempt(addStep(hop, kind)),
  }));
}

function selectedHop(): string | undefined {
  const { hops } = partsOf([useNavigation.getState().selection ?? '']);
  return hops[0];
}

/** Those that act on what is selected. */
export function selectionCommands(): Command[] {
  const ids = markedIds();
  const text = copiedText(ids);
  const deleted = deletedText(ids);
  const node = findNode(currentView(), useNavigation.getState().selection);
  const hop = selectedHop();
  return present([
    node && {
      id: 'hop.wire',
      label: `Wire the next hop after ${node.name}`,
      icon: Plus,
      keys: 'W',
      run: () => attempt(wireHop(node.id)),
    },
    hop !== undefined && {
      id: 'step.add',
      label: 'Add a step…',
      icon: Plus,
      keys: 'S',
      run: () => showPalette(stepCommands(hop)),
    },
    node &&
      canRename(node) && {
        id: 'node.rename',
        label: `Rename ${node.name}…`,
        icon: Pencil,
        keys: 'F2',
        run: () => askRename(node),
      },
    text !== '' && {
      id: 'node.copy',
      label: `Copy ${text}`,
      icon: Copy,
      keys: 'Mod+C',
      run: () => attempt(copyNodes(ids)),
    },
    text !== '' && {
      id: 'node.duplicate',
      label: `Duplicate ${text}`,
      icon: CopyPlus,
      keys: 'Mod+D',
      run: () => attempt(duplicateNodes(ids)),
    },
    deleted !== '' && {
      id: 'node.delete',
      label: `Delete ${deleted}…`,
      icon: Trash2,
      keys: 'Delete',
      run: () => attempt(deleteNodes(ids)),
    },
  ]);
}

/** Those that act on the canvas as a whole. */
export function arrangingCommands(): Command[] {
  const { zones, topics, streams } = currentView();
  const paste = hasCopied() && {
    id: 'node.paste',
    label: 'Paste',
    icon: ClipboardPaste,
    keys: 'Mod+V',
    run: () => attempt(pasteNodes()),
  };
  if (zones.length + topics.length + streams.length === 0) return present([paste]);
  return present([
    paste,
    { id: 'canvas.all', label: 'Select everything', icon: SquareDashedMousePointer, keys: 'Mod+A', run: markAll },
    { id: 'note.add', label: 'Add a note', icon: StickyNote, keys: 'N', run: () => attempt(addNote()) },
    { id: 'canvas.fit', label: 'Fit the canvas', icon: Maximize, keys: 'F', run: fitCanvas },
    { id: 'canvas.tidy', label: 'Lay out the canvas automatically', icon: LayoutGrid, run: tidyCanvas },
    { id: 'canvas.minimap', label: 'Show or hide the minimap', icon: Map, run: toggleMinimap },
    {
      id: 'canvas.picture',
      label: 'Export the canvas as a picture',
      icon: ImageDown,
      run: () => attempt(exportPicture()),
    },
  ]);
}

export function canvasCommands(): Command[] {
  const { screen } = useNavigation.getState();
  const onCanvas = screen === 'pipeline';
  const hop = selectedHop();
  const isSlow = currentView().slowMotionMs > 0;
  return [
    {
      id: 'pipeline.slow',
      label: isSlow ? 'Leave slow motion' : 'Run in slow motion',
      icon: Turtle,
      keys: onCanvas ? 'M' : undefined,
      run: () => attempt(setSlowMotion(isSlow ? 0 : USUAL_HOLD_MS)),
    },
    ...(onCanvas || screen === 'zones'
      ? [
          { id: 'edit.undo', label: 'Undo', icon: Undo2, keys: 'Mod+Z', run: () => attempt(undo()) },
          { id: 'edit.redo', label: 'Redo', icon: Redo2, keys: 'Mod+Shift+Z', run: () => attempt(redo()) },
        ]
      : []),
    ...(onCanvas
      ? [...selectionCommands(), ...arrangingCommands(), ...(hop === undefined ? [] : stepCommands(hop))]
      : []),
  ];
}
