import { FolderSearch, Plus, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { callShell, desktop } from '../api/engine';
import type { PipelineNode } from '../state/navigation';
import { KINDS, NodeIcon } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { Scroll } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { wireHop } from './add-hop';
import { type Draft, saveDrafts } from './drafts';
import { deleteNodes, deletedText } from './remove';
import { RenameButton } from './rename';

export function NodeTitle({ node }: { node: PipelineNode }): ReactNode {
  return (
    <div className="row node-title">
      <NodeIcon node={node} />
      <h2 className="clip" title={node.name}>
        {node.name}
      </h2>
    </div>
  );
}

interface InspectorFrameProps {
  readonly node: PipelineNode;
  readonly draft?: Pick<Draft<unknown>, 'refusal' | 'revert'>;
  /** The children fill the pane, and do their own scrolling. */
  readonly fills?: boolean;
  readonly children: ReactNode;
}

/** What every inspector has: a title, the node's actions, and word of an edit that could not be saved. */
export function InspectorFrame({ node, draft, fills, children }: InspectorFrameProps): ReactNode {
  const path = node.kind === 'stream' ? undefined : node.folder;
  return (
    <div className="pane">
      <div className="bar inspector-head">
        <NodeTitle node={node} />
        <span className="grow" />
        {node.kind !== 'stream' && (
          <IconButton icon={Plus} label="Wire the next hop" keys="W" onClick={() => attempt(wireHop(node.id))} />
        )}
        {desktop && path !== undefined && (
          <IconButton
            icon={FolderSearch}
            label="Show in folder"
            onClick={() => attempt(callShell('revealPath', { path }))}
          />
        )}
        <RenameButton node={node} />
        {deletedText([node.id]) !== '' && (
          <IconButton
            icon={Trash2}
            label={`Delete ${KINDS[node.kind].label.toLowerCase()}`}
            keys="Delete"
            onClick={() => attempt(deleteNodes([node.id]))}
          />
        )}
      </div>
      {fills ? children : <Scroll label="Settings">{children}</Scroll>}
      {draft?.refusal && (
        <div className="unsaved-bar">
          <ErrorCard error={{ ...draft.refusal, message: `Not saved. ${draft.refusal.message}` }}>
            <Button onClick={() => attempt(saveDrafts())}>Try again</Button>
            <Button onClick={draft.revert}>Revert</Button>
          </ErrorCard>
        </div>
      )}
    </div>
  );
}
