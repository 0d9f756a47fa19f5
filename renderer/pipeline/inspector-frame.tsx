import { FolderSearch, Plus, Trash2 } from 'lucide-react';
import { type KeyboardEvent, type ReactNode, useState } from 'react';
import type { ErrorData } from '../../engine/api/contract';
import { callShell, desktop, errorData } from '../api/engine';
import { RenameButton } from '../monitor/control';
import type { PipelineNode } from '../state/navigation';
import { KINDS, NodeIcon } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { Scroll } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { addHop } from './add-hop';
import type { Draft } from './drafts';
import { deleteNode } from './edit';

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
  readonly draft?: Pick<Draft<unknown>, 'isChanged' | 'discard'>;
  readonly children: ReactNode;
  onApply?(): Promise<void>;
}

/** What every inspector has: a title, the node's actions, and a bar that applies or reverts edits. */
export function InspectorFrame({ node, draft, onApply, children }: InspectorFrameProps): ReactNode {
  const [refusal, setRefusal] = useState<ErrorData>();
  const settle = (): void => {
    draft?.discard();
    setRefusal(undefined);
  };
  const apply = (): void => void onApply?.().then(settle, (thrown: unknown) => setRefusal(errorData(thrown)));
  const applyByKeys = (event: KeyboardEvent): void => {
    if (!(event.ctrlKey || event.metaKey) || (event.key !== 'Enter' && event.key !== 's')) return;
    event.preventDefault();
    if (draft?.isChanged) apply();
  };
  return (
    <div className="pane" onKeyDownCapture={applyByKeys}>
      <div className="bar inspector-head">
        <NodeTitle node={node} />
        <span className="grow" />
        {node.kind !== 'stream' && (
          <IconButton icon={Plus} label="Wire the next hop" keys="H" onClick={() => addHop(node.id)} />
        )}
        {desktop && node.kind !== 'stream' && (
          <IconButton
            icon={FolderSearch}
            label="Show in folder"
            onClick={() => attempt(callShell('revealPath', { path: node.folder }))}
          />
        )}
        <RenameButton node={node} />
        {node.kind !== 'table' && (
          <IconButton
            icon={Trash2}
            label={`Delete ${KINDS[node.kind].label.toLowerCase()}`}
            keys="Delete"
            onClick={() => attempt(deleteNode(node))}
          />
        )}
      </div>
      <Scroll label="Settings">{children}</Scroll>
      {draft?.isChanged && (
        <div className="apply-bar stack">
          {refusal && <ErrorCard error={refusal} />}
          <div className="row">
            <span className="note grow">Not applied yet</span>
            <Button onClick={settle}>Revert</Button>
            <Button tone="primary" hint="Save to pipeline.json" keys="Mod+Enter" onClick={apply}>
              Apply
            </Button>
          </div>
        </div>
      )}
    </div>
  );
}
