import type { ResultInfo } from '../../compute/results/types';
import type { Balance, BatchRange, Term } from '../../insight/balance/types';
import type { AsideCounts } from '../../insight/types';
import type { SentKind, SentTotals } from '../../simulator/types';

export * from '../../insight/balance/types';

export interface ZoneBalance {
  readonly sent: SentTotals;
  /** Of the rows that were sent, those that no hop has read. */
  readonly numUnreadRows: number;
  /** Rows that were read from files which the simulator did not send. */
  readonly numOtherRows: number;
}

export interface BalanceCalls {
  /** Counts where a hop's input went. It may run the batches again, on scratch state. */
  countBalance(input: { stream: string } & BatchRange): Balance;
  /** The rows behind one of its numbers. */
  balanceRows(input: { stream: string; term: Term } & BatchRange): { result: ResultInfo; notes: readonly string[] };
  zoneBalance(input: { zone: string }): ZoneBalance;
  /** The files that the simulator has sent, or those that have such rows. */
  sentFiles(input: { zone: string; having?: SentKind | 'unread' }): { result: ResultInfo };
  asideRows(input: { stream: string }): { result: ResultInfo } & AsideCounts;
}
