// What the user should know about an edit: what it breaks, and what it has done to the hop.
import { CirclePause, Wand2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { type Advice, type StreamConfig, type StreamNode, applyEdits } from '../../engine/api/contract';
import { RefreshButton } from '../monitor/control';
import { Button } from '../ui/button';
import { ErrorCard, Notice } from '../ui/states';
import type { Draft } from './drafts';

export function isInSql({ error }: Advice, hop: string): boolean {
  return error.place?.source?.endsWith(`streams.${hop}.sql`) ?? false;
}

interface AdviceCardProps {
  readonly hop: string;
  readonly draft: Draft<StreamConfig>;
  readonly advice: Advice;
  /** It is about an earlier edit, which its fixes would bring back. */
  readonly isStale: boolean;
}

export function AdviceCard({ hop, draft, advice, isStale }: AdviceCardProps): ReactNode {
  const { config, change } = draft;
  const { error } = advice;
  const cleared = Object.fromEntries(Object.keys(config).map((key) => [key, undefined]));
  const buttons = advice.fixes.map((fix) =>
    'config' in fix ? (
      <Button
        key={fix.label}
        icon={Wand2}
        disabled={isStale}
        onClick={() => change({ ...cleared, ...fix.config }, fix.label)}
      >
        {fix.label}
      </Button>
    ) : (
      <RefreshButton key={fix.label} hop={hop} />
    ),
  );
  if (advice.isWarning) return <Notice notice={error}>{buttons}</Notice>;
  const isHere = isInSql(advice, hop);
  return (
    <ErrorCard
      isBrief={buttons.length > 0}
      error={isHere ? { ...error, place: { ...error.place, source: undefined } } : error}
      onQuickFix={
        isStale || !isHere ? undefined : (fix) => change({ sql: applyEdits(config.sql, fix.edits) }, fix.label)
      }
    >
      {buttons}
    </ErrorCard>
  );
}

export function StoppedNote({ hop, children }: { hop: StreamNode; children?: ReactNode }): ReactNode {
  if (!hop.isStoppedForEdit) return null;
  return (
    <div className="edited-note" role="status">
      <CirclePause className="muted" aria-hidden />
      <div className="stack grow">
        <p>{hop.name} was stopped, so that no batch runs half an edit.</p>
        <div className="row wrap">{children}</div>
      </div>
    </div>
  );
}
