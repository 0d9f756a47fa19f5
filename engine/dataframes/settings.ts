// `spark.conf`.
import type { SessionState } from '../session/context';
import { reset, set, settingOf } from '../session/statements/settings';
import type { FrameWork } from './work';

/** What Spark would say of settings that code often reads, and that change nothing here. */
const DEFAULTS = new Map([
  ['spark.sql.shuffle.partitions', '200'],
  ['spark.app.name', 'Millpond'],
]);

export function settingOrDefault(session: SessionState, key: string): string | undefined {
  return settingOf(session, key) ?? DEFAULTS.get(key);
}

/** Without a value, it takes the setting back. */
export function changeSetting(work: FrameWork, key: string, value: string | undefined): Promise<void> {
  return work.run(
    async (context) => void (value === undefined ? reset({ key }, context) : set({ key, value }, context)),
  );
}
