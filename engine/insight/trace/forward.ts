// Where did this record go? Hop by hop, it runs the batches that read it again, and looks for it in their lineage.
import { targetKey } from '../../catalog/table-name';
import type { Materialized } from '../../compute/compute';
import { partitionName } from '../../connectors/kafka/cluster';
import { quoteText } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import type { Relation } from '../../core/relation';
import type { DeltaOffset, DeltaTable } from '../../delta';
import type { HopLinks, TableLink } from '../../pipeline/model/graph';
import { versionsRead } from '../../pipeline/replay/landed-files';
import { type HopBatches, reasonOf } from '../balance/hop-batches';
import { Narrowing } from './narrowing';
import { Reach, markedSql } from './reach';
import { tracedTable } from './start';
import { shownLines, shownMessages, shownRows, stepOf } from './steps';
import { type Stop, batchesLoading, hasPassed, stopsIn, whyUnread } from './stops';
import { type TableRows, rowsWhere } from './table-rows';
import type { TracedInput } from './traced-inputs';
import { type RunRequest, TracedRun, hasState, isKeyed } from './traced-run';
import type { Tracing } from './tracing';
import type { SourceRecord, Trace, TraceGap, TraceStep, TraceStop } from './types';

const NO_ROWS = 'SELECT 0::BIGINT AS id, true AS is_sure WHERE false';

/** The rows of a table that hops have made from the record. */
interface Reached {
  readonly table: DeltaTable;
  readonly depth: number;
  readonly reaches: readonly Reach[];
}

export class ForwardTrace implements Trace<Relation> {
  readonly steps: TraceStep<Relation>[] = [];
  readonly stops: TraceStop[] = [];
  readonly gaps: TraceGap[] = [];
  /** By the table's folder. */
  private readonly reached = new Map<string, Reached>();

  /** By hop, the folders of the tables whose rows can become part of its own. */
  private readonly drawnOn = new Map<string, readonly string[]>();

  private constructor(
    private readonly tracing: Tracing,
    private readonly start: SourceRecord,
  ) {}

  static async of(tracing: Tracing, start: SourceRecord): Promise<ForwardTrace> {
    const trace = new ForwardTrace(tracing, start);
    const order = (await tracing.workspace.flows.graph()).ordered();
    for (const links of order) await trace.follow(links);
    for (const [position, links] of order.entries()) trace.noteLoop(links, order.slice(position));
    return trace;
  }

  private tablesReadBy({ inputs }: HopLinks): (Reached & TableLink & { isStreaming: boolean })[] {
    return inputs.flatMap((input) => {
      const reached = 'folder' in input && this.reached.get(input.folder);
      return reached ? [{ ...reached, ...input }] : [];
    });
  }

  /** A hop is followed once, so not through a table that it, or a later hop, writes. */
  private noteLoop(links: HopLinks, later: readonly HopLinks[]): void {
    for (const { folder, target } of this.tablesReadBy(links)) {
      const isDrawnOn = this.drawnOn.get(links.name)?.includes(folder) ?? true;
      if (!isDrawnOn || !later.some(({ output }) => output?.folder === folder)) continue;
      const reason = `It reads ${targetKey(target)}, which its own rows reach. They are not followed round that loop.`;
      this.gaps.push({ hop: links.name, table: targetKey(target), reason, ranges: [] });
    }
  }

  private readsStart({ inputs, topics }: HopLinks): boolean {
    const { start } = this;
    if ('zone' in start) return inputs.some((input) => 'zone' in input && input.zone === start.zone);
    return topics.some(
      (link) =>
        link.kind !== 'write' &&
        this.tracing.workspace.topics.addressOf(link.options) === start.address &&
        (link.topics.includes(start.topic) || link.pattern?.matches(start.topic)),
    );
  }

  private async follow(links: HopLinks): Promise<void> {
    const { tracing } = this;
    const { name, output, flow } = links;
    const hop = await tracing.hop(name);
    const tables = this.tablesReadBy(links);
    if (tables.length === 0 && !this.readsStart(links)) return;
    const depth = Math.max(0, ...tables.map((one) => one.depth)) + 1;
    const table = output
      ? targetKey(output.target)
      : typeof flow.destination === 'string'
        ? name
        : flow.destination.label;
    const gap = (reason: string): void => void this.gaps.push({ hop: name, table, reason, ranges: [] });
    if (!output) return gap(`It writes to ${table}, and what became of rows there is not known.`);
    try {
      const stops =
        hop.history.length === 0 ? [{ cause: 'Has not run', isWaiting: true }] : await this.run(links, hop, depth, gap);
      const distinct = new Map(stops.map(({ cause, isWaiting }) => [cause, { hop: name, depth, cause, isWaiting }]));
      this.stops.push(...distinct.values());
    } catch (thrown) {
      gap(reasonOf(thrown));
    }
  }

