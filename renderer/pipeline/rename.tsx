import { Pencil } from 'lucide-react';
import type { ReactNode } from 'react';
import type { NodeId } from '../../engine/api/contract';
import { call } from '../api/engine';
import { type PipelineNode, inputsOf, outputsOf, select } from '../state/navigation';
import { currentView } from '../state/workspace';
import { KINDS } from '../ui/badges';
import { IconButton } from '../ui/button';
import { askText } from '../ui/dialogs';
import { saveDrafts } from './drafts';
import { remember } from './history';

export function askRename(node: Pick<PipelineNode, 'id' | 'kind' | 'name'> & { sqlName?: string }): void {
  const { id, kind, sqlName: name = node.name } = node;
  askText({
    title: `Rename the ${KINDS[kind].label.toLowerCase()} ${name}`,
    text: "Checkpoints are kept, and the pipeline's SQL is updated. Notebooks and stored views are not.",
    action: 'Rename',
    label: 'New name',
    initial: name,
    async use(to) {
      const rename = async (from: NodeId, next: string): Promise<NodeId> => {
        await saveDrafts();
        const renamed = await call('renameNode', { id: from, to: next });
        select(renamed);
        return renamed;
      };
      const renamed = await rename(id, to);
      remember({ label: `rename ${name}`, undo: () => rename(renamed, name), redo: () => rename(id, to) });
    },
  });
}

/** A cell's code names its stream, and what that reads and writes. A table that is known by its path has no name. */
export function canRename(node: PipelineNode): boolean {
  if (node.kind === 'topic') return false;
  const view = currentView();
  const hops = node.kind === 'stream' ? [node] : [...inputsOf(view, node.id), ...outputsOf(view, node.id)];
  return (
    !hops.some((hop) => hop.kind === 'stream' && hop.origin) && (node.kind !== 'table' || node.stored !== undefined)
  );
}

export function RenameButton({ node }: { node: PipelineNode }): ReactNode {
  if (!canRename(node)) return null;
  return <IconButton icon={Pencil} label="Rename…" keys="F2" onClick={() => askRename(node)} />;
}
