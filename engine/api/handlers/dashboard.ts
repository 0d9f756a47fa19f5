import { runSavedQuery } from '../../notebooks/cell-runner';
import { readDashboard, writeDashboard } from '../../notebooks/dashboard-file';
import type { DashboardCalls, Handlers } from '../contract';
import type { Studio } from '../studio';

export function dashboardHandlers(studio: Studio): Handlers<DashboardCalls> {
  return {
    readDashboard: () => readDashboard(studio.workspace().folder),
    async saveDashboard({ tiles }) {
      await writeDashboard(studio.workspace().folder, tiles);
      studio.emit('dashboardChanged', null);
      return null;
    },
    runQuery: async (query, { signal }) => ({ result: await runSavedQuery(studio.workspace(), query, signal) }),
  };
}