  private async run(links: HopLinks, hop: HopBatches, depth: number, gap: (reason: string) => void): Promise<Stop[]> {
    const { tracing, start } = this;
    const traced = await tracedTable(tracing, present(links.output).target);
    const { table, snapshot } = traced;
    let marks = await tracing.hold(NO_ROWS);
    const stops: Stop[] = [];
    const lastBatchId = present(hop.history.at(-1)).batchId;
    const isMarked = (lineage: string): string => markedSql(marks.sql, lineage);
    const run = await TracedRun.of(tracing, hop, {
      ...(await this.batchesFor(links, hop, table)),
      tableSchema: snapshot.schema,
      narrowing: Narrowing.NONE,
      isCareful: false,
      onRead: async (input) => void (marks = await tracing.add(marks, await this.marksIn(input))),
      async look(batch, account) {
        if (marks.numRows > 0)
          stops.push(...(await stopsIn(tracing, batch, account, isMarked, batch.batchId === lastBatchId)));
      },
    });
    for (const { reason } of run.failures) gap(reason);
    const folders = run.inputs.all.flatMap(({ source }) =>
      source.kind === 'table' ? [source.traced.table.folder] : [],
    );
    this.drawnOn.set(links.name, folders);
    const reach = await Reach.of(tracing, hop, run, marks);
    if (reach) {
      const others = this.reached.get(table.folder)?.reaches ?? [];
      this.reached.set(table.folder, { table, depth, reaches: [...others, reach] });
      const standing = await this.reachedIn(await rowsWhere(tracing, traced, reach.mayHold(snapshot.schema)), reach);
      if (standing.rows.numRows > 0) {
        this.steps.push(
          await stepOf(tracing, { kind: 'table', name: traced.name, hop: links.name, depth }, shownRows(standing)),
        );
        return stops.filter(({ isOfResult }) => !isOfResult);
      }
    }
    if (stops.length > 0 || run.failures.length > 0) return stops;
    if (reach)
      return [
        {
          cause: `Made a row that ${traced.name} no longer has: it was replaced, changed or deleted`,
          isWaiting: false,
        },
      ];
    if (marks.numRows > 0) {
      const cause = hop.config.autoCdc
        ? 'Is a delete, or a later change to its key replaced it'
        : 'Was read, and no row is made from it';
      return [{ cause, isWaiting: false }];
    }
    if (
      'zone' in start &&
      links.inputs.some((input) => 'zone' in input && input.zone === start.zone && input.isStreaming)
    )
      return [await whyUnread(tracing, hop, start)];
    if ('topic' in start && hasPassed(hop, start))
      return [{ cause: 'Passed over it: the hop began later, or the message was gone', isWaiting: false }];
    return [{ cause: 'Has not read it', isWaiting: true }];
  }

  private async reachedIn(candidates: TableRows, reach: Reach): Promise<TableRows> {
    const found = [NO_ROWS, ...(await reach.among(candidates))].join(' UNION ALL ');
    const sql = `SELECT own.* REPLACE (met.is_sure AS is_sure) FROM ${candidates.rows.table} AS own JOIN (${found}) AS met USING (id)`;
    return { ...candidates, rows: await this.tracing.hold(sql, candidates.rows.schema) };
  }

  /** SQL for `id` and `is_sure` of the followed rows among those that an input has just read. */
  private async marksIn(input: TracedInput): Promise<string> {
    const { source, latestSql, scan } = input;
    const { schema } = scan.table;
    if (source.kind !== 'table') return this.startIn(input);
    const found = [NO_ROWS];
    for (const reach of this.reached.get(source.traced.table.folder)?.reaches ?? []) {
      const alike = await this.tracing.hold(`SELECT * FROM (${latestSql}) WHERE ${reach.mayHold(schema)}`);
      if (alike.numRows === 0) continue;
      found.push(
        ...(await reach.among(await input.tableRows(`SELECT id, true AS is_sure FROM ${alike.table}`, alike.sql))),
      );
    }
    return found.join(' UNION ALL ');
  }

