// All that a hop should have written, computed as one batch from all of its input.
import type { Materialized } from '../../compute/compute';
import type { KafkaOffset } from '../../connectors/kafka/source';
import { microsOn } from '../../core/clock';
import { quoteText } from '../../core/duck-sql';
import { rm } from '../../core/file-moves';
import { present } from '../../core/invariants';
import type { Options } from '../../core/options';
import { type Relation, columnAt, emptyRelation } from '../../core/relation';
import { plural } from '../../core/wording';
import { FILE_METADATA_FIELD, alignedByName, lastOfEachKeySql } from '../../delta';
import {
  type EmitEnvironment,
  type Expression,
  type Plan,
  type ScanPlan,
  childrenOf,
  nodesOf,
  scansOf,
} from '../../sql';
import { readAsideRows, rowJsonSql } from '../../streaming/aside';
import { Checkpoint } from '../../streaming/checkpoint';
import { noInput } from '../../streaming/compute-batch';
import { type SourceBatch, inputOf } from '../../streaming/inputs';
import { type OpenBatch, openBatch } from '../../streaming/open-batch';
import { resultPositions } from '../../streaming/state/deduplicate';
import type { BatchContext } from '../../streaming/state/operator';
import { DRIFT, Drift } from './drift';
import type { Origin, Replay } from './replay';

export interface Recomputed {
  readonly rows: Relation;
  /** By the column's name, in lower case. */
  readonly drift: ReadonlyMap<string, number>;
}

export interface RecomputeScope {
  /** The table that the hop writes. */
  readonly target: string;
  /** The tables before it, by name. Any other is read as it is now. */
  readonly upstream: ReadonlyMap<string, Recomputed>;
  hold(rows: Relation): Promise<Materialized>;
  note(text: string): void;
}

export const PARTIAL_READS = ['readChangeFeed', 'startingVersion', 'startingTimestamp'];
export const SKIPPING_READS = ['skipChangeCommits', 'ignoreChanges', 'ignoreDeletes'];

/** SQL for some members of a row's JSON text. */
export function jsonMembersSql(json: string, names: readonly string[]): string {
  const pointers = names.map((name) => quoteText(`/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`));
  return `json_extract_string(${json}, [${pointers.join(', ')}]::VARCHAR[])`;
}

/** The first of these options that is set. */
export function optionAmong(names: readonly string[], options: Options): string | undefined {
  return names.find((name) => (options.get(name) ?? 'false').toLowerCase() !== 'false');
}

function whyNotReplayable(origin: Origin): string | undefined {
  if (origin.kind === 'other') return `it reads the ${origin.identity.name} source, which keeps no files`;
  if (origin.kind !== 'delta') return undefined;
  const option = optionAmong([...PARTIAL_READS, ...SKIPPING_READS], origin.options);
  return option && `it reads ${origin.identity.name} with ${option}, so its rows follow from that table's history`;
}

/** For a hop with an upsert, the rows that its table keeps. */
export function lastOfEachKey(replay: Replay, rows: Relation): Relation {
  const { upsert } = replay.workspace.flows.get(replay.name).config;
  if (!upsert) return rows;
  const { query } = replay.hop;
  const { keys, sequenceBy } = upsert;
  const [sequence] = resultPositions(query.plan, sequenceBy === undefined ? [] : [sequenceBy], 'upsert').map(
    (position) => {
      const { name, type } = present(rows.schema[position]);
      return {
        name,
        column: columnAt(position),
        isText: type.kind === 'string',
        timeZone: replay.workspace.timeZone,
      };
    },
  );
  return {
    ...rows,
    sql: lastOfEachKeySql(rows.sql, resultPositions(query.plan, keys, 'upsert').map(columnAt), sequence),
  };
}

/** `ofTable` gives the drift of a column that comes from a table. */
export function driftOf(
  replay: Replay,
  ofTable: (scan: ScanPlan, column: string) => number = () => DRIFT.none,
  estimates: readonly Expression[] = [],
): Drift {
  const ofScanned = (scan: ScanPlan, column: string): number => {
    const origin = replay.originOf(scan);
    if (origin?.kind !== 'files') return ofTable(scan, column);
    return column === origin.zone.settings.rescuedColumn ? DRIFT.path : DRIFT.none;
  };
  return new Drift(replay.hop.query.plan, ofScanned, estimates);
}

