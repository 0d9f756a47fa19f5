import { basename, join } from 'node:path';
import { StudioError } from '../core/error';
import { Mutex } from '../core/mutex';
import { type ScenarioFile, builtInScenarios, ownScenarios, readScenario } from '../scenarios/library';
import { Playback } from '../scenarios/playback';
import { noteProgress } from '../scenarios/progress';
import { rebuildStage } from '../scenarios/rebuild';
import { Stage } from '../scenarios/stage';
import type { Studio } from './studio';

interface Home {
  readonly folder: string;
  readonly allow: readonly string[];
}

interface Playing {
  readonly file: ScenarioFile;
  readonly playback: Playback;
  /** The workspace that was open before. */
  readonly home?: Home;
}

export function progressKey({ kind, name, path }: ScenarioFile): string {
  return kind === 'own' ? path : name;
}

/** Plays one scenario at a time, each in a workspace of its own beside the user's settings. */
export class Theatre {
  playing?: Playing;
  private readonly mutex = new Mutex();

  constructor(private readonly studio: Studio) {}

  get home(): Home | undefined {
    const { current } = this.studio;
    return this.playing ? this.playing.home : current && { folder: current.folder, allow: current.approvals };
  }

  async files(): Promise<ScenarioFile[]> {
    const { home } = this;
    return [...(await builtInScenarios()), ...(home ? await ownScenarios(home.folder) : [])];
  }

  require(): Playing {
    if (this.playing) return this.playing;
    throw new StudioError('SCENARIO_NOT_FOUND', { message: 'No scenario is playing.', fix: 'Open one under Learn.' });
  }

  locked(work: () => Promise<unknown>): Promise<null> {
    return this.mutex.run(work).then(() => null);
  }

  async open(file: ScenarioFile, step: number, doesTask = false): Promise<Playback> {
    const { studio, home } = this;
    const scenario = await readScenario(file.path);
    const folder = join(
      studio.settings.folder,
      'scenarios',
      file.kind === 'own' ? `own-${basename(file.path, '.json')}` : file.name,
    );
    await rebuildStage(folder, scenario, async () => this.playing && studio.close());
    await studio.open(folder);
    const workspace = studio.workspace();
    const playback: Playback = new Playback(
      file,
      scenario,
      new Stage(workspace, studio.simulator(), () => studio.jobs()),
      {
        onChange: (state) => studio.emit('scenarioChanged', state),
        onProgress: (progress) => noteProgress(studio.settings.folder, progressKey(file), progress),
        onStuck: () =>
          void this.locked(() => this.doTaskAfresh(playback)).catch((error: unknown) => playback.fail(error)),
      },
    );
    this.playing = { file, playback, home };
    workspace.closers.add(async () => {
      this.playing = undefined;
      studio.emit('scenarioChanged', null);
      await playback.end();
      // An action that was under way may have started a hop.
      await workspace.streams.stop();
    });
    playback.begin(step < scenario.steps.length ? step : 0, doesTask);
    studio.emit('scenarioChanged', playback.state);
    return playback;
  }

  /** Sets the scenario up afresh at a step, to go on at the speed that it had. */
  async reopen(step: number, doesTask = false): Promise<void> {
    const { file, playback } = this.require();
    const { speed, isPlaying } = playback.state;
    const next = await this.open(file, step, doesTask);
    next.setSpeed(speed);
    next.setPlaying(doesTask && isPlaying);
  }

  private async doTaskAfresh(stuck: Playback): Promise<void> {
    if (this.playing?.playback === stuck) await this.reopen(stuck.state.index, true);
  }
}
