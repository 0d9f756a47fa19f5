// A batch's five phases, and the files that each has left on disk.
import { Check, CornerDownRight, FileText } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { BatchReport, CallOutput, Phase, PhaseReport, StreamNode, WrittenFile } from '../../engine/api/contract';
import { type Loaded, useCall } from '../api/use-load';
import { laidOut } from '../monitor/checkpoint-browser';
import { classes } from '../ui/format';

const STATE_WORDS: Readonly<Record<PhaseReport['state'], string>> = {
  done: 'Done',
  kept: 'Skipped in recovery',
  todo: 'To come',
};

export function useBatchReport({ name, status }: StreamNode): Loaded<CallOutput<'reportBatch'>> {
  return useCall('reportBatch', { stream: name }, { revision: JSON.stringify(status) });
}

function lastEnded({ phases }: BatchReport): Phase {
  return phases.findLast(({ state }) => state !== 'todo')?.phase ?? 'discover';
}

export function PhaseStrip({
  batch,
  chosen,
  onChoose,
}: {
  batch: BatchReport;
  chosen: Phase;
  onChoose(phase: Phase): void;
}): ReactNode {
  return (
    <ol className="phase-strip" aria-label={`Phases of batch ${batch.batchId}`}>
      {batch.phases.map(({ phase, state }, index) => (
        <li key={phase}>
          <button
            type="button"
            className={classes('phase', state)}
            aria-pressed={phase === chosen}
            onClick={() => onChoose(phase)}
          >
            <span className="phase-mark" aria-hidden>
              {state === 'done' ? <Check /> : state === 'kept' ? <CornerDownRight /> : index + 1}
            </span>
            <span className="clip">
              <strong>{phase}</strong>
              <small>{STATE_WORDS[state]}</small>
            </span>
          </button>
        </li>
      ))}
    </ol>
  );
}

function FileOnDisk({
  file: { path, meaning, text },
  startsOpen,
}: {
  file: WrittenFile;
  startsOpen: boolean;
}): ReactNode {
  const [isOpen, setOpen] = useState(startsOpen);
  return (
    <li className="written-file">
      <div className="row">
        <FileText className="muted" aria-hidden />
        <code className="grow">{path}</code>
        {text !== undefined && (
          <button
            type="button"
            className="text-link"
            aria-expanded={isOpen}
            aria-label={`${isOpen ? 'Hide' : 'Show'} the text of ${path}`}
            onClick={() => setOpen(!isOpen)}
          >
            {isOpen ? 'Hide' : 'Show'}
          </button>
        )}
      </div>
      <p className="note">{meaning}</p>
      {isOpen && text !== undefined && <pre className="raw-text">{laidOut(text)}</pre>}
    </li>
  );
}

export function FilesOnDisk({
  files,
  opensFirst = false,
}: {
  files: readonly WrittenFile[];
  opensFirst?: boolean;
}): ReactNode {
  return (
    <ul className="written-files" aria-label="Files on disk">
      {files.map((file, index) => (
        <FileOnDisk key={file.path} file={file} startsOpen={opensFirst && index === 0} />
      ))}
    </ul>
  );
}

/** The phase in view: the one that ended last, until the user picks another. */
export function useChosenPhase(batch: BatchReport): [Phase, (phase: Phase) => void] {
  const position = `${batch.batchId} ${lastEnded(batch)}`;
  const [picked, pick] = useState<{ position: string; phase: Phase }>();
  return [picked?.position === position ? picked.phase : lastEnded(batch), (phase) => pick({ position, phase })];
}