/** Runs `work` with a first batch whose state is thrown away afterwards. */
export async function withScratchBatch<Result>(
  { workspace: { compute, clock }, signal = new AbortController().signal }: Replay,
  scan: EmitEnvironment['scan'],
  work: (batch: OpenBatch) => Promise<Result>,
): Promise<Result> {
  const checkpoint = new Checkpoint(compute.scratchPath('state'));
  const nowMicros = microsOn(clock);
  const batch = openBatch({ compute, checkpoint, batchId: 0, state: {}, signal, scan, nowMicros });
  try {
    return await work(batch);
  } finally {
    await batch.drop();
    await rm(checkpoint.folder, { recursive: true, force: true });
  }
}

export class Recomputation {
  private readonly drift: Drift;

  constructor(
    private readonly replay: Replay,
    private readonly scope: RecomputeScope,
  ) {
    this.drift = this.driftWith([]);
  }

  /** Why the input alone does not decide the rows, when it does not. */
  get obstacle(): string | undefined {
    const rules = this.replay.hop.query.cdc?.rules;
    if (rules?.isSnapshot && rules.keepsHistory) return 'its history comes from snapshots that are not kept';
    if (this.decidesRows(this.drift)) return 'its rows depend on the time of loading, or on chance';
    return this.replay.origins.map(whyNotReplayable).find(Boolean);
  }

  /** Windows close by the watermark of the hop's last batch, and the rows that it dropped as late are left out. Text is a further obstacle. */
  async run(): Promise<Recomputed | string> {
    const { workspace, hop, checkpoint, signal } = this.replay;
    const { compute } = workspace;
    const { query } = hop;
    const committed = (await checkpoint.batchIds('commits')).at(-1);
    const evictionMs = committed === undefined ? 0 : (await checkpoint.readPlan(committed)).batchWatermarkMs;
    const aside = await readAsideRows(checkpoint.folder, committed ?? -1);
    const late = { ...aside, sql: `SELECT * FROM (${aside.sql}) WHERE c1 = 'late'` };
    const numLate = await compute.count(late, signal);
    if (numLate > 0) this.scope.note(`Left out, as ${this.replay.name} did: ${plural(numLate, 'late row')}.`);
    if (query.operators.some(({ identity }) => identity.name === 'dedupeWithinWatermark'))
      this.scope.note('A key that came again after the watermark had passed it counts as unexpected.');

    const unjudged = new Set(numLate > 0 ? query.operators.flatMap(({ node }) => childrenOf(node)) : []);
    const onTime = new Map<Plan, Relation>();
    return withScratchBatch(this.replay, await this.scanner(committed), async (whole) => {
      const emit: BatchContext['emit'] = async (part, given = new Map()) => {
        for (const node of nodesOf(part).reverse())
          if (unjudged.delete(node))
            onTime.set(node, await this.withoutLate(node, await whole.emit(node, onTime), late));
        return whole.emit(part, new Map([...onTime, ...given]));
      };
      const batch = { ...whole, emit };
      const { rows } = await query.run(batch, batch.done, { evictionMs, lateMs: 0 }, []);
      const estimates: Expression[] = [];
      for (const operator of query.operators) estimates.push(...((await operator.estimates?.(batch)) ?? []));
      const drift = this.driftWith(estimates);
      const { expectations = [] } = workspace.flows.get(this.replay.name).config;
      const dropsRows = expectations.some(({ onViolation }) => onViolation === 'drop');
      if (estimates.length > 0 && (dropsRows || this.decidesRows(drift)))
        return 'which rows it keeps can depend on a percentile that it has estimated.';
      return {
        rows: await this.scope.hold(lastOfEachKey(this.replay, rows)),
        drift: new Map<string, number>([
          ...query.schema.map(({ name }) => [name.toLowerCase(), DRIFT.none] as const),
          ...query.plan.output.map((column) => [column.name.toLowerCase(), drift.of(column)] as const),
        ]),
      };
    });
  }

  private driftWith(estimates: readonly Expression[]): Drift {
    const ofTable = (scan: ScanPlan, column: string): number =>
      this.scope.upstream.get(this.tableOf(scan))?.drift.get(column.toLowerCase()) ?? DRIFT.none;
    return driftOf(this.replay, ofTable, estimates);
  }

