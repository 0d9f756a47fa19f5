import { ResultStore } from '../../compute/results/result-store';
import type { ResultInfo } from '../../compute/results/types';
import type { Relation } from '../../core/relation';
import { listAsideRows } from '../../insight/aside-list';
import { countBalance } from '../../insight/balance/balance';
import { withTermRows } from '../../insight/balance/term-rows';
import { readLedger } from '../../landing/zone-ledger';
import { rowsReadByFile, sentFileRows, totalsOf, unreadRows } from '../../simulator/sent';
import type { BalanceCalls, Handlers } from '../contract';
import type { Studio } from '../studio';

export function balanceHandlers(studio: Studio): Handlers<BalanceCalls> {
  const hold = (rows: Relation, signal: AbortSignal): Promise<ResultInfo> =>
    ResultStore.of(studio.workspace().compute).hold(rows, signal);
  const rowsRead = async (zone: string): Promise<Map<string, number>> =>
    rowsReadByFile(await readLedger(studio.workspace(), zone));
  return {
    countBalance: ({ stream, ...range }, { signal }) => countBalance(studio.workspace(), stream, range, signal),
    balanceRows: ({ stream, ...asked }, { signal }) =>
      withTermRows(
        studio.workspace(),
        { hop: stream, ...asked },
        async ({ rows, notes }) => ({ result: await hold(rows, signal), notes }),
        signal,
      ),
    async zoneBalance({ zone }) {
      const [read, files] = [await rowsRead(zone), await studio.simulator().sent(zone)];
      const names = new Set(files.map(({ name }) => name));
      return {
        sent: totalsOf(files),
        numUnreadRows: files.reduce((sum, file) => sum + unreadRows(file, read), 0),
        numOtherRows: [...read].reduce((sum, [path, numRows]) => sum + (names.has(path) ? 0 : numRows), 0),
      };
    },
    async sentFiles({ zone, having }, { signal }) {
      const rows = sentFileRows(await studio.simulator().sent(zone), await rowsRead(zone), having);
      return { result: await hold(rows, signal) };
    },
    async asideRows({ stream }, { signal }) {
      const { rows, counts } = await listAsideRows(studio.workspace(), stream, signal);
      return { result: await hold(rows, signal), ...counts };
    },
  };
}
