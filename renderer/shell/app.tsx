import './shell.css';
import './welcome.css';
import { Unplug } from 'lucide-react';
import { Tooltip } from 'radix-ui';
import { type ReactNode, useEffect, useState } from 'react';
import { useCall } from '../api/use-load';
import { Guide } from '../learn/guide';
import { useScenario } from '../learn/scenario';
import { hasCourse, showReport } from '../notebook/store';
import { useNavigation } from '../state/navigation';
import { useEngine } from '../state/workspace';
import { Dialogs } from '../ui/dialogs';
import { Split } from '../ui/layout';
import { ErrorCard, ErrorPane, Guard, Loading } from '../ui/states';
import { Toasts } from '../ui/toasts';
import { SCREENS } from './screens';
import { StatusBar } from './status-bar';
import { TopBar } from './top-bar';
import { Tree } from './tree';
import { Welcome } from './welcome';

function CurrentScreen(): ReactNode {
  const id = useNavigation(({ screen }) => screen);
  const screen = SCREENS.find((candidate) => candidate.id === id);
  return (
    <main className="pane screen">
      {screen && (
        <Guard key={id}>
          <screen.Content />
        </Guard>
      )}
    </main>
  );
}

/** It takes no more of the view than it needs, or every count that moves would draw the whole page again. */
function Workbench(): ReactNode {
  const pipelineError = useEngine(({ view }) => view?.pipelineError);
  const isBare =
    useEngine(
      ({ view }) =>
        !view?.zones.length &&
        !view?.topics.length &&
        !view?.streams.length &&
        !view?.tables.length &&
        !view?.declarative.length &&
        !view?.pipeline.jobs &&
        !view?.pipeline.bundleJobs,
    ) && !pipelineError;
  const scenario = useScenario(({ state }) => state);
  const [hasBegun, setHasBegun] = useState(false);
  const notebooks = useCall('listNotebooks', null);
  useEffect(() => {
    const { view } = useEngine.getState();
    const hasNotMoved = useNavigation.getState() === useNavigation.getInitialState();
    if (view && hasNotMoved && hasCourse(view, notebooks.data ?? [])) showReport();
  }, [notebooks.data]);
  if (!hasBegun && (!isBare || scenario || notebooks.error || notebooks.data?.length)) setHasBegun(true);
  if (!hasBegun) return notebooks.data && <Welcome onStartEmpty={() => setHasBegun(true)} />;
  return (
    <>
      <TopBar />
      {pipelineError && (
        <section className="pipeline-error" aria-label="Problem in pipeline.json">
          <ErrorCard error={pipelineError} />
        </section>
      )}
      {scenario ? (
        <Split key="guide" name="guide" side="left" size={320} minSize={280}>
          <CurrentScreen />
          <Guide state={scenario}>
            <Tree />
          </Guide>
        </Split>
      ) : (
        <Split name="tree" side="left" size={204} minSize={150}>
          <CurrentScreen />
          <Tree />
        </Split>
      )}
      <StatusBar />
    </>
  );
}

function Content(): ReactNode {
  const isReady = useEngine((engine) => engine.isReady);
  const error = useEngine((engine) => engine.connectionError);
  const folder = useEngine(({ view }) => view?.folder);
  const title = useEngine(({ view }) => (view ? `${view.name} – Millpond` : 'Millpond'));
  useEffect(() => void (document.title = title), [title]);
  if (!isReady)
    return (
      <main className="empty">{error ? <ErrorPane error={error} /> : <Loading text="Reaching the engine…" />}</main>
    );
  return (
    <>
      {error && (
        <div className="banner" role="alert">
          <Unplug className="warn" aria-hidden />
          <strong>{error.message}</strong> {error.fix} Trying again…
        </div>
      )}
      {folder ? <Workbench key={folder} /> : <Welcome />}
    </>
  );
}

export function App(): ReactNode {
  return (
    <Tooltip.Provider delayDuration={450} disableHoverableContent>
      <div className="pane">
        <Guard>
          <Content />
          <Dialogs />
        </Guard>
      </div>
      <Toasts />
    </Tooltip.Provider>
  );
}
