// What the simulator has sent, with the faults in each file.
import { Scale } from 'lucide-react';
import type { ReactNode } from 'react';
import {
  FAULTS,
  type Fault,
  SENT_KINDS,
  type SentFile,
  type SimulatorState,
  topicKeyIn,
} from '../../engine/api/contract';
import { showSentFiles } from '../balance/store';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { formatCount, plural } from '../ui/format';
import { Facts, Section } from '../ui/layout';
import { TOPIC_FAULT_TEXTS, faultTextsOf } from './fault-texts';
import { SENT_WORDS } from './sent-words';

function SentItem({ zone, file }: { zone: string; file: SentFile }): ReactNode {
  const { name, numRows, faults } = file;
  const counts: Partial<Record<Fault, number>> = {
    late: file.numLate,
    duplicates: file.numRepeated,
    changedType: file.numRetyped,
  };
  return (
    <li>
      <div className="row">
        <code className="grow clip">{name}</code>
        <span className="note number">{plural(numRows, topicKeyIn(zone) ? 'message' : 'row')}</span>
      </div>
      {faults.map((fault) => (
        <p key={fault} className="sent-fault">
          {topicKeyIn(zone) ? TOPIC_FAULT_TEXTS[fault][0] : FAULTS[fault]}
          {counts[fault] !== undefined && `: ${formatCount(counts[fault])}`}.{' '}
          <span className="muted">{faultTextsOf(zone)[fault][1]}</span>
        </p>
      ))}
    </li>
  );
}

export function Sent({ zone, sent, totals }: { zone: string } & Pick<SimulatorState, 'sent' | 'totals'>): ReactNode {
  const { numFiles, numRows, rowsOf, numUncountedFiles } = totals;
  const hasHops = useView().streams.length > 0;
  const kinds = SENT_KINDS.filter((kind) => rowsOf[kind] > 0);
  return (
    <Section
      title="Sent"
      action={
        <span className="note">
          {topicKeyIn(zone) ? plural(numRows, 'message') : `${plural(numRows, 'row')} in ${plural(numFiles, 'file')}`}
        </span>
      }
    >
      {kinds.length > 0 && <Facts facts={kinds.map((kind) => [SENT_WORDS[kind], plural(rowsOf[kind], 'row')])} />}
      {numUncountedFiles > 0 && (
        <p className="note">The faulty rows of {plural(numUncountedFiles, 'older file')} were not counted.</p>
      )}
      {numFiles > 0 && hasHops && (
        <div className="row">
          <span className="note grow">{numFiles > sent.length && `The newest ${sent.length} are listed`}</span>
          <Button
            className="small"
            icon={Scale}
            hint="Every file, and where its rows went"
            onClick={() => showSentFiles(zone)}
          >
            Balance
          </Button>
        </div>
      )}
      {!hasHops && numFiles > sent.length && <p className="note">The newest {sent.length} are listed</p>}
      <ul className="sent-list" aria-label="Sent files">
        {sent.map((file, index) => (
          <SentItem key={numFiles - index} zone={zone} file={file} />
        ))}
      </ul>
    </Section>
  );
}
