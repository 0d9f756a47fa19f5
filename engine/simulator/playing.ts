import { type ErrorData, toStudioError } from '../core/error';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { play } from './player';
import type { Simulator } from './simulator';
import type { PlayRequest, SimulatorSettings } from './types';

export function settingsOf({
  generator,
  numRows,
  filesPerSecond,
  speed,
  faults = [],
}: PlayRequest): Partial<SimulatorSettings> {
  return {
    generator: generator ?? null,
    filesPerSecond,
    speed: speed ?? null,
    faults,
    ...(numRows !== undefined && { numRows }),
  };
}

/** The simulator at work on one zone. It ends with its workspace, or for a burst, after `numFiles`. */
export class Playing {
  isPlaying = true;
  error?: ErrorData;
  private readonly stopper = new AbortController();
  private readonly ended: Promise<void>;

  constructor(
    private readonly workspace: PipelineRuntime,
    simulator: Simulator,
    zone: string,
    private request: PlayRequest,
    private readonly numFiles = Infinity,
  ) {
    workspace.closers.add(this.stop);
    this.ended = this.land(simulator, zone)
      .catch((thrown: unknown) => void (this.error = toStudioError(thrown).toData()))
      .finally(() => {
        this.isPlaying = false;
        workspace.closers.delete(this.stop);
      });
  }

  readonly stop = (): Promise<void> => {
    this.stopper.abort();
    return this.ended;
  };

  /** The files that are still to come follow these settings. A burst keeps its own pace. */
  follow({ generator, speed, filesPerSecond, ...content }: SimulatorSettings): void {
    const pace = this.numFiles === Infinity && { filesPerSecond, speed: speed ?? undefined };
    this.request = { ...this.request, ...content, generator: generator ?? undefined, ...pace };
  }

  private async land(simulator: Simulator, zone: string): Promise<void> {
    const files = play(simulator, this.workspace.clock, zone, () => this.request, this.stopper.signal);
    for (let count = 0; count < this.numFiles; count++) if ((await files.next()).done) return;
  }
}
