import { CircleCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { call } from '../api/engine';
import { allNodes, errorOf, select } from '../state/navigation';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { Section } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { NoticeList } from './hop-notice';
import { Remedies } from './remedies';

/** Every fault of the workspace with its fix, then the newest notices. */
export function Problems({ maxNotices }: { maxNotices: number }): ReactNode {
  const view = useView();
  const problems = allNodes(view).flatMap((node) => {
    const error = errorOf(node);
    return error ? [{ node, error }] : [];
  });
  const notices = view.streams.flatMap((hop) => hop.notices.map((notice) => ({ stream: hop.name, notice })));
  const dismiss = (
    <Button tone="quiet" className="small" onClick={() => attempt(call('dismissNotices', null))}>
      Dismiss all
    </Button>
  );
  return (
    <>
      <Section title="Problems">
        {problems.length === 0 && (
          <p className="row note">
            <CircleCheck className="good" aria-hidden />{' '}
            {view.pipelineError ? 'None but pipeline.json, above.' : 'None'}
          </p>
        )}
        {problems.map(({ node, error }) => (
          <ErrorCard key={node.id} error={error}>
            {node.kind === 'stream' && <Remedies hop={node} error={error} />}
            <Button onClick={() => select(node.id, 'pipeline')}>Show {node.name}</Button>
          </ErrorCard>
        ))}
      </Section>
      {notices.length > 0 && (
        <Section title="Notices" action={dismiss}>
          <NoticeList notices={notices} limit={maxNotices} />
        </Section>
      )}
    </>
  );
}
