// A zone's ledger for a screen that asks again and again. It is built anew only when something that it rests on has changed.
import { join } from 'node:path';
import type { WatchedFolder } from '../connectors/files/watched-folder';
import { listFolder, stampOf } from '../core/files';
import { Mutex } from '../core/mutex';
import { eachInSlices } from '../core/time-slice';
import type { FolderIndex } from '../ingest/files/folder-index';
import type { ZoneRecord } from '../pipeline/model/zone-records';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { FolderChecker } from './folder-checker';
import type { FileState, Ledger, LedgerEntry, LedgerFilter } from './ledger-types';
import { takenOutOf, withTakenOut } from './taken-out';
import { ledgerEntries, openZone } from './zone-ledger';

const MAX_LISTED_FILES = 200;

interface Built {
  readonly stamp: string;
  readonly entries: readonly LedgerEntry[];
  /** The files that were still being written. Time alone changes their state. */
  readonly unsettled: readonly string[];
  page?: { readonly key: string; readonly ledger: Ledger };
}

/** Taken from the disk, since another process may be running the hop. */
async function recordStamp({ stream, sourceFolder }: ZoneRecord): Promise<unknown> {
  if (sourceFolder === undefined) return [stream];
  const logs = await listFolder(sourceFolder);
  return [stream, sourceFolder, logs.map(({ name }) => `${name} ${stampOf(join(sourceFolder, name)).stamp}`)];
}

async function pageOf(all: readonly LedgerEntry[], { state, search = '' }: LedgerFilter): Promise<Ledger> {
  const counts: Partial<Record<FileState, number>> = {};
  const matching: LedgerEntry[] = [];
  const part = search.toLowerCase();
  await eachInSlices(all, (entry) => {
    counts[entry.state] = (counts[entry.state] ?? 0) + 1;
    if (entry.state === (state ?? entry.state) && entry.path.toLowerCase().includes(part)) matching.push(entry);
  });
  return { entries: matching.slice(0, MAX_LISTED_FILES), numMatching: matching.length, counts };
}

/** Of the zone that was last read in one folder. */
class OpenLedger {
  private readonly checker: FolderChecker;
  private readonly mutex = new Mutex();
  private numChanges = 0;
  private built?: Built;

  constructor(
    private readonly workspace: PipelineRuntime,
    index: FolderIndex,
  ) {
    this.checker = new FolderChecker(index);
    index.subscribe(() => this.numChanges++);
  }

  read(zone: WatchedFolder, settings: string, filter: LedgerFilter): Promise<Ledger> {
    return this.mutex.run(async () => {
      const built = await this.current(zone, settings);
      const key = JSON.stringify(filter);
      if (built.page?.key !== key) built.page = { key, ledger: await pageOf(built.entries, filter) };
      return built.page.ledger;
    });
  }

  private async current(zone: WatchedFolder, settings: string): Promise<Built> {
    const { unsettled = [], page } = this.built ?? {};
    await this.checker.look([...unsettled, ...(page?.ledger.entries ?? []).map(({ path }) => path)]);
    const records = await this.workspace.zoneRecords.of(zone);
    const takenOut = await takenOutOf(this.workspace, records);
    // Taken first, so that a change during the building is seen by the next read.
    const stamp = JSON.stringify([this.numChanges, settings, takenOut, await Promise.all(records.map(recordStamp))]);
    if (this.built?.stamp === stamp && unsettled.every((path) => zone.index.unsettledMs(path) > 0)) return this.built;
    const entries = withTakenOut(await ledgerEntries(zone, records), takenOut);
    const writing = entries.filter(({ state, error }) => state === 'writing' && !error);
    return (this.built = { stamp, entries, unsettled: writing.map(({ path }) => path) });
  }
}

/** An index lasts as long as its workspace. */
const openLedgers = new WeakMap<FolderIndex, OpenLedger>();

/** The newest files that match. While nothing changes, it gives the same object, at a cost that does not grow with the zone. */
export async function readLedgerPage(
  workspace: PipelineRuntime,
  zoneName: string,
  filter: LedgerFilter = {},
): Promise<Ledger> {
  const { pipeline, timeZone } = workspace;
  const zone = await openZone(workspace, zoneName);
  const ledger = openLedgers.get(zone.index) ?? new OpenLedger(workspace, zone.index);
  openLedgers.set(zone.index, ledger);
  return ledger.read(zone, JSON.stringify([pipeline.zones[zone.name], timeZone]), filter);
}
