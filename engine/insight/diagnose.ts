// "Why is this table empty, or stale?": follows the graph upstream to the first place where rows stop.
import { basename } from 'node:path';
import { targetKey } from '../catalog/table-name';
import { toStudioError } from '../core/error';
import { asClause, plural } from '../core/wording';
import { batchesTakenOut } from '../delta';
import { isBookkeeping } from '../ingest/files/file-filter';
import type { LedgerEntry } from '../landing/ledger-types';
import { topicId } from '../landing/topic-ids';
import { openZone, readLedger } from '../landing/zone-ledger';
import type { HopLinks, PipelineGraph, TableLink } from '../pipeline/model/graph';
import type { NodeId } from '../pipeline/model/graph-types';
import { Replay } from '../pipeline/replay/replay';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { backlogOf } from './backlog';
import { type Finding, findDeadEnd } from './dead-end';
import type { Diagnosis } from './types';

/** `isCalm` marks a path on which nothing is wrong: it counts only when no other has a cause. */
type Lead = Diagnosis & { readonly isCalm?: boolean };

function firstOf(leads: readonly Lead[]): Lead | undefined {
  return leads.find(({ isCalm }) => !isCalm) ?? leads[0];
}

class Diagnosing {
  private readonly visited = new Set<HopLinks>();

  constructor(
    private readonly workspace: PipelineRuntime,
    private readonly graph: PipelineGraph,
    private readonly signal?: AbortSignal,
  ) {}

  async table({ target, folder }: TableLink, below: readonly NodeId[]): Promise<Lead | undefined> {
    const name = targetKey(target);
    const path = [...below, `table:${name}` as const];
    const writers = this.graph.writersOf(folder);
    if (writers.length === 0) {
      const latest = await (await this.workspace.catalog.tableAt(folder)).latest();
      const hasRows = latest !== undefined && latest.files.length > 0;
      const sentence = hasRows
        ? `No hop writes ${name}, so it changes only when a statement such as INSERT INTO does that.`
        : `${name} ${latest ? 'is empty' : 'does not exist'}, and no hop writes it.`;
      return { cause: 'noWriter', sentence, path, isCalm: hasRows };
    }
    const leads: Lead[] = [];
    for (const hop of writers) {
      if (this.visited.has(hop)) continue;
      this.visited.add(hop);
      leads.push(await this.hop(hop, [...path, `stream:${hop.name}`]));
    }
    return firstOf(leads);
  }

  private async hop(links: HopLinks, path: readonly NodeId[]): Promise<Lead> {
    const { name, inputs, isView } = links;
    const { status, isActive, gate } = this.workspace.streams.hop(name);
    const here = (finding: Finding): Lead => ({ ...finding, path });
    const error = links.error ?? status.error;
    if (error) return here(await this.failure(links, error, path));
    if (gate.isPaused) {
      const sentence = `${name} is paused in the debugger, after ${status.held?.phase} of batch ${status.held?.batchId}.`;
      return here({ cause: 'paused', sentence, remedy: { kind: 'resume', stream: name, label: `Resume ${name}` } });
    }

    const restored = await this.restored(links);
    if (restored) return here(restored);

    const look = async (replay: Replay): Promise<{ backlog?: string; deadEnd?: Finding }> => {
      const backlog = await backlogOf(replay);
      return backlog ? { backlog } : { deadEnd: await findDeadEnd(replay) };
    };
    let found: Awaited<ReturnType<typeof look>> = {};
    try {
      found = await Replay.use(this.workspace, name, look, this.signal);
    } catch (thrown) {
      const cause = toStudioError(thrown);
      if (this.signal?.aborted) throw cause;
      if (cause.code !== 'STREAM_INPUT_MISSING') return here(await this.failure(links, cause, path));
    }
    if (found.backlog) return here(this.behind(name, found.backlog, path));

    const leads: Lead[] = [];
    for (const input of inputs.filter(({ isStreaming }) => isStreaming || isView)) {
      const lead = 'zone' in input ? await this.zone(input.zone, name, path) : await this.table(input, path);
      if (lead) leads.push(lead);
    }
    leads.push(...(await this.emptyTopics(links, path)));
    const upstream = firstOf(leads);
    if (upstream && !upstream.isCalm) return upstream;
    if (found.deadEnd) return here({ remedy: upstream?.remedy, ...found.deadEnd });
    if (!isActive && status.state !== 'finished' && upstream?.cause !== 'stopped') {
      const sentence = `It has all that has arrived so far, but ${name} is stopped, so nothing new will reach it.`;
      return { ...here({ cause: 'stopped', sentence, remedy: this.starting(path) }), isCalm: true };
    }
    if (upstream?.cause === 'stopped' || upstream?.cause === 'upToDate' || upstream?.cause === 'noWriter')
      return upstream;
    return { ...here({ cause: 'upToDate', sentence: `${name} has read all of its input.` }), isCalm: true };
  }

  private async restored({ name, output }: HopLinks): Promise<Finding | undefined> {
    const { flows, catalog } = this.workspace;
    if (!output) return undefined;
    // A checkpoint that cannot be read is told of below, as the hop's failure.
    const queryId = await (await flows.checkpoint(name)).readId().catch(() => undefined);
    const batches = await batchesTakenOut(await catalog.tableAt(output.folder), queryId);
    const numRows = batches.reduce((sum, batch) => sum + batch.numRows, 0);
    if (numRows === 0) return undefined;
    return {
      cause: 'restored',
      sentence: `A restore took ${plural(numRows, 'row')} that ${name} had written out of ${targetKey(output.target)}, and that input is not read again.`,
      remedy: { kind: 'refresh', node: `stream:${name}`, label: `Full refresh of ${name}…` },
    };
  }

