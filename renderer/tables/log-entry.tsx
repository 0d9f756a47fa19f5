import { ChevronRight } from 'lucide-react';
import type { ReactNode } from 'react';
import type { TableSummary } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { formatCount } from '../ui/format';
import { Facts, Scroll, Section } from '../ui/layout';
import { Await } from '../ui/states';

/** What one commit did, and each action that it wrote to the log, in plain words. */
export function LogEntryView({ summary: { folder, version } }: { summary: TableSummary }): ReactNode {
  return (
    <Await loaded={useCall('tableLogEntry', { folder, version })} text="Reading the log…">
      {({ file, commit, actions, numActions }) => (
        <Scroll label="Log entry">
          <div className="fact-columns">
            <Section title="Operation">
              <Facts
                facts={[
                  ['operation', commit.operation],
                  ['timestamp', new Date(commit.timestampMs).toISOString()],
                  ...(commit.userMetadata ? [['userMetadata', commit.userMetadata] as const] : []),
                  ...Object.entries(commit.parameters),
                ]}
              />
            </Section>
            <Section title="Metrics">
              {Object.keys(commit.metrics).length === 0 && <p className="note">The writer recorded none.</p>}
              <Facts facts={Object.entries(commit.metrics)} />
            </Section>
          </div>
          <Section title="Actions" action={<code className="muted">{file}</code>}>
            <div className="card actions">
              {actions.map(({ kind, explanation, json }, index) => (
                <details key={index}>
                  <summary>
                    <code className={`pill ${{ add: 'good', remove: 'bad' }[kind] ?? ''}`}>{kind}</code>
                    <span>{explanation}</span>
                    <ChevronRight className="muted" aria-hidden />
                  </summary>
                  <pre>{json}</pre>
                </details>
              ))}
            </div>
            {numActions > actions.length && (
              <p className="note">The file holds {formatCount(numActions - actions.length)} more.</p>
            )}
          </Section>
        </Scroll>
      )}
    </Await>
  );
}
