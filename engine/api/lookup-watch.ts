// Looks for repeated keys behind the view, whenever a hop or one of its lookups has changed. No batch waits for it.
import { type WatchedFolder, acceptedFiles } from '../connectors/files/watched-folder';
import { Mutex } from '../core/mutex';
import { DraftCatalog, draftSetting } from '../editing/authoring/draft-catalog';
import { findRepeatedKeys } from '../insight/repeated-keys';
import type { HopInput, HopLinks } from '../pipeline/model/graph';
import type { Notice } from '../streaming/inputs';
import type { Workspace } from '../workspace/workspace';

interface Watched {
  /** Of the hop and its lookups, when they were last looked at. */
  revision: string;
  isBusy: boolean;
  /** The query that the notices are about. Their fixes fit no other. */
  sql?: string;
  notices: readonly Notice[];
}

export class LookupWatch {
  private readonly hops = new Map<string, Watched>();
  private readonly turns = new Mutex();
  private readonly closing = new AbortController();

  constructor(private readonly workspace: Workspace) {}

  /** What was last found. The workspace reports a change once a newer look has ended. */
  async noticesOf(links: HopLinks, zones: ReadonlyMap<string, WatchedFolder>): Promise<readonly Notice[]> {
    const { name, inputs, fingerprint } = links;
    if (inputs.length < 2 || inputs.every(({ isStreaming }) => isStreaming)) return [];
    const states = await Promise.all(inputs.map((input) => this.stateOf(input, zones).catch(() => null)));
    const revision = JSON.stringify([fingerprint, states]);
    const watched = this.hops.get(name) ?? { revision: '', isBusy: false, notices: [] };
    this.hops.set(name, watched);
    if (watched.revision !== revision && !watched.isBusy) {
      Object.assign(watched, { revision, isBusy: true });
      void this.turns.run(() => this.look(name, watched));
    }
    return watched.sql === links.flow.config.sql ? watched.notices : [];
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.turns.settled();
  }

  /** Of a stream, only whether it has columns yet. */
  private async stateOf(input: HopInput, zones: ReadonlyMap<string, WatchedFolder>): Promise<unknown> {
    if ('folder' in input) {
      const latest = await (await this.workspace.catalog.tableAt(input.folder)).latest();
      return input.isStreaming ? latest?.id : [latest?.id, latest?.version];
    }
    const zone = zones.get(input.zone);
    const files = zone ? await acceptedFiles(zone) : [];
    if (input.isStreaming) return files.length > 0;
    return [files.length, files.reduce((sum, { size, mtimeMs }) => sum + size + mtimeMs, 0)];
  }

  private async look(name: string, watched: Watched): Promise<void> {
    const { workspace } = this;
    const { signal } = this.closing;
    if (signal.aborted) return;
    const sql = workspace.flows.find(name)?.config.sql;
    // A hop that cannot be analysed says so itself.
    const found = await draftSetting(workspace, name)
      .then((setting) => DraftCatalog.use(setting, signal, findRepeatedKeys))
      .catch(() => []);
    watched.notices = found.map((notice) => ({ ...notice, timeMs: workspace.clock.nowMs() }));
    watched.sql = sql;
    watched.isBusy = false;
    workspace.emit({ kind: 'change' });
  }
}
