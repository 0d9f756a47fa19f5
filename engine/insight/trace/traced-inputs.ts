// The input rows of a replay, held under the ids that its lineage lists.
import { targetKey } from '../../catalog/table-name';
import type { Materialized } from '../../compute/compute';
import { readOfThePast } from '../../connectors/delta/past-reads';
import { type FilePin, FilesInput } from '../../connectors/files/files-input';
import { connectorNamed } from '../../connectors/registry';
import { findField } from '../../core/data-type';
import { nullOf } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import { type Relation, columnAt, selectList } from '../../core/relation';
import { type DeltaOffset, wantsChanges } from '../../delta';
import type { PastInputs, Stretch, StretchInputs } from '../../pipeline/replay/past-inputs';
import type { RerunQuery } from '../../pipeline/replay/rerun';
import type { Replay } from '../../pipeline/replay/replay';
import { type Plan, type ScanPlan, columnsOf, expressionsOf, nodesOf, schemaOf, scansOf } from '../../sql';
import { inputOf } from '../../streaming/inputs';
import { isTraced } from './lineage-plan';
import { type ScanTests, allOf } from './narrowing';
import type { ReadFiles } from './raw-lines';
import { type TableRows, type TracedTable, pickRows } from './table-rows';
import type { Tracing } from './tracing';
import type { Dataset } from './types';

const ROW_BITS = 40;
/** Streams get the lowest ids, so that lineages sort in the order in which their rows arrived. */
const FIRST_STATIC_NUMBER = 2 ** 20;

type InputKind =
  | {
      readonly kind: 'table';
      readonly traced: TracedTable;
      readonly areChanges: boolean;
      readonly version?: number;
    }
  | { readonly kind: 'zone'; readonly read: () => ReadFiles }
  /** Without an address, it is a topic of the workspace. */
  | { readonly kind: 'topic'; readonly address?: string }
  | { readonly kind: 'other' };

export async function sourceOf(scan: ScanPlan, replay: Replay): Promise<Dataset & InputKind> {
  const [origin, whole, input] = [replay.originOf(scan), replay.wholeOf(scan), inputOf(scan)];
  if (origin?.kind === 'files') return { kind: 'zone', name: origin.zone.name, read: () => origin };
  if (input instanceof FilesInput) {
    const read = (): ReadFiles => ({ files: input.listed ?? [], settings: input.files.settings });
    return { kind: 'zone', name: whole?.zone?.name ?? present(whole?.path), read };
  }
  const target = origin?.kind === 'delta' ? origin.target : whole?.table;
  if (target) {
    const [name, table] = [targetKey(target), await replay.workspace.catalog.tableFor(target)];
    const options = origin?.kind === 'delta' ? origin.options : new Options(whole?.options);
    const past = whole && (await readOfThePast(table, options, whole.timeTravel, replay.timeZone));
    const fixed = past && 'snapshot' in past ? past.snapshot : undefined;
    const traced = { name, target, table, snapshot: fixed ?? (await table.snapshot()) };
    return { kind: 'table', name, traced, areChanges: wantsChanges(options), version: fixed?.version };
  }
  const topics = whole && connectorNamed(whole.connector).topicsOf?.(whole);
  const name = origin?.identity.name ?? whole?.connector ?? [scan.source.name].flat().join('.');
  if (origin?.kind === 'topic') return { kind: 'topic', name, address: origin.source.staging.cluster.address };
  return topics
    ? { kind: 'topic', name, address: replay.workspace.topics.addressOf(topics.options) }
    : { kind: 'other', name };
}

/** The version whose snapshot a stream began with, or 0. It has read no row at an earlier one. */
function startVersionOf({ batches }: Stretch, tableId: string): number {
  const offsets = present(batches.at(-1)).offsets as readonly (Partial<DeltaOffset> | null)[];
  return Math.max(0, (offsets.find((offset) => offset?.reservoirId === tableId)?.following?.fromVersion ?? 0) - 1);
}

/** All that one scan has read. */
export class TracedInput {
  /** The scan's columns, then `file`, `line`, `version` and `reading`. */
  private held?: Materialized;
  private numReadings = 0;

  constructor(
    private readonly tracing: Tracing,
    readonly source: Dataset & InputKind,
    readonly scan: ScanPlan,
    private readonly number: number,
  ) {}

  /** The columns that were held, and `id`. */
  get sql(): string {
    return `SELECT *, (${this.number}::BIGINT << ${ROW_BITS}) + rowid AS id FROM ${present(this.held).table}`;
  }

  get numRows(): number {
    return this.held?.numRows ?? 0;
  }

  private column(name: string): string {
    const { schema } = this.scan.table;
    return `own.${columnAt(schema.indexOf(present(findField(schema, name))))}`;
  }

