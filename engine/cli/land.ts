import { basename, resolve } from 'node:path';
import { zoneNamed } from '../connectors/files/zones';
import { toStudioError } from '../core/error';
import { landFile } from '../landing/landing';
import type { Landed, OnClash } from '../landing/ledger-types';
import { play, unlessStopped } from '../simulator/player';
import { Simulator } from '../simulator/simulator';
import type { Fault, SentFile } from '../simulator/types';
import type { Workspace } from '../workspace/workspace';
import { withActivity } from './activity';
import { type CommonOptions, interruption, withWorkspace } from './common';
import { count, note, print, printable, report } from './output';

export interface LandOptions extends CommonOptions {
  readonly rows?: number;
  readonly files?: number;
  readonly rate?: number;
  readonly speed?: number;
  readonly seed?: number;
  readonly generator?: string;
  readonly fault?: readonly Fault[];
  readonly ifExists?: 'skip' | 'keep-both' | 'replace';
  readonly json?: boolean;
}

async function landOwnFiles(
  workspace: Workspace,
  zone: string,
  paths: readonly string[],
  { ifExists, json }: LandOptions,
  signal: AbortSignal,
): Promise<number> {
  let status = 0;
  for (const [index, path] of paths.entries()) {
    const arrival = { name: basename(path), path: resolve(path) };
    const landAs = (onClash: OnClash): Promise<Landed> => {
      let share = '';
      const onProgress = (copiedBytes: number, totalBytes: number): void =>
        void (share = `: ${Math.floor((100 * copiedBytes) / totalBytes)}%`);
      return withActivity(
        () => `Landing file ${index + 1} of ${paths.length}${share}`,
        () => landFile(workspace, zone, arrival, { onClash, signal, onProgress }),
      );
    };
    try {
      let landed = await landAs(ifExists === 'keep-both' ? 'keepBoth' : (ifExists ?? 'ask'));
      const twin = landed.clash?.sameContentAs;
      // As in Spark, the same file under the same name is not loaded twice. Anything else is new.
      if (landed.clash && !ifExists && twin !== landed.name) {
        landed = await landAs('keepBoth');
        if (twin !== undefined)
          note(printable(`${arrival.name} has the same content as ${twin}, so those rows will be loaded twice.`));
      }
      if (json) print(JSON.stringify({ name: landed.name, landed: !landed.clash }));
      else if (landed.clash)
        print(
          printable(`${zone} already has ${twin ?? landed.name}. To land it all the same, pass --if-exists keep-both.`),
        );
      else print(printable(`Landed ${landed.name} in ${zone}.`));
      if (landed.skipReason)
        report('Warning', {
          code: 'FILE_SKIPPED',
          message: `${landed.name} will not be loaded.`,
          fix: landed.skipReason,
        });
    } catch (error) {
      report('Error', toStudioError(error).toData());
      status = 1;
    }
    if (signal.aborted) break;
  }
  return status;
}

async function landGenerated(
  workspace: Workspace,
  zone: string,
  options: LandOptions,
  signal: AbortSignal,
): Promise<number> {
  const {
    rows: numRows,
    rate,
    speed,
    seed,
    generator,
    fault: faults,
    files = rate === undefined ? 1 : Infinity,
  } = options;
  const simulator = new Simulator(workspace);
  const request = { numRows, seed, generator, faults };
  let numLanded = 0;
  const tell = (sent: SentFile | undefined): boolean => {
    if (!sent) return false;
    print(
      options.json
        ? JSON.stringify(sent)
        : `Landed ${sent.name} in ${zone}: ${[count(sent.numRows, 'row'), ...sent.faults].join(', ')}.`,
    );
    return ++numLanded < files && !signal.aborted;
  };
  const describe = (): string => `Generating file ${numLanded + 1} of ${files}`;
  const landOne = (): Promise<SentFile | undefined> => unlessStopped(simulator.land(zone, request, { signal }), signal);
  if (rate === undefined) while (tell(await withActivity(describe, landOne)));
  else
    for await (const sent of play(
      simulator,
      workspace.clock,
      zone,
      () => ({ ...request, filesPerSecond: rate, speed }),
      signal,
    ))
      if (!tell(sent)) break;
  if (!signal.aborted) await simulator.written();
  return 0;
}

export function land(path: string, zoneName: string, files: readonly string[], options: LandOptions): Promise<number> {
  const signal = interruption();
  return withWorkspace(path, options, (workspace) => {
    if (workspace.flows.fileError) throw workspace.flows.fileError;
    const [zone] = zoneNamed(workspace.pipeline, zoneName);
    return files.length > 0
      ? landOwnFiles(workspace, zone, files, options, signal)
      : landGenerated(workspace, zone, options, signal);
  });
}