  private async failure(
    { name, inputs }: HopLinks,
    error: { code: string; message: string },
    path: readonly NodeId[],
  ): Promise<Finding> {
    const sentence = `${name} has failed: ${asClause(error.message)}`;
    if (error.code === 'SIMULATED_CRASH') return { cause: 'failed', sentence, remedy: this.starting(path) };
    for (const zone of inputs.flatMap((input) => ('zone' in input ? [input.zone] : []))) {
      const file = (await this.ledger(zone, name)).find(({ state }) => state === 'failed');
      if (!file) continue;
      return {
        cause: 'failed',
        sentence: `${name} has failed on ${file.path}: ${asClause(file.reason)}`,
        remedy: { kind: 'setAside', zone, path: file.path, label: `Set ${file.path} aside` },
      };
    }
    return { cause: 'failed', sentence, remedy: { kind: 'edit', node: `stream:${name}`, label: `Open ${name}` } };
  }

  private behind(name: string, backlog: string, path: readonly NodeId[]): Finding {
    const { status, isActive } = this.workspace.streams.hop(name);
    if (!isActive) {
      const state = status.state === 'finished' ? 'has finished its run' : 'is stopped';
      return { cause: 'stopped', sentence: `${name} ${state}, and ${backlog}.`, remedy: this.starting(path) };
    }
    const doing = status.nextTriggerMs === undefined ? 'is at work' : 'waits for its next trigger';
    return { cause: 'working', sentence: `${name} ${doing}: ${backlog}.` };
  }

  /** Starts the hops between the cause and the table that was asked about, and any before them. */
  private starting(path: readonly NodeId[]): Finding['remedy'] {
    const hops = this.graph.withUpstream(this.graph.hops.filter(({ name }) => path.includes(`stream:${name}`)));
    const streams = this.graph
      .ordered()
      .filter((hop) => hops.has(hop) && !this.workspace.streams.hop(hop.name).isActive)
      .map(({ name }) => name);
    return { kind: 'start', streams, label: `Start ${streams.length === 1 ? streams[0] : `${streams.length} hops`}` };
  }

  private async ledger(zone: string, stream: string): Promise<LedgerEntry[]> {
    const entries = await readLedger(this.workspace, zone).catch(() => []);
    return entries.filter((entry) => (entry.stream ?? stream) === stream && !isBookkeeping(entry.path));
  }

  private async zone(zone: string, stream: string, below: readonly NodeId[]): Promise<Lead> {
    const path = [...below, `zone:${zone}` as const];
    const [newest] = await this.ledger(zone, stream);
    const remedy = { kind: 'land', zone, label: `Land a file in ${zone}` } as const;
    if (!newest) return { cause: 'noFiles', sentence: `No file has landed in ${zone}.`, path, remedy };
    if (newest.state === 'skipped' || newest.state === 'changed')
      return { ...(await this.skipped(zone, newest)), path };
    const sentence = `It is up to date: no file has landed in ${zone} since ${newest.path}.`;
    return { cause: 'upToDate', sentence, path, remedy, isCalm: true };
  }

  /** Those of the workspace that a hop streams, and that have never had a message. */
  private async emptyTopics({ topics: links }: HopLinks, below: readonly NodeId[]): Promise<Lead[]> {
    const { topics } = this.workspace;
    const own = links.filter(({ kind, options }) => kind === 'stream' && topics.addressOf(options) === undefined);
    const leads: Lead[] = [];
    for (const topic of own.flatMap((link) => link.topics)) {
      if ((await topics.own.boundsOf([topic])).some(({ latest }) => latest > 0)) continue;
      const [node, sentence] = [topicId(topic), `No message has been sent to ${topic}.`];
      leads.push({
        cause: 'noFiles',
        sentence,
        path: [...below, node],
        remedy: { kind: 'edit', node, label: `Open ${topic}` },
      });
    }
    return leads;
  }

  private async skipped(zone: string, file: LedgerEntry): Promise<Finding> {
    const { path, reason, actions, state } = file;
    const verb = state === 'changed' ? 'was not read again' : 'was skipped';
    const finding = {
      cause: 'fileSkipped',
      sentence: `The newest file of ${zone}, ${path}, ${verb}: ${asClause(reason)}`,
    } as const;
    if (actions.includes('retry'))
      return { ...finding, remedy: { kind: 'retry', zone, path, label: `Try ${path} again` } };
    const name = basename(path).replace(/^[._]+/, '');
    const { filter, index } = await openZone(this.workspace, zone);
    // Landing a changed file anew would double the rows that were loaded from it.
    if (state === 'skipped' && index.file(path) && name !== path && !filter({ ...file, path: name }))
      return { ...finding, remedy: { kind: 'landAs', zone, path, name, label: `Land it as ${name}` } };
    return { ...finding, remedy: { kind: 'edit', node: `zone:${zone}`, label: `Open ${zone}` } };
  }
}

export async function diagnoseTable(
  workspace: PipelineRuntime,
  table: string,
  signal?: AbortSignal,
): Promise<Diagnosis> {
  const target = workspace.catalog.targetOf(table);
  const link = { target, folder: (await workspace.catalog.tableFor(target)).folder };
  const { cause, sentence, path, remedy } = (await new Diagnosing(
    workspace,
    await workspace.flows.graph(),
    signal,
  ).table(link, [])) as Lead;
  return { cause, sentence, path, remedy };
}
