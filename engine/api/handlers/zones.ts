import { markFile } from '../../landing/mark-file';
import { readLedgerPage } from '../../landing/open-ledger';
import { openZone } from '../../landing/zone-ledger';
import { GENERATOR_NAMES } from '../../simulator/generators';
import { checkPace } from '../../simulator/player';
import { Playing, settingsOf } from '../../simulator/playing';
import { totalsOf } from '../../simulator/sent';
import type { Workspace } from '../../workspace/workspace';
import type { Handlers, ZoneCalls } from '../contract';
import type { Studio } from '../studio';
import { previewFile } from './file-preview';
import { fileReadings } from './file-readings';

const MAX_LISTED_SENT = 20;

export function zoneHandlers(studio: Studio): Handlers<ZoneCalls> {
  const byWorkspace = new WeakMap<Workspace, Map<string, Playing>>();
  const plays = (): Map<string, Playing> => {
    const found = byWorkspace.get(studio.workspace()) ?? new Map<string, Playing>();
    byWorkspace.set(studio.workspace(), found);
    return found;
  };
  return {
    zoneLedger: ({ zone, state, search }) => readLedgerPage(studio.workspace(), zone, { state, search }),
    markFile: ({ zone, path, action }) => markFile(studio.workspace(), zone, path, action).then(() => null),
    previewFile: ({ zone, path }, { signal }) => previewFile(studio.workspace(), zone, path, signal),
    fileReadings: (input, { signal }) => fileReadings(studio.workspace(), input, signal),
    async schemaHistory({ zone }) {
      const workspace = studio.workspace();
      const stores = await workspace.zoneRecords.schemaStoresOf(await openZone(workspace, zone));
      const histories = await Promise.all(stores.map((store) => store.history()));
      // Each hop keeps its own. The longest has seen the most.
      const [longest = []] = histories.sort((left, right) => right.length - left.length);
      return longest.map(({ partitions, columns, ...version }) => ({
        ...version,
        columns: [...columns, ...partitions],
      }));
    },
    async simulatorState({ zone }) {
      const sent = await studio.simulator().sent(zone);
      const { isPlaying = false, error } = plays().get(zone) ?? {};
      const generators = GENERATOR_NAMES;
      const settings = await studio.simulator().settings(zone);
      return {
        generators,
        settings,
        isPlaying,
        error,
        sent: sent.slice(-MAX_LISTED_SENT).reverse(),
        totals: totalsOf(sent),
      };
    },
    async changeSimulator({ zone, change }) {
      const settings = await studio.simulator().changeSettings(zone, change);
      plays().get(zone)?.follow(settings);
      return null;
    },
    async startPlaying({ zone, request, numFiles }) {
      checkPace(request);
      const [workspace, simulator] = [studio.workspace(), studio.simulator()];
      void plays().get(zone)?.stop();
      plays().set(zone, new Playing(workspace, simulator, zone, request, numFiles));
      if (numFiles === undefined) await simulator.changeSettings(zone, settingsOf(request));
      return null;
    },
    async stopPlaying({ zone }) {
      await plays().get(zone)?.stop();
      return null;
    },
  };
}
