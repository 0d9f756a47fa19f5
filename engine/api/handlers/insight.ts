import { ResultStore } from '../../compute/results/result-store';
import { StudioError } from '../../core/error';
import { reportBatch } from '../../insight/batch-report';
import { diagnoseTable } from '../../insight/diagnose';
import { reportEventTimes } from '../../insight/event-times';
import { listStateStores } from '../../insight/state-stores';
import { readTimeline } from '../../insight/timeline';
import { verifyPipeline } from '../../insight/verify';
import { applyRepair, sendEvent } from '../../simulator/repairs';
import type { Handlers, InsightCalls } from '../contract';
import type { Studio } from '../studio';

export function insightHandlers(studio: Studio): Handlers<InsightCalls> {
  return {
    setSlowMotion({ holdMs }) {
      studio.workspace().streams.setSlowMotion(holdMs);
      return null;
    },
    slowMotion: () => ({ holdMs: studio.workspace().streams.slowMotionMs }),
    controlStream({ stream, action }) {
      studio.workspace().streams.hop(stream).gate[action]();
      return null;
    },
    crashStream({ stream, after }) {
      studio.workspace().streams.hop(stream).gate.crash(after);
      return null;
    },
    reportBatch: async ({ stream }) => ({
      batch: await reportBatch(studio.workspace(), stream),
      stores: await listStateStores(studio.workspace(), stream),
    }),
    async batchRows({ stream, source }, { signal }) {
      const { streams, compute } = studio.workspace();
      const { inputs, output } = streams.hop(stream).gate.trace?.rows ?? {};
      const rows = source === undefined ? output : inputs?.[source];
      if (rows) return { result: await ResultStore.of(compute).hold(rows, signal) };
      throw new StudioError('RESULT_EXPIRED', {
        message: 'Rows are kept only for the batch that is being stepped through.',
        fix: 'Pause the hop, and step past compute.',
      });
    },
    verifyPipeline: (_, { signal }) => verifyPipeline(studio.workspace(), undefined, signal),
    reportEventTimes: ({ stream }, { signal }) => reportEventTimes(studio.workspace(), stream, signal),
    sendEvent: ({ stream, timeMs }) => sendEvent(studio.workspace(), studio.simulator(), stream, timeMs),
    diagnoseTable: ({ table }, { signal }) => diagnoseTable(studio.workspace(), table, signal),
    applyRepair: ({ repair }) => applyRepair(studio.workspace(), studio.simulator(), repair).then(() => null),
    readTimeline: () => readTimeline(studio.workspace()),
    countRowsAt({ tables }, { signal }) {
      const { catalog, compute } = studio.workspace();
      const count = async ({ folder, version }: (typeof tables)[number]): Promise<number> => {
        const snapshot = await (await catalog.tableAt(folder)).snapshot({ version });
        return snapshot.numRows ?? compute.count(await snapshot.scan(), signal);
      };
      return Promise.all(tables.map((table) => count(table).catch(() => null)));
    },
  };
}
