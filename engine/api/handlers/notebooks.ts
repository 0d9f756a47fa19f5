import { toStudioError } from '../../core/error';
import { listFunctions } from '../../sql';
import { CellRunner, runSavedQuery } from '../../workspace/notebooks/cell-runner';
import { readDashboard, writeDashboard } from '../../workspace/notebooks/dashboard-file';
import { NotebookFiles } from '../../workspace/notebooks/notebook-files';
import { QueryHistory } from '../../workspace/notebooks/query-history';
import type { Workspace } from '../../workspace/workspace';
import type { DashboardCalls, Handlers, NotebookCalls } from '../contract';
import type { Studio } from '../studio';
import { LiveQueries } from './live-queries';

/** What the notebooks of one open workspace keep between calls. */
interface Desk {
  readonly files: NotebookFiles;
  readonly history: QueryHistory;
  readonly live: LiveQueries;
  /** By the name of their notebook. */
  readonly runners: Map<string, CellRunner>;
}

export function notebookHandlers(studio: Studio): Handlers<NotebookCalls> {
  const desks = new WeakMap<Workspace, Desk>();
  const desk = (): Desk => {
    const workspace = studio.workspace();
    const found = desks.get(workspace) ?? {
      files: new NotebookFiles(workspace.paths),
      history: new QueryHistory(workspace.folder),
      live: new LiveQueries(workspace.compute, (id) => studio.emit('liveChanged', { id })),
      runners: new Map<string, CellRunner>(),
    };
    desks.set(workspace, found);
    return found;
  };
  const runnerOf = (notebook: string): CellRunner => {
    const runner = desk().runners.get(notebook) ?? new CellRunner(studio.workspace());
    desk().runners.set(notebook, runner);
    return runner;
  };
  return {
    listNotebooks: () => desk().files.list(),
    createNotebook: () => desk().files.create(),
    readNotebook: ({ name }) => desk().files.read(name),
    saveNotebook: async ({ name, cells, revision }) => ({ revision: await desk().files.save(name, cells, revision) }),
    async renameNotebook({ name, to }) {
      const { files, runners } = desk();
      const [runner, renamed] = [runnerOf(name), await files.rename(name, to)];
      runners.delete(name);
      runners.set(renamed, runner);
      return { name: renamed };
    },
    async deleteNotebook({ name }) {
      desk().runners.delete(name);
      await desk().files.delete(name);
      return null;
    },
    async runCell({ notebook, sql }, { signal }) {
      const { history, live } = desk();
      const entry = { notebook, sql, startedMs: Date.now() };
      try {
        const output = await runnerOf(notebook).run(sql, signal, (query) => live.add(query));
        await history.add({ ...entry, durationMs: Math.round(output.durationMs), numRows: output.result?.numRows });
        return output;
      } catch (error) {
        await history.add({ ...entry, durationMs: Date.now() - entry.startedMs, errorCode: toStudioError(error).code });
        throw error;
      }
    },
    liveResult: ({ id }, { signal }) => desk().live.result(id, signal),
    stopLive: ({ id }) =>
      desk()
        .live.stop(id)
        .then(() => null),
    checkCell: async ({ notebook, sql }, { signal }) => ({ error: await runnerOf(notebook).check(sql, signal) }),
    queryHistory: () => desk().history.entries(),
    listFunctions,
  };
}

export function dashboardHandlers(studio: Studio): Handlers<DashboardCalls> {
  return {
    readDashboard: () => readDashboard(studio.workspace().folder),
    saveDashboard: ({ tiles }) => writeDashboard(studio.workspace().folder, tiles).then(() => null),
    runQuery: async (query, { signal }) => ({ result: await runSavedQuery(studio.workspace(), query, signal) }),
  };
}
