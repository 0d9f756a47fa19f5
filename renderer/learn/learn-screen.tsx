import './learn.css';
import { Check, Play } from 'lucide-react';
import type { ReactNode } from 'react';
import type { ScenarioInfo } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { createWorkspace } from '../shell/workspaces';
import { Button, IconButton } from '../ui/button';
import { classes } from '../ui/format';
import { Scroll } from '../ui/layout';
import { Await, ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { openScenario, useScenario } from './scenario';
import { StartingPoints } from './starting-points';

function Lesson({
  lesson: { name, title, summary, isDone, step, numSteps },
  number,
}: {
  lesson: ScenarioInfo;
  number: number;
}): ReactNode {
  return (
    <li>
      <button type="button" className="card lesson" onClick={() => attempt(openScenario(name))}>
        <span className={classes('phase-mark', isDone && 'done')}>{isDone ? <Check aria-label="Done" /> : number}</span>
        <strong>{title}</strong>
        <span className="note">
          {summary}{' '}
          {step ? (
            <span className="pill accent">
              Step {step + 1} of {numSteps}
            </span>
          ) : null}
        </span>
      </button>
    </li>
  );
}

function Tour({ tour: { name, kind, title, summary, isDone, error } }: { tour: ScenarioInfo }): ReactNode {
  if (error)
    return (
      <li>
        <ErrorCard error={error} />
      </li>
    );
  return (
    <li className="row" aria-label={title}>
      <strong>{title}</strong>
      <span className="note grow">{summary}</span>
      {isDone && <Check className="good" aria-label="Done" />}
      {kind === 'tour' && (
        <Button
          tone="quiet"
          hint="A new workspace with the files and no hops, for you to wire"
          onClick={() => attempt(createWorkspace(name, undefined, true))}
        >
          Data only
        </Button>
      )}
      <Button onClick={() => attempt(openScenario(name))}>Take the tour</Button>
      <IconButton icon={Play} label={`Play ${title} as a demo`} onClick={() => attempt(openScenario(name, true))} />
    </li>
  );
}

function Tours({ title, text, tours }: { title: string; text: string; tours: readonly ScenarioInfo[] }): ReactNode {
  if (tours.length === 0) return null;
  return (
    <section aria-label={title}>
      <div className="row learn-head">
        <h2>{title}</h2>
        <span className="note">{text}</span>
      </div>
      <ul className="card learn-list">
        {tours.map((tour) => (
          <Tour key={tour.name} tour={tour} />
        ))}
      </ul>
    </section>
  );
}

export function LearnScreen(): ReactNode {
  const revision = useScenario(({ state }) => `${state?.name} ${state?.index} ${state?.isPassed}`);
  return (
    <Await loaded={useCall('listScenarios', null, { revision })} text="Reading the lessons…">
      {(all) => {
        const ofKind = (wanted: ScenarioInfo['kind']): ScenarioInfo[] => all.filter(({ kind }) => kind === wanted);
        const lessons = ofKind('lesson');
        return (
          <Scroll label="Learn">
            <div className="learn">
              <section aria-label="Lessons">
                <div className="row learn-head">
                  <h2>Lessons</h2>
                  <span className="note grow">About five minutes each, in a fresh workspace of their own.</span>
                  <span className="note number">
                    {lessons.filter(({ isDone }) => isDone).length} of {lessons.length} done
                  </span>
                </div>
                <ol className="lessons">
                  {lessons.map((lesson, index) => (
                    <Lesson key={lesson.name} lesson={lesson} number={index + 1} />
                  ))}
                </ol>
              </section>
              <Tours title="Templates" text="Whole pipelines, each with a guided tour." tours={ofKind('tour')} />
              <Tours title="Your scenarios" text="From this workspace's scenarios folder." tours={ofKind('own')} />
              <StartingPoints />
            </div>
          </Scroll>
        );
      }}
    </Await>
  );
}
