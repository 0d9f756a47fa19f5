import { basename, resolve } from 'node:path';
import { zoneNamed } from '../connectors/files/zones';
import { isBrokerUrl, topicKey } from '../connectors/kafka/addresses';
import { StudioError, toStudioError } from '../core/error';
import { findNamed } from '../core/records';
import { didYouMean } from '../core/suggest';
import { landFile } from '../landing/landing';
import type { Landed, OnClash } from '../landing/ledger-types';
import { topicId, topicKeyIn } from '../landing/topic-ids';
import { play, unlessStopped } from '../simulator/player';
import { Simulator } from '../simulator/simulator';
import type { Fault, SentFile } from '../simulator/types';
import type { Workspace } from '../workspace/workspace';
import { withActivity } from './activity';
import { type CommonOptions, interruption, withWorkspace } from './common';
import { count, note, print, printable, report } from './output';
import { expandWildcards } from './wildcards';

export interface LandOptions extends CommonOptions {
  readonly rows?: number;
  readonly files?: number;
  readonly rate?: number;
  readonly speed?: number;
  readonly seed?: number;
  readonly generator?: string;
  readonly fault?: readonly Fault[];
  readonly ifExists?: 'skip' | 'keep-both' | 'replace';
  readonly topic?: boolean;
  readonly keySeparator?: string;
  readonly json?: boolean;
}

async function landOwnFiles(
  workspace: Workspace,
  zone: string,
  paths: readonly string[],
  { ifExists, json, keySeparator }: LandOptions,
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
        () => landFile(workspace, zone, arrival, { onClash, signal, onProgress, keySeparator }),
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
      const { numMessages } = landed;
      if (json) print(JSON.stringify({ name: landed.name, landed: !landed.clash, numMessages }));
      else if (numMessages !== undefined)
        print(printable(`Sent ${count(numMessages, 'message')} from ${landed.name} to ${topicKeyIn(zone)}.`));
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
  const topic = topicKeyIn(zone);
  let numLanded = 0;
  const tell = (sent: SentFile | undefined): boolean => {
    if (!sent) return false;
    print(
      options.json
        ? JSON.stringify(sent)
        : topic === undefined
          ? `Landed ${sent.name} in ${zone}: ${[count(sent.numRows, 'row'), ...sent.faults].join(', ')}.`
          : `Sent to ${topic}: ${[count(sent.numRows, 'message'), ...sent.faults].join(', ')}.`,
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

/** A zone's name, or a topic's id. A topic that nothing knows yet takes `--topic`, so that a slip does not make one. */
async function placeNamed(workspace: Workspace, name: string, options: LandOptions): Promise<string> {
  const { pipeline, topics, flows } = workspace;
  const refuse = (option: string, kind: string): never => {
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: `${option} is only for a ${kind}.`,
      fix: 'Leave it out.',
    });
  };
  if (!options.topic && findNamed(pipeline.zones, name))
    return options.keySeparator === undefined ? zoneNamed(pipeline, name)[0] : refuse('--key-separator', 'topic');
  const links = (await flows.graph()).hops.flatMap((hop) => hop.topics);
  const link = links.find((one) => one.topics.includes(name));
  const known = [...links.flatMap((one) => one.topics), ...(await topics.own.topicNames())];
  const isTopic = options.topic || isBrokerUrl(name) || known.includes(name);
  if (!isTopic) {
    const message = `There is no zone${known.length > 0 ? ' or topic' : ''} "${name}".${didYouMean(name, [...Object.keys(pipeline.zones), ...known])}`;
    throw new StudioError('ZONE_NOT_FOUND', {
      message,
      fix: 'Check the name. To make a topic of that name, pass --topic.',
    });
  }
  if (options.ifExists) refuse('--if-exists', 'zone');
  return topicId(link ? topicKey({ topic: name, address: topics.addressOf(link.options) }) : name);
}

export function land(path: string, zoneName: string, files: readonly string[], options: LandOptions): Promise<number> {
  const signal = interruption();
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    if (workspace.flows.fileError) throw workspace.flows.fileError;
    const zone = await placeNamed(workspace, zoneName, options);
    return files.length > 0
      ? landOwnFiles(workspace, zone, await expandWildcards(files), options, signal)
      : landGenerated(workspace, zone, options, signal);
  });
}
