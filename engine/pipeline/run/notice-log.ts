// `notices` in a checkpoint: what the user has yet to dismiss. It outlives the process, and ends with a reset.
import { join } from 'node:path';
import { z } from 'zod';
import { writeFileAtomic } from '../../core/files';
import { Mutex } from '../../core/mutex';
import { formatVersioned, readVersioned } from '../../core/versioned-file';
import { type Checkpoint, NOTICES_FILE } from '../../streaming/checkpoint';
import type { Notice } from '../../streaming/inputs';

export const MAX_NOTICES = 100;

export interface KeptNotice extends Notice {
  /** Set for one that is worked out afresh each time, and so would come back. */
  readonly isDismissed?: boolean;
  /** For an edit: what had decided the hop's rows until then, and its last batch at that time. */
  readonly before?: { readonly definition: string; readonly batchId: number };
}

const keptNotices = z.array(
  z.looseObject({ code: z.string(), message: z.string(), fix: z.string(), timeMs: z.number() }),
);

export function isSameNotice(left: Omit<Notice, 'timeMs'>, right: Omit<Notice, 'timeMs'>): boolean {
  return left.message === right.message && left.place?.source === right.place?.source;
}

export class NoticeLog {
  private readonly mutex = new Mutex();

  constructor(private readonly checkpoint: () => Promise<Checkpoint>) {}

  /** Newest last. No row depends on the file, so one that cannot be read counts as empty. */
  read(): Promise<readonly KeptNotice[]> {
    return this.mutex.run(() => this.stored());
  }

  update(change: (notices: readonly KeptNotice[]) => readonly KeptNotice[]): Promise<void> {
    return this.mutex.run(async () => {
      const before = await this.stored();
      const text = formatVersioned(change(before).slice(-MAX_NOTICES));
      if (text !== formatVersioned(before)) await writeFileAtomic(await this.path(), text);
    });
  }

  /** Waits for the writes that have been asked for. */
  settled(): Promise<unknown> {
    return this.mutex.settled();
  }

  private async path(): Promise<string> {
    return join((await this.checkpoint()).folder, NOTICES_FILE);
  }

  private stored(): Promise<readonly KeptNotice[]> {
    return this.path()
      .then(async (path) => (await readVersioned(path, keptNotices)) ?? [])
      .catch(() => []);
  }
}
