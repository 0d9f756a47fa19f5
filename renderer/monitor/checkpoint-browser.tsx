import { ChevronDown, ChevronRight, FileText } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { CheckpointEntry, StreamNode } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { formatBytes } from '../ui/format';
import { Scroll } from '../ui/layout';
import { Await } from '../ui/states';

interface Browsing {
  readonly stream: string;
  readonly revision: unknown;
  readonly chosen: string;
  choose(path: string): void;
}

/** Each line of a log is JSON, but for the first. */
export function laidOut(text: string): string {
  const layOut = (line: string): string => {
    try {
      return JSON.stringify(JSON.parse(line), null, 2);
    } catch {
      return line;
    }
  };
  return text.split('\n').map(layOut).join('\n');
}

function Entry({ path, entry, browsing }: { path: string; entry: CheckpointEntry; browsing: Browsing }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const Icon = entry.isFolder ? (isOpen ? ChevronDown : ChevronRight) : FileText;
  const choose = (): void => {
    setOpen(!isOpen);
    browsing.choose(path);
  };
  return (
    <li>
      <button
        type="button"
        className="item"
        title={path}
        aria-current={browsing.chosen === path}
        aria-expanded={entry.isFolder ? isOpen : undefined}
        onClick={choose}
      >
        <Icon className="muted" aria-hidden />
        <code className="clip">{entry.name}</code>
      </button>
      {entry.isFolder && isOpen && <Folder path={path} browsing={browsing} />}
    </li>
  );
}

function Folder({ path, browsing }: { path: string; browsing: Browsing }): ReactNode {
  const { data } = useCall('readCheckpoint', { stream: browsing.stream, path }, browsing);
  return (
    <ul>
      {data?.entries?.map((entry) => (
        <Entry key={entry.name} path={path ? `${path}/${entry.name}` : entry.name} entry={entry} browsing={browsing} />
      ))}
      {data?.entries?.length === 0 && <li className="item note">{path ? 'Empty' : 'Made at the first start'}</li>}
      {data?.isCut && <li className="item note">and older ones</li>}
    </ul>
  );
}

export function CheckpointBrowser({ stream }: { stream: StreamNode }): ReactNode {
  const [chosen, choose] = useState('');
  const browsing = { stream: stream.name, revision: stream.status.lastProgress?.timestamp, chosen, choose };
  const loaded = useCall('readCheckpoint', { stream: stream.name, path: chosen }, browsing);
  return (
    <div className="side-by-side">
      <Scroll label="Checkpoint files" className="checkpoint-tree">
        <Folder path="" browsing={browsing} />
      </Scroll>
      <Scroll label="Checkpoint file">
        <Await loaded={loaded} text="Reading the checkpoint…">
          {({ meaning, numBytes, text, isCut }) => (
            <>
              <div className="section">
                <div className="row">
                  <h3 className="grow clip">{chosen || `The checkpoint of ${stream.name}`}</h3>
                  {numBytes !== undefined && <span className="note">{formatBytes(numBytes)}</span>}
                </div>
                <p className="note">
                  {meaning}
                  {isCut && text !== undefined && ' Only the start of the file is shown.'}
                </p>
              </div>
              {text !== undefined && <pre className="raw-text">{laidOut(text)}</pre>}
            </>
          )}
        </Await>
      </Scroll>
    </div>
  );
}
