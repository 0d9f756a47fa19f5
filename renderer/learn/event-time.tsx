import { ChartScatter, Send } from 'lucide-react';
import { type FormEvent, type MouseEvent, type ReactNode, useEffect, useRef, useState } from 'react';
import { type EventTimeReport, type StreamNode, wallTime } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { select } from '../state/navigation';
import { flowConfigOf, useView } from '../state/workspace';
import { Button } from '../ui/button';
import { TextField } from '../ui/fields';
import { plural } from '../ui/format';
import { ListTable, Scroll } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { attempt, notify, warn } from '../ui/toasts';
import { useSize } from '../ui/use-size';
import { LandUpstream } from './land-upstream';

const LEGEND = { rows: 'Row', late: 'Late row', open: 'Open window', closed: 'Closed window', watermark: 'Watermark' };
/** A click is rounded to the largest of these that is under a fifteenth of the chart. */
const ROUND_STEPS_MS = [3_600_000, 300_000, 60_000, 10_000];

function sendEvent(stream: string, timeMs: number, timeZone: string): void {
  attempt(
    call('sendEvent', { stream, timeMs }).then((files) =>
      notify(`Sent an event at ${wallTime(timeMs, timeZone)} in ${files.join(' and ')}`),
    ),
  );
}

/** `10:15` and `3:04 pm` are on the day of `nearMs`. */
function parseWallTime(text: string, nearMs: number, timeZone: string): number | undefined {
  const [, day = wallTime(nearMs, timeZone).slice(0, 10), hours, rest, half] =
    /^(?:(\d{4}-\d\d-\d\d)[ T])?(\d\d?)(:\d\d(?::\d\d)?) ?(?:([ap])\.?m\.?)?$/i.exec(text.trim()) ?? [];
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const asUtc = Date.parse(`${day}T${String(hour).padStart(2, '0')}${rest}Z`);
  if (Number.isNaN(asUtc)) return undefined;
  const offsetAt = (timeMs: number): number => Date.parse(`${wallTime(timeMs, timeZone).replace(' ', 'T')}Z`) - timeMs;
  return asUtc - offsetAt(asUtc - offsetAt(asUtc));
}

function Drawing({
  report,
  timeZone,
  onSend,
}: {
  report: EventTimeReport;
  timeZone: string;
  onSend(timeMs: number): void;
}): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const isPressed = useRef(false);
  const size = useSize(host);
  const [axis, setAxis] = useState<{ left: number; right: number; fromMs: number; toMs: number }>();
  const [pointerX, setPointerX] = useState<number>();
  useEffect(() => {
    let isCurrent = true;
    void import('./draw-event-times').then(({ MARGIN, drawEventTimes, timeDomain }) => {
      if (!isCurrent || !size) return;
      const [fromMs, toMs] = timeDomain(report);
      host.current?.replaceChildren(drawEventTimes(report, size, timeZone));
      setAxis({ left: MARGIN.left, right: size.width - MARGIN.right, fromMs, toMs });
    });
    return () => void (isCurrent = false);
  }, [report, size, timeZone]);

  const xOf = ({ clientX, currentTarget }: MouseEvent): number => clientX - currentTarget.getBoundingClientRect().left;
  const pointed = (x: number | undefined): { left: number; timeMs: number } | undefined => {
    if (!axis || x === undefined || x < axis.left || x > axis.right) return undefined;
    const msPerPixel = (axis.toMs - axis.fromMs) / (axis.right - axis.left);
    const stepMs = ROUND_STEPS_MS.find((ms) => ms < (axis.toMs - axis.fromMs) / 15) ?? 1000;
    const timeMs = Math.round((axis.fromMs + (x - axis.left) * msPerPixel) / stepMs) * stepMs;
    return { left: axis.left + (timeMs - axis.fromMs) / msPerPixel, timeMs };
  };
  // The axis moves under a resting pointer as batches come in.
  const cursor = pointed(pointerX);
  return (
    <div
      className="event-chart"
      onMouseMove={(event) => setPointerX(xOf(event))}
      onMouseLeave={() => {
        isPressed.current = false;
        setPointerX(undefined);
      }}
      // Not onClick: a batch may replace the drawing while the button is down, and the browser then sends no click.
      onMouseDown={({ button }) => void (isPressed.current = button === 0)}
      onMouseUp={(event) => {
        const at = pointed(xOf(event));
        if (at && isPressed.current) onSend(at.timeMs);
        isPressed.current = false;
      }}
    >
      <div
        ref={host}
        className="event-drawing"
        role="img"
        aria-label="Rows, windows and the watermark, by event time and batch"
      />
      {cursor && (
        <div
          className="event-cursor"
          style={{ left: cursor.left }}
          data-flips={axis && cursor.left > axis.right - 140}
          aria-hidden
        >
          <span className="pill accent">Send at {wallTime(cursor.timeMs, timeZone).slice(11).replace(/:00$/, '')}</span>
        </div>
      )}
    </div>
  );
}

