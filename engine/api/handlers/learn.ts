import { toStudioError } from '../../core/error';
import { statIfExists } from '../../core/files';
import {
  deleteStartingPoint,
  listStartingPoints,
  prepareReturn,
  saveStartingPoint,
} from '../../insight/starting-points';
import { type ScenarioFile, readScenario, scenarioNotFound } from '../../scenarios/library';
import { readProgress } from '../../scenarios/progress';
import type { Handlers, LearnCalls, ScenarioInfo } from '../contract';
import type { Studio } from '../studio';
import { Theatre, progressKey } from '../theatre';

export function learnHandlers(studio: Studio): Handlers<LearnCalls> {
  const theatre = new Theatre(studio);
  return {
    async listScenarios() {
      const progress = await readProgress(studio.settings.folder);
      const describe = async (file: ScenarioFile): Promise<ScenarioInfo> => {
        const known = { name: file.name, kind: file.kind, isDone: false, ...progress.get(progressKey(file)) };
        return readScenario(file.path).then(
          ({ title, summary, steps }) => ({ ...known, title, summary, numSteps: steps.length }),
          (thrown: unknown) => ({
            ...known,
            title: file.name,
            summary: '',
            numSteps: 0,
            error: toStudioError(thrown).toData(),
          }),
        );
      };
      return Promise.all((await theatre.files()).map(describe));
    },
    openScenario: ({ name, isPlaying = false }) =>
      theatre.locked(async () => {
        const files = await theatre.files();
        const file = files.find((candidate) => candidate.name === name);
        if (!file) throw scenarioNotFound(name, files);
        const { step = 0 } = (await readProgress(studio.settings.folder)).get(progressKey(file)) ?? {};
        (await theatre.open(file, isPlaying ? 0 : step)).setPlaying(isPlaying);
      }),
    scenarioState: () => theatre.playing?.playback.state ?? null,
    controlScenario: ({ command }) =>
      theatre.locked(async () => {
        const { playback, home } = theatre.require();
        if (command === 'next' || command === 'doTask') playback[command]();
        else if (command === 'reset') await theatre.reopen(0);
        else if (command === 'restartStep') await theatre.reopen(playback.state.index);
        else if (command !== 'leave') playback.setPlaying(command === 'play');
        else if (home && (await statIfExists(home.folder))) await studio.open(home.folder, home);
        else await studio.close();
      }),
    setScenarioSpeed({ speed }) {
      theatre.require().playback.setSpeed(speed);
      return null;
    },
    listStartingPoints: () => listStartingPoints(studio.workspace().folder),
    saveStartingPoint: ({ name }) => theatre.locked(() => saveStartingPoint(studio.workspace(), name)),
    deleteStartingPoint: ({ name }) => theatre.locked(() => deleteStartingPoint(studio.workspace().folder, name)),
    returnToStartingPoint: ({ name }) =>
      theatre.locked(async () => {
        const workspace = studio.workspace();
        const goBack = await prepareReturn(workspace, name);
        await studio.close();
        await goBack().finally(() => studio.open(workspace.folder, { allow: workspace.approvals }));
      }),
  };
}
