import { Wand2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import {
  type ErrorData,
  type StreamConfig,
  type StreamNode,
  applyEdits,
  likelyNewest,
  newestLabel,
  sameName,
  stepsOf,
  withSteps,
} from '../../engine/api/contract';
import { call } from '../api/engine';
import { changeDraft, useDraft } from '../pipeline/drafts';
import { sqlName } from '../pipeline/names';
import { openStep } from '../pipeline/steps/actions';
import { select } from '../state/navigation';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { plural } from '../ui/format';
import { Notice } from '../ui/states';
import { attempt, notify } from '../ui/toasts';
import { RefreshButton } from './control';
import { FileRemedies } from './remedies';

const SHOWN_FOR_A_HOP = 2;

interface HopNoticeProps {
  readonly stream: string;
  readonly notice: StreamNode['notices'][number];
}

async function enableVectors(stream: string): Promise<void> {
  await call('enableDeletionVectors', { stream });
  notify(`Turned on deletion vectors for the table of ${stream}`);
}

/** Where nothing tells which partner is the newest, it only leads to the place to say so. */
function KeepNewestButton({ stream, notice: { place, quickFix } }: { stream: string; notice: ErrorData }): ReactNode {
  const { tables, zones, pipeline } = useView();
  const config = useDraft('streams', stream)?.config;
  if (!config) return null;
  const steps = stepsOf(config);
  const isLookup = (name: string): boolean => sameName(name, place?.source ?? '');
  const position = steps.findIndex((step) => step.step === 'join' && !step.newest && isLookup(step.with));
  const join = steps[position];
  const show = (): void => {
    select(`stream:${stream}`, 'pipeline');
    openStep(join && position);
  };
  const fixButton = (label: string, change: Partial<StreamConfig>): ReactNode => (
    <Button icon={Wand2} onClick={() => changeDraft('streams', stream, change, 'keep only the newest partner')}>
      {label}
    </Button>
  );
  if (join?.step === 'join') {
    const columns = tables.find((table) => isLookup(table.sqlName))?.latest?.schema ?? [];
    const newest = likelyNewest(columns, zones.map(sqlName).some(isLookup));
    if (newest) return fixButton(newestLabel(newest), withSteps(config, steps.with(position, { ...join, newest })));
  } else if (quickFix && config.sql === pipeline.streams[stream]?.sql) {
    return fixButton(quickFix.label, { sql: applyEdits(config.sql, quickFix.edits), steps: undefined });
  }
  return <Button onClick={show}>Edit the join</Button>;
}

/** One of a hop's notices, with a button where a click can do what it advises. */
function HopNotice({ stream, notice }: HopNoticeProps): ReactNode {
  switch (notice.code) {
    case 'BATCHES_REWRITE_TABLE':
      return (
        <Notice notice={{ ...notice, fix: '' }}>
          <Button icon={Wand2} hint={notice.fix} onClick={() => attempt(enableVectors(stream))}>
            Turn on deletion vectors
          </Button>
        </Notice>
      );
    case 'LOOKUP_REPEATS_KEY':
      return (
        <Notice notice={notice}>
          <KeepNewestButton stream={stream} notice={notice} />
        </Notice>
      );
    default:
      return (
        <Notice notice={notice.code === 'HOP_EDITED' ? { ...notice, place: { source: stream } } : notice}>
          {/full refresh/i.test(notice.fix) && <RefreshButton hop={stream} />}
          <FileRemedies error={notice} />
        </Notice>
      );
  }
}

/** The newest first. Those beyond `limit` are a click away. */
export function NoticeList({ notices, limit }: { notices: readonly HopNoticeProps[]; limit: number }): ReactNode {
  const [showsAll, setShowsAll] = useState(false);
  const shown = notices.toSorted((a, b) => b.notice.timeMs - a.notice.timeMs).slice(0, showsAll ? undefined : limit);
  return (
    <>
      {shown.map((one, index) => (
        <HopNotice key={index} {...one} />
      ))}
      {shown.length < notices.length && (
        <Button tone="quiet" className="small" onClick={() => setShowsAll(true)}>
          Show {plural(notices.length - shown.length, 'earlier notice')}
        </Button>
      )}
    </>
  );
}

export function HopNotices({ stream, notices }: { stream: string; notices: StreamNode['notices'] }): ReactNode {
  return <NoticeList notices={notices.map((notice) => ({ stream, notice }))} limit={SHOWN_FOR_A_HOP} />;
}
