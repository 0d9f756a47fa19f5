// The outputs that outlive a cell's run: live rows and streams. A page that loads later finds them here.
import type { Workspace } from '../../workspace/workspace';
import type { Cell, CellItem, LastingOutput } from '../contract';
import type { LiveQueries } from './live-queries';

/** Those of one notebook. */
export class LastingOutputs {
  private outputs: LastingOutput[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly live: LiveQueries,
  ) {}

  /** Says whether the item is one that lasts. */
  add(runId: string, { language, text }: Cell, number: number, item: CellItem): boolean {
    if (item.kind !== 'stream' && !(item.kind === 'rows' && item.output.liveId)) return false;
    // A stream of one name belongs to the cell that started it last.
    const isSameStream = (other: CellItem): boolean =>
      item.kind === 'stream' && other.kind === 'stream' && other.hop === item.hop;
    const own = this.outputs.find((output) => output.runId === runId)?.items ?? [];
    const others = this.outputs
      .filter((output) => output.runId !== runId)
      .map((output) => ({ ...output, items: output.items.filter((other) => !isSameStream(other)) }));
    this.outputs = [...others, { runId, cell: { language, text }, number, items: [...own, item] }];
    return true;
  }

  /** Oldest first, each with its rows as they are now. */
  async list(signal: AbortSignal): Promise<LastingOutput[]> {
    const found: LastingOutput[] = [];
    for (const output of this.outputs) {
      const items = (await Promise.all(output.items.map((item) => this.asItIsNow(item, signal)))).flat();
      if (items.length > 0) found.push({ ...output, items });
      else this.outputs = this.outputs.filter((other) => other !== output);
    }
    return found;
  }

  private async asItIsNow(item: CellItem, signal: AbortSignal): Promise<CellItem[]> {
    if (item.kind === 'stream') return this.workspace.flows.find(item.hop) ? [item] : [];
    if (item.kind !== 'rows' || !item.output.liveId) return [];
    const { result } = await this.live.result(item.output.liveId, signal);
    return result ? [{ ...item, output: { ...item.output, result } }] : [];
  }
}
