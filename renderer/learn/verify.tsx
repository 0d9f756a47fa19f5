import { ShieldCheck } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { TableVerdict } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useLoad } from '../api/use-load';
import { useTablesRevision } from '../state/workspace';
import { Button } from '../ui/button';
import { formatCount } from '../ui/format';
import { Scroll } from '../ui/layout';
import { Empty, ErrorPane, Loading } from '../ui/states';

const VERDICTS: Readonly<Record<TableVerdict['verdict'], readonly [word: string, tone: string]>> = {
  exact: ['Exact', 'good'],
  behind: ['Behind', 'warn'],
  wrong: ['Wrong', 'bad'],
  unverifiable: ['Not verified', ''],
};

function Verdict({ found: { table, verdict, summary, examples, notes } }: { found: TableVerdict }): ReactNode {
  const [word, tone] = VERDICTS[verdict];
  return (
    <section className="section verdict" aria-label={`Verdict on ${table}`}>
      <div className="row">
        <h3 className="grow clip">{table}</h3>
        <span className={`pill ${tone}`}>{word}</span>
      </div>
      <p>{summary}</p>
      {examples.map(({ row, numExpected, numActual }, index) => (
        <div key={index} className="row verdict-example">
          <span className="note number">
            {formatCount(numActual)}×, not {formatCount(numExpected)}×
          </span>
          <code className="clip" title={row}>
            {row}
          </code>
        </div>
      ))}
      {notes.length > 0 && <p className="note">{notes.join(' ')}</p>}
    </section>
  );
}

export function Verify(): ReactNode {
  const revision = useTablesRevision();
  const [asked, ask] = useState<{ count: number; revision: string }>();
  const { data, error, isLoading } = useLoad(asked && String(asked.count), (signal) =>
    call('verifyPipeline', null, signal),
  );
  return (
    <section className="pane" aria-label="Verify">
      <div className="bar">
        <h2>Against the landing files</h2>
        <span className="grow" />
        {data && !isLoading && asked?.revision !== revision && (
          <span className="pill warn">Tables have changed since</span>
        )}
        <Button
          icon={ShieldCheck}
          disabled={isLoading}
          onClick={() => ask({ count: (asked?.count ?? 0) + 1, revision })}
        >
          Verify
        </Button>
      </div>
      {error ? (
        <ErrorPane error={error} />
      ) : isLoading ? (
        <Loading text="Recomputing every table…" />
      ) : data ? (
        <Scroll label="Verdicts">
          {data.map((found) => (
            <Verdict key={found.table} found={found} />
          ))}
        </Scroll>
      ) : (
        <Empty
          icon={ShieldCheck}
          title="Was anything lost, or doubled?"
          text="Verify computes every table afresh from the landing files, archived ones too, and compares it row by row."
        />
      )}
    </section>
  );
}
