import { CalendarClock, CircleAlert, CircleDot, CirclePause, MemoryStick, Plug } from 'lucide-react';
import type { ReactNode } from 'react';
import { showConnect } from '../connect/connect-dialog';
import { batchWork } from '../monitor/figures';
import { allNodes, errorOf, select, showScreen } from '../state/navigation';
import { isActive, useView } from '../state/workspace';
import { formatDuration, formatMoment, plural } from '../ui/format';
import { askMemoryLimit } from './memory-limit';

export function StatusBar(): ReactNode {
  const view = useView();
  const numClients = view.numConnectClients;
  const numActive = view.streams.filter(isActive).length;
  const numProblems = allNodes(view).filter(errorOf).length + Number(view.pipelineError !== undefined);
  const [last] = view.streams
    .flatMap(({ status }) => status.lastProgress ?? [])
    .sort((left, right) => right.timestamp.localeCompare(left.timestamp));
  return (
    <footer className="status-bar">
      <span className="row" role="status">
        {numActive > 0 ? <CircleDot className="good" aria-hidden /> : <CirclePause aria-hidden />}
        {numActive > 0 ? `${numActive} of ${plural(view.streams.length, 'hop')} running` : 'No hop is running'}
      </span>
      {view.schedules.length > 0 && (
        <button type="button" className="row" onClick={() => showScreen('jobs')}>
          <CalendarClock className="good" aria-hidden />
          {plural(view.schedules.length, 'schedule')} on
        </button>
      )}
      {numProblems > 0 && (
        <button type="button" className="row bad" onClick={() => select(undefined, 'monitor')}>
          <CircleAlert aria-hidden />
          {plural(numProblems, 'problem')}
        </button>
      )}
      <span className="grow clip">
        {last &&
          `Last batch: ${last.name} ${batchWork(last)} in ${formatDuration(last.batchDuration)}, at ${formatMoment(Date.parse(last.timestamp))}`}
      </span>
      <button type="button" className="row" onClick={showConnect}>
        <Plug className={numClients === undefined ? undefined : 'good'} aria-hidden />
        {numClients === undefined ? 'Connect PySpark' : `Spark Connect: ${plural(numClients, 'client')}`}
      </button>
      <button type="button" className="row" onClick={askMemoryLimit}>
        <MemoryStick aria-hidden />
        Memory limit
      </button>
      <span title="Queries use the pipeline's time zone.">Rows show time in UTC</span>
    </footer>
  );
}