  private async startIn(input: TracedInput): Promise<string> {
    const { tracing, start } = this;
    const { source, latestSql, scan } = input;
    const isThere =
      'zone' in start
        ? source.kind === 'zone' && source.name === start.zone
        : source.kind === 'topic' && source.address === start.address;
    if (!isThere) return NO_ROWS;
    const [file, line] = 'zone' in start ? [start.file, start.line] : [partitionName(start), start.offset];
    const rows = await tracing.hold(
      `SELECT *, true AS is_sure FROM (${latestSql}) WHERE file = ${quoteText(file)} AND line = ${line}`,
      scan.table.schema,
    );
    if (rows.numRows > 0 && !this.steps.some(({ depth }) => depth === 0)) await this.addStart(input, rows);
    return `SELECT id, is_sure FROM ${rows.table}`;
  }

  private async addStart({ source }: TracedInput, rows: Materialized): Promise<void> {
    const { tracing, start } = this;
    const shown =
      source.kind === 'zone' ? await shownLines(tracing, rows.sql, rows.schema, source.read()) : shownMessages(rows);
    this.steps.unshift(
      await stepOf(tracing, { ...source, ...('topic' in start && { name: start.topic }), depth: 0 }, shown),
    );
  }

  private async batchesFor(
    links: HopLinks,
    hop: HopBatches,
    table: DeltaTable,
  ): Promise<Pick<RunRequest, 'batchIds' | 'ends'>> {
    const all = hop.history.map(({ batchId }) => batchId);
    if (isKeyed(hop) || hop.holdsResult()) {
      const ends = new Set(await this.batchesSeen(hop, table));
      return { batchIds: isKeyed(hop) ? new Set(all) : ends, ends };
    }
    const reading = await this.batchesReading(links, hop);
    const first = reading.reduce((least, id) => Math.min(least, id), Infinity);
    const batchIds = new Set(hasState(hop) ? all.filter((id) => id >= first) : reading);
    return { batchIds, ends: batchIds };
  }

  /** The batches that can have read the followed rows. */
  private async batchesReading(links: HopLinks, hop: HopBatches): Promise<number[]> {
    const { start } = this;
    const { history } = hop;
    const tables = this.tablesReadBy(links);
    const looksUp =
      tables.some(({ isStreaming }) => !isStreaming) ||
      links.inputs.some(
        (input) => 'zone' in input && 'zone' in start && input.zone === start.zone && !input.isStreaming,
      );
    if (looksUp || ('topic' in start && this.readsStart(links))) return history.map(({ batchId }) => batchId);
    const found = 'zone' in start ? await batchesLoading(hop, start) : [];
    for (const { table, reaches } of tables) {
      const { id } = await table.snapshot();
      const versions = (await Promise.all(reaches.map((reach) => reach.versions(table)))).flat();
      for (const [position, { batchId, offsets }] of history.entries()) {
        const hasOne = (offsets as readonly (DeltaOffset | null)[]).some((offset, index) => {
          if (offset?.reservoirId !== id) return false;
          const { first, last } = versionsRead(
            (history[position - 1]?.offsets[index] ?? undefined) as DeltaOffset | undefined,
            offset,
          );
          return versions.some((version) => version >= first && version <= last);
        });
        if (hasOne) found.push(batchId);
      }
    }
    return found;
  }

  /** Of a hop that replaces its rows, the last batch and those whose rows other hops have read. */
  private async batchesSeen(hop: HopBatches, table: DeltaTable): Promise<number[]> {
    const { tracing } = this;
    const [history, { id, version }, queryId] = [
      await tracing.historyOf(table),
      await table.snapshot(),
      await hop.checkpoint.readId(),
    ];
    const versions = new Set([version]);
    for (const { name, inputs } of (await tracing.workspace.flows.graph()).hops) {
      const reads = inputs.filter((input) => 'folder' in input && input.folder === table.folder);
      if (reads.length === 0) continue;
      if (reads.some(({ isStreaming }) => isStreaming)) return hop.history.map(({ batchId }) => batchId);
      const { batches } = (await tracing.hop(name)).asked;
      for (const pin of batches.flatMap(({ pins }) => Object.values(pins)) as ({
        id?: string;
        version: number;
      } | null)[])
        if (pin?.id === id) versions.add(pin.version);
    }
    const seen = [...versions].flatMap((one) => history.batchAt(present(queryId), one) ?? []);
    return [...seen, present(hop.history.at(-1)).batchId];
  }
}
