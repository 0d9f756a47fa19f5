import { present } from '../../core/invariants';
import { alterTable } from '../../delta';
import { chooseWayOn } from '../../editing/control/choices';
import { fullRefresh, planFullRefresh, planReset, resetCheckpoint } from '../../editing/control/refresh';
import { renameNode } from '../../editing/control/rename';
import { readCheckpointPath } from '../../streaming/checkpoint-files';
import type { Handlers, MonitorCalls } from '../contract';
import type { Studio } from '../studio';

export function monitorHandlers(studio: Studio): Handlers<MonitorCalls> {
  return {
    readCheckpoint: async ({ stream, path }) =>
      readCheckpointPath((await studio.workspace().flows.checkpoint(stream)).folder, path),
    planRefresh: ({ stream, kind }) => (kind === 'full' ? planFullRefresh : planReset)(studio.workspace(), stream),
    refresh: ({ stream, kind, force }) =>
      kind === 'full'
        ? fullRefresh(studio.workspace(), stream, { force })
        : resetCheckpoint(studio.workspace(), stream),
    chooseWayOn: ({ stream, choice }) => chooseWayOn(studio.workspace(), stream, choice).then(() => null),
    async renameNode({ id, to }) {
      const renamed = await renameNode(studio.workspace(), id, to);
      // The page selects the new id as soon as it has the answer.
      await studio.view();
      return renamed;
    },
    async enableDeletionVectors({ stream }) {
      const workspace = studio.workspace();
      const table = present(await workspace.flows.table(stream));
      await alterTable(table, { kind: 'setProperties', properties: { 'delta.enableDeletionVectors': 'true' } });
      const { notices } = workspace.streams.hop(stream);
      await notices.update((kept) => kept.filter(({ code }) => code !== 'BATCHES_REWRITE_TABLE'));
      workspace.emit({ kind: 'change' });
      return null;
    },
    async dismissNotices() {
      const workspace = studio.workspace();
      for (const { name, notices } of (await studio.view()).streams) {
        const standing = notices.filter(({ code }) => code === 'LOOKUP_REPEATS_KEY');
        await workspace.streams
          .hop(name)
          .notices.update((kept) => [
            ...kept.filter(({ isDismissed }) => isDismissed),
            ...standing.map((notice) => ({ ...notice, isDismissed: true })),
          ]);
      }
      workspace.emit({ kind: 'change' });
      return null;
    },
  };
}
