// The narration of a scenario, with its task, its checks and the controls of a player.
import './learn.css';
import {
  ArrowRight,
  Circle,
  CircleCheck,
  Copy,
  Lightbulb,
  Pause,
  Play,
  RotateCcw,
  TriangleAlert,
  Undo2,
  X,
} from 'lucide-react';
import { type ReactNode, Suspense, lazy, useEffect, useEffectEvent, useRef, useState } from 'react';
import { type CheckResult, type PlayState, type ResultInfo, isNumeric } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useLoad } from '../api/use-load';
import { Page, cellText } from '../grid/arrow-values';
import { showScreen } from '../state/navigation';
import { useTablesRevision } from '../state/workspace';
import { Button, IconButton } from '../ui/button';
import { Segments } from '../ui/fields';
import { plural } from '../ui/format';
import { ListTable, Scroll } from '../ui/layout';
import { ErrorCard, Spinner } from '../ui/states';
import { attempt, copyText } from '../ui/toasts';
import { command, goToPlace, openNextLesson } from './scenario';

const Prose = lazy(() => import('../notebook/prose'));

const SPEEDS = [0.5, 1, 2, 4, 16];
const MAX_EVIDENCE_ROWS = 8;

function Narration({ text }: { text: string }): ReactNode {
  return (
    <div className="prose">
      <Suspense>
        <Prose text={text} />
      </Suspense>
    </div>
  );
}

function Evidence({ sql }: { sql: string }): ReactNode {
  const load = async (signal: AbortSignal): Promise<{ result: ResultInfo; rows: string[][] }> => {
    const { result } = await call('runQuery', { sql }, signal);
    const page = new Page(
      await call('resultPage', { id: result.id, offset: 0, limit: MAX_EVIDENCE_ROWS }, signal),
      result.schema,
    );
    const cellsOf = (row: number): string[] => result.schema.map((_, column) => cellText(page.value(row, column)));
    return { result, rows: Array.from({ length: page.numRows }, (_, row) => cellsOf(row)) };
  };
  const { data, error } = useLoad(sql, load, { revision: useTablesRevision() });
  if (!data) return error && <ErrorCard error={error} />;
  const { schema, numRows } = data.result;
  const numeric = schema.filter(({ type }) => isNumeric(type)).map(({ name }) => name);
  return (
    <Scroll label="Rows that show it" className="evidence">
      <ListTable label={sql} columns={schema.map(({ name }) => name)} numeric={numeric} rows={data.rows} />
      {numRows > data.rows.length && <p className="note">and {plural(numRows - data.rows.length, 'more row')}</p>}
    </Scroll>
  );
}

function CheckLine({ check: { label, diff }, showsDiff }: { check: CheckResult; showsDiff: boolean }): ReactNode {
  const holds = diff.length === 0;
  return (
    <li>
      {holds ? <CircleCheck className="good" aria-label="Holds" /> : <Circle className="muted" aria-label="Not yet" />}
      {holds ? (
        <span>{label}</span>
      ) : (
        <details open={showsDiff}>
          <summary>{label}</summary>
          <pre>{diff.join('\n')}</pre>
        </details>
      )}
    </li>
  );
}

/** A wrong answer, or what stands in the way of the step. It is brought into view, as a long step can fill the column. */
function Setback({ state: { hint, untrue, isBusy, error } }: { state: PlayState }): ReactNode {
  const isAdrift = untrue.length > 0;
  if (isBusy || !(hint ?? (isAdrift || error))) return null;
  return (
    <section key={hint?.text} className="setback" role="alert" ref={showWhole}>
      <h3 className="row">
        {hint ? <Lightbulb aria-hidden /> : <TriangleAlert aria-hidden />}
        {hint ? 'Not quite' : 'The workspace has moved on'}
      </h3>
      {hint && <Narration text={hint.text} />}
      {hint?.detail && <p className="note">{hint.detail}</p>}
      {!hint && isAdrift && <p>This step builds on something that is not so: {untrue.join('; ')}.</p>}
      {error && <ErrorCard error={error} />}
      <Button
        tone={hint?.isFinal === false ? undefined : 'primary'}
        icon={Undo2}
        onClick={() => command('restartStep')}
      >
        Start this step again
      </Button>
    </section>
  );
}

function showWhole(element: HTMLElement | null): void {
  element?.scrollIntoView({ block: 'nearest' });
}