  private decidesRows(drift: Drift): boolean {
    const joinsOwnTable = (node: Plan): boolean =>
      node.kind === 'join' && scansOf(node.right).every((scan) => this.tableOf(scan) === this.scope.target);
    const { plan, options } = this.replay.hop.query;
    const { keys = [], deciding = [], tracked = [], varies = false } = options.cdc ?? {};
    const isByChance = (position: number): boolean => drift.of(present(plan.output[position])) === DRIFT.chance;
    return varies || [...keys, ...deciding, ...tracked].some(isByChance) || drift.decidesRows(joinsOwnTable);
  }

  private tableOf(scan: ScanPlan): string {
    const input = inputOf(scan);
    const origin = this.replay.originOf(scan);
    return input.kind === 'static' ? input.key : origin?.kind === 'delta' ? origin.identity.name : '';
  }

  private async scanner(committed: number | undefined): Promise<EmitEnvironment['scan']> {
    const { replay, scope } = this;
    const { workspace, checkpoint, signal } = replay;
    const files = new Map<Origin, Awaited<ReturnType<Replay['readAllFiles']>>>();
    for (const origin of replay.origins) {
      if (origin.kind !== 'files') continue;
      const { zone, numArchived, numGone } = origin;
      files.set(origin, await replay.readAllFiles(origin));
      const archived = numArchived > 0 ? `, ${numArchived} of them from the archive` : '';
      scope.note(`Read ${plural(origin.files.length, 'file')} of ${zone.name}${archived}.`);
      if (numGone > 0) scope.note(`Gone since loading, so their rows count as unexpected: ${plural(numGone, 'file')}.`);
    }
    const messages = new Map<Origin, SourceBatch<unknown>>();
    for (const origin of replay.origins.filter((one) => one.kind === 'topic')) {
      const end = (await replay.committedOffsetOf(origin)) as KafkaOffset | undefined;
      const batch = end ? await origin.source.read(undefined, end) : noInput(origin.source);
      messages.set(origin, batch);
      scope.note(`Read ${plural(batch.numRows, 'message')} of ${origin.identity.name}.`);
    }
    const [first] = committed === undefined || replay.hop.isView ? [] : await checkpoint.batchIds('commits');
    const firstPins = first === undefined ? undefined : (await checkpoint.readPlan(first)).pins;
    return async (node, needs) => {
      const [input, origin, name] = [inputOf(node), replay.originOf(node), this.tableOf(node)];
      const schema = needs.usesHidden ? [...node.table.schema, FILE_METADATA_FIELD] : node.table.schema;
      if (name === scope.target) {
        scope.note(`${replay.name} reads its own table, which is taken to start empty.`);
        return emptyRelation(schema);
      }
      const pin = input.kind === 'static' ? await input.pin(signal) : undefined;
      if (pin !== undefined && firstPins && JSON.stringify(pin) !== JSON.stringify(firstPins[name] ?? pin))
        scope.note(
          `${name.replace(/^zone:/, '')} has changed since earlier batches read it, and is read as it is now.`,
        );
      const recomputed = scope.upstream.get(name);
      if (recomputed) return alignedByName(recomputed.rows, schema, workspace.timeZone);
      if (input.kind === 'static') return input.read(pin, needs, signal);
      if (origin?.kind === 'delta') return (await origin.table.snapshot()).scan({ withMetadata: needs.usesHidden });
      if (origin?.kind === 'topic') return present(messages.get(origin)).rows(needs);
      return (origin && files.get(origin)?.rows(needs.usesHidden)) ?? emptyRelation(schema);
    };
  }

  /** Takes away one row for each that was kept aside as late, the last to arrive first. */
  private withoutLate(node: Plan, rows: Relation, late: Relation): Promise<Relation> {
    const names = node.output.filter((column) => this.drift.of(column) === DRIFT.none).map(({ name }) => name);
    const key = (json: string): string => `${jsonMembersSql(json, names)}::VARCHAR`;
    const keyed = `SELECT *, ${key(rowJsonSql(rows.schema))} AS key, row_number() OVER () AS arrival FROM (${rows.sql})`;
    return this.scope.hold({
      schema: rows.schema,
      sql: `SELECT new.* EXCLUDE (key, arrival) FROM (${keyed}) AS new
        LEFT JOIN (SELECT ${key('c5')} AS key, count(*) AS dropped FROM (${late.sql}) GROUP BY 1) AS late ON new.key = late.key
        QUALIFY row_number() OVER (PARTITION BY new.key ORDER BY arrival DESC) > coalesce(dropped, 0) ORDER BY arrival`,
    });
  }
}