  /** SQL for `file` and `line`. Those of a message are its partition, such as `orders-0`, and its offset. */
  private placeIn(rows: Relation): [file: string, line: string] {
    const { kind } = this.source;
    const { schema } = this.scan.table;
    const last = `own.${columnAt(rows.schema.length - 1)}`;
    if (kind === 'topic' && findField(schema, 'offset'))
      return [`(${this.column('topic')} || '-' || ${this.column('partition')})`, this.column('offset')];
    // A socket's lines do not show their place.
    if (kind === 'topic' || kind === 'zone') return [`${last}.file`, `${last}.line`];
    return [kind === 'table' && rows.schema.length > schema.length ? `${last}.file_name` : 'NULL', 'NULL'];
  }

  /** Those of the last `add`. */
  get latestSql(): string {
    return `SELECT * FROM (${this.sql}) WHERE reading = ${this.numReadings}`;
  }

  /** The last rows as the scan gives them. */
  get latest(): Relation {
    const columns = this.scan.output.slice(0, -1).map((_, position) => `own.${columnAt(position)}`);
    return {
      sql: `SELECT ${selectList([...columns, '[id]'])} FROM (${this.latestSql}) AS own`,
      schema: schemaOf(this.scan),
    };
  }

  /** `rows` have the scan's hidden columns, and for a zone then their places. */
  async add(rows: Relation, version: number, tests: readonly string[], isRead: (id: number) => boolean): Promise<void> {
    const { scan } = this;
    const numVisible = scan.table.schema.length;
    const columns = scan.output
      .slice(0, -1)
      .map(({ id, type }, position) =>
        position < numVisible || isRead(id) ? `own.${columnAt(position)}` : nullOf(type),
      );
    const [file, line] = this.placeIn(rows);
    const place = `${file}::VARCHAR AS file, ${line}::BIGINT AS line, ${version}::BIGINT AS version, ${++this.numReadings} AS reading`;
    const sql = `SELECT ${selectList(columns)}, ${place} FROM (SELECT * FROM (${rows.sql}) WHERE ${allOf(tests)}) AS own`;
    this.held = await this.tracing.add(this.held, sql);
  }

  /** For a table. `picked` has `id` and `is_sure`. */
  async tableRows(picked: string, among = this.sql): Promise<TableRows> {
    const { source } = this;
    const { traced, areChanges } = present(source.kind === 'table' ? source : undefined);
    const [type, version] = [0, 1].map((offset) => columnAt(traced.snapshot.schema.length + offset));
    const changed = `SELECT * REPLACE (${version} - (${type} IN ('delete', 'update_preimage'))::INTEGER AS version) FROM (${among})`;
    return { ...(await pickRows(this.tracing, traced, areChanges ? changed : among, picked)), areChanges };
  }
}

export interface InputRequest {
  readonly replay: Replay;
  readonly past: PastInputs;
  /** With lineage. */
  readonly plan: Plan;
  readonly tests: ScanTests;
  /** Called when an input has new rows. */
  readonly onRead?: (input: TracedInput) => Promise<void>;
}

/** The inputs of one hop, under all the queries that it has had. */
export class TracedInputs {
  readonly all: TracedInput[] = [];

  constructor(private readonly tracing: Tracing) {}

  async open({ replay, past, plan, tests, onRead }: InputRequest): Promise<RerunQuery['inputs']> {
    const inputs = new Map<ScanPlan, TracedInput>();
    for (const scan of new Set(scansOf(plan).filter(isTraced))) {
      const number = this.all.length + (scan.table.isStreaming ? 0 : FIRST_STATIC_NUMBER);
      const input = new TracedInput(this.tracing, await sourceOf(scan, replay), scan, number);
      this.all.push(input);
      inputs.set(scan, input);
    }
    const read = new Set(
      nodesOf(replay.hop.query.plan)
        .flatMap(expressionsOf)
        .flatMap(columnsOf)
        .map(({ id }) => id),
    );
    const heldPins = new Map<ScanPlan, string>();
    const load = async (input: TracedInput, stretch: Stretch, given: StretchInputs): Promise<void> => {
      const { scan, source } = input;
      const handle = inputOf(scan);
      const pin = handle.kind === 'static' ? await given.pinOf(handle) : undefined;
      if (handle.kind === 'static' && heldPins.get(scan) === JSON.stringify(pin)) return;
      const pinned = (pin as { version?: number } | null | undefined)?.version;
      const version =
        source.kind === 'table' ? (source.version ?? pinned ?? startVersionOf(stretch, source.traced.snapshot.id)) : 0;
      const files =
        handle instanceof FilesInput ? await handle.readWithLines(pin as FilePin, replay.signal) : undefined;
      try {
        const rows = files?.rows(true, true) ?? (await given.scan(scan, { usesHidden: true, predicates: [] }));
        await input.add(rows, version, tests.get(scan) ?? [], (id) => read.has(id));
      } finally {
        await files?.drop();
      }
      heldPins.set(scan, JSON.stringify(pin));
      await onRead?.(input);
    };
    return {
      async read(stretch) {
        const given = await past.read(stretch);
        try {
          for (const input of inputs.values()) await load(input, stretch, given);
        } catch (error) {
          await given.drop();
          throw error;
        }
        return { scan: (node, needs) => inputs.get(node)?.latest ?? given.scan(node, needs), drop: () => given.drop() };
      },
    };
  }
}