function StepBody({ state }: { state: PlayState }): ReactNode {
  const { step, checks, isBusy, isTaskOpen, isTold, isPassed } = state;
  const code = /```\w*\n([^]*?)\n```/.exec(step.task ?? '')?.[1];
  return (
    <Scroll label="Step" className="guide-step">
      <div aria-live="polite">
        {isTold && <Narration text={step.say} />}
        {!isTold && isBusy && (
          <p className="row note">
            <Spinner /> Setting the scene…
          </p>
        )}
      </div>
      {step.task && (isTold || !isBusy) && (
        <section className="task" aria-label="Your turn" data-done={isPassed}>
          <div className="row">
            <h3 className="eyebrow grow">{isPassed ? 'Done' : 'Your turn'}</h3>
            {code && (
              <IconButton
                icon={Copy}
                label="Copy the SQL"
                className="small"
                onClick={() => copyText(code, 'the SQL')}
              />
            )}
          </div>
          <Narration text={step.task} />
        </section>
      )}
      <Setback state={state} />
      {step.show?.sql && isTold && !isBusy && <Evidence sql={step.show.sql} />}
      <ul className="checks" aria-label="Checks">
        {checks.map((check, index) => (
          <CheckLine
            key={index}
            check={check}
            showsDiff={!isBusy && !state.hint && (!isTaskOpen || Boolean(check.hasChanged))}
          />
        ))}
      </ul>
    </Scroll>
  );
}

/** One button that is never `disabled`, so that it keeps the focus from step to step. */
function Advance({ state: { index, numSteps, isBusy, isTaskOpen, kind } }: { state: PlayState }): ReactNode {
  if (isTaskOpen && !isBusy) return <Button onClick={() => command('doTask')}>Do it for me</Button>;
  if (index + 1 < numSteps || isBusy) {
    return (
      <Button tone="primary" aria-disabled={isBusy} onClick={() => isBusy || command('next')}>
        Next {isBusy ? <Spinner /> : <ArrowRight aria-hidden />}
      </Button>
    );
  }
  return (
    <Button tone="primary" onClick={() => (kind === 'lesson' ? attempt(openNextLesson()) : showScreen('learn'))}>
      {kind === 'lesson' ? 'Next lesson' : 'More to learn'}
    </Button>
  );
}

/** `children` is what the column holds when there is no scenario. */
export function Guide({ state, children }: { state: PlayState; children: ReactNode }): ReactNode {
  const { name, title, index, numSteps, step, isPlaying, speed, isPassed, isBusy } = state;
  const [shows, show] = useState<'guide' | 'tree'>('guide');
  const follow = useEffectEvent(() => goToPlace(step.show ?? {}));
  useEffect(() => follow(), [name, index]);
  const controls = useRef<HTMLElement>(null);
  // A new workspace takes away whatever had the focus.
  useEffect(() => {
    if (document.activeElement === document.body)
      controls.current?.querySelector<HTMLElement>(':scope > :last-child')?.focus();
  }, [name, index, isBusy]);
  return (
    <section className="pane guide" aria-label="Guide">
      <div className="bar">
        <Segments
          label="Side bar"
          value={shows}
          choices={[
            ['guide', 'Guide'],
            ['tree', 'Workspace'],
          ]}
          onChange={show}
        />
        <span className="grow" />
        <IconButton icon={RotateCcw} label="Reset" onClick={() => command('reset')} />
        <IconButton icon={X} label="Leave the scenario" onClick={() => command('leave')} />
      </div>
      {shows === 'tree' ? (
        children
      ) : (
        <>
          <header className="guide-head">
            <h2>{title}</h2>
            <span className="note number">
              Step {index + 1} of {numSteps}
            </span>
            <progress aria-label="Progress" max={numSteps} value={index + Number(isPassed && !isBusy)} />
          </header>
          <StepBody key={index} state={state} />
        </>
      )}
      <footer ref={controls} className="guide-controls">
        <IconButton icon={Undo2} label="Back to the start of this step" onClick={() => command('restartStep')} />
        <IconButton
          icon={isPlaying ? Pause : Play}
          label={isPlaying ? 'Pause the demo' : 'Play as a demo'}
          onClick={() => command(isPlaying ? 'pause' : 'play')}
        />
        <select
          className="input"
          aria-label="Speed"
          value={speed}
          onChange={(event) => attempt(call('setScenarioSpeed', { speed: Number(event.target.value) }))}
        >
          {SPEEDS.map((each) => (
            <option key={each} value={each}>
              {each}×
            </option>
          ))}
        </select>
        <span className="grow" />
        <Advance state={state} />
      </footer>
    </section>
  );
}