function Chart({ hop, report, newestMs }: { hop: StreamNode; report: EventTimeReport; newestMs: number }): ReactNode {
  const { timeZone } = useView();
  const [typed, setTyped] = useState('');
  const typedMs = parseWallTime(typed, newestMs, timeZone);
  const { batches } = report;
  const watermarkMs = batches.at(-1)?.watermarkMs ?? 0;
  const late = batches.toReversed().flatMap(({ batchId, late: rows }) => rows.map((row) => ({ batchId, ...row })));
  const hasSessions = batches.some(({ windows }) => windows.some(({ numSessions }) => numSessions));
  const numDrawn = batches.find(({ windows, numWindows }) => numWindows > windows.length)?.windows.length;
  const submit = (event: FormEvent): void => {
    event.preventDefault();
    if (typedMs !== undefined) sendEvent(hop.name, typedMs, timeZone);
    else
      warn({ message: `"${typed.trim()}" is not a time.`, fix: 'Write it as 10:15, 3:04 pm or 2024-05-01 10:15:30.' });
  };
  return (
    <>
      <form className="bar thin inline-fields event-form" onSubmit={submit}>
        <span className="note grow" role="status">
          {watermarkMs > 0 ? `The watermark is at ${wallTime(watermarkMs, timeZone)}.` : 'There is no watermark yet.'}{' '}
          Click the chart to send an event.
        </span>
        <TextField
          label="Event time"
          placeholder={wallTime(newestMs, timeZone).slice(11, 16)}
          value={typed}
          onChange={setTyped}
        />
        <Button type="submit" icon={Send} disabled={typed.trim() === ''}>
          Send
        </Button>
      </form>
      <div className="row wrap note event-legend">
        {Object.entries(LEGEND).map(([kind, label]) => (
          <span key={kind} className="row">
            <i data-kind={kind} aria-hidden />
            {hasSessions ? label.replace('window', 'sessions') : label}
          </span>
        ))}
        {batches.some(({ numRows, timesMs, numLate }) => numRows > timesMs.length + numLate) && (
          <span>Large batches are sampled</span>
        )}
        {numDrawn && <span>Only a batch's newest {numDrawn} are drawn</span>}
      </div>
      <Drawing report={report} timeZone={timeZone} onSend={(timeMs) => sendEvent(hop.name, timeMs, timeZone)} />
      {late.length > 0 && (
        <Scroll label="Late rows" className="late-list">
          <ListTable
            label="Late rows"
            columns={[
              'Batch',
              plural(
                batches.reduce((sum, { numLate }) => sum + numLate, 0),
                'late row',
              ),
              'Reason',
            ]}
            rows={late.map(({ batchId, timeMs, reason, row }) => [
              batchId,
              <span title={row}>{wallTime(timeMs, timeZone)}</span>,
              reason,
            ])}
          />
        </Scroll>
      )}
    </>
  );
}

export function EventTime({ hop }: { hop: StreamNode }): ReactNode {
  const config = flowConfigOf(useView(), hop);
  const revision = `${hop.status.lastProgress?.timestamp} ${hop.status.lastProgress?.batchId} ${config?.sql}`;
  const loaded = useCall('reportEventTimes', { stream: hop.name }, { revision });
  const noRows = (
    <Empty
      icon={ChartScatter}
      title="No event yet"
      text="Rows, windows and the watermark are drawn here once the hop has run a batch."
    >
      <LandUpstream hop={hop} />
    </Empty>
  );
  if (loaded.error?.code === 'STREAM_INPUT_MISSING') return noRows;
  return (
    <Await loaded={loaded} text="Reading the batches…">
      {(report) => {
        const times = report.batches.flatMap(({ timesMs, late }) => [...timesMs, ...late.map(({ timeMs }) => timeMs)]);
        if (report.watermarks.length > 0)
          return times.length > 0 ? <Chart hop={hop} report={report} newestMs={Math.max(...times)} /> : noRows;
        return (
          <Empty
            icon={ChartScatter}
            title={`${hop.name} has no event time`}
            text="Name its time column after the stream that it reads: WATERMARK ts DELAY OF INTERVAL 10 MINUTES."
          >
            <Button onClick={() => select(hop.id, 'pipeline')}>Edit {hop.name}</Button>
          </Empty>
        );
      }}
    </Await>
  );
}
