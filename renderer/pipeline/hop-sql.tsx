import { Copy } from 'lucide-react';
import type { ReactNode } from 'react';
import { type ErrorData, type StreamConfig, compileSteps, isEditedByHand } from '../../engine/api/contract';
import { SqlEditor } from '../editor/sql-editor';
import { Button, IconButton } from '../ui/button';
import { confirm } from '../ui/dialogs';
import { Notice } from '../ui/states';
import { attempt, copyText } from '../ui/toasts';
import type { Draft } from './drafts';

/** Offers the way back to steps that the SQL has left behind. */
export function HandEditNotice({ draft: { config, change } }: { draft: Draft<StreamConfig> }): ReactNode {
  const { steps } = config;
  if (!steps || !isEditedByHand(config)) return null;
  const restore = async (): Promise<void> => {
    const text = 'The steps write the SQL anew, without what was edited by hand. You can undo this.';
    if (await confirm({ title: 'Go back to the steps?', text, action: 'Replace the SQL', isDanger: true }))
      change({ sql: compileSteps(steps) }, 'go back to the steps');
  };
  return (
    <Notice
      notice={{ message: 'The SQL was edited by hand, and is what runs.', fix: 'Its steps no longer describe it.' }}
    >
      <Button onClick={() => change({ steps: undefined }, 'forget the steps')}>Keep the SQL</Button>
      <Button onClick={() => attempt(restore())}>Go back to the steps…</Button>
    </Notice>
  );
}

export function HopSql({
  draft: { config, change },
  error,
}: {
  draft: Draft<StreamConfig>;
  error?: ErrorData;
}): ReactNode {
  return (
    <div className="pane hop-sql">
      <div className="row hop-sql-head">
        <h3 className="eyebrow">SQL</h3>
        <span className="note grow clip">{config.steps && !isEditedByHand(config) && 'written by the steps'}</span>
        <IconButton
          className="small"
          icon={Copy}
          label="Copy the SQL"
          onClick={() => copyText(config.sql, 'the SQL')}
        />
      </div>
      <div className="scroll">
        <SqlEditor label="Hop SQL" value={config.sql} error={error} onChange={(sql) => change({ sql })} />
      </div>
    </div>
  );
}
