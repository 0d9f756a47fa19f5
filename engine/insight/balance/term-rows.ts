// The rows behind one number of a balance.
import type { Compute, Materialized } from '../../compute/compute';
import { BIGINT, type Field, STRING, field, simpleString } from '../../core/data-type';
import { nullOf, quoteText } from '../../core/duck-sql';
import { type Relation, columnAt, selectList, unionAll } from '../../core/relation';
import { FILE_METADATA_FIELD } from '../../delta';
import { ROW_PLACE } from '../../ingest/read-files';
import type { PipelineModel } from '../../pipeline/model/pipeline-model';
import { DRIFT } from '../../pipeline/replay/drift';
import { cannotReplay } from '../../pipeline/replay/past-queries';
import { driftOf } from '../../pipeline/replay/recompute';
import type { Replay } from '../../pipeline/replay/replay';
import { nodesOf } from '../../sql';
import { recordedKinds } from './balance';
import { HopBatches } from './hop-batches';
import type { Outlet, OutletRows } from './outlet';
import { type AsideKind, LEFT_OUT, leftOutRows } from './recorded';
import type { Tally } from './recount';
import { TablePlaces } from './table-places';
import type { BatchRange, Term } from './types';

const HEAD = [field('file', STRING), field('line', BIGINT), field('why', STRING)];

export interface TermRows {
  /** `file` and `line` where the rows have them, then `why`, then the rows' own columns. */
  readonly rows: Relation;
  readonly notes: readonly string[];
}

/** Gathers rows with any columns, in a table for each set of columns. */
class Gathered {
  private readonly tables = new Map<string, Materialized>();

  constructor(
    private readonly compute: Compute,
    private readonly signal?: AbortSignal,
  ) {}

  /** `head` is SQL for the columns of HEAD, over `own`. */
  async add({ sql, schema }: Relation, head: readonly string[], isShown: (column: Field) => boolean): Promise<void> {
    const columns = schema.flatMap((column, position) => (isShown(column) ? [`own.${columnAt(position)}`] : []));
    const rows = {
      sql: `SELECT ${selectList([...head, ...columns])} FROM (${sql}) AS own`,
      schema: [...HEAD, ...schema.filter(isShown)],
    };
    const key = rows.schema.map(keyOf).join();
    const held = this.tables.get(key);
    if (held) await this.compute.run(`INSERT INTO ${held.table} ${rows.sql}`, this.signal);
    else this.tables.set(key, await this.compute.materialize(rows, this.signal));
  }

  /** A row has NULL in the columns that it lacks. */
  async all(): Promise<Relation> {
    const tables: Relation[] = [];
    for (const table of this.tables.values()) if ((await this.compute.count(table)) > 0) tables.push(table);
    const keysOf = ({ schema }: Relation): string[] =>
      schema.map(
        (column, at) => `${keyOf(column)} ${schema.slice(0, at).filter((one) => keyOf(one) === keyOf(column)).length}`,
      );
    const columns = new Map(keysOf({ sql: '', schema: HEAD }).map((key, at) => [key, HEAD[at] as Field]));
    for (const table of tables) keysOf(table).forEach((key, at) => columns.set(key, table.schema[at] as Field));
    const schema = [...columns.values()];
    const aligned = tables.map((table) => {
      const keys = keysOf(table);
      const values = [...columns].map(([key, { type }]) =>
        keys.includes(key) ? `own.${columnAt(keys.indexOf(key))}` : nullOf(type),
      );
      return { sql: `SELECT ${selectList(values)} FROM (${table.sql}) AS own`, schema };
    });
    const { sql } = unionAll(schema, aligned);
    if ((await this.compute.run(`SELECT count(c0) FROM (${sql})`, this.signal)) > 0)
      return { sql: `SELECT * FROM (${sql}) ORDER BY c0, c1`, schema };
    const rest = schema.slice(2);
    return {
      sql: `SELECT ${selectList(rest.map((_, at) => `own.${columnAt(at + 2)}`))} FROM (${sql}) AS own`,
      schema: rest,
    };
  }

  async clear(): Promise<void> {
    await Promise.all([...this.tables.values()].map((table) => table.drop()));
    this.tables.clear();
  }
}

function keyOf({ name, type }: Field): string {
  return `${name} ${simpleString(type)}`;
}

/** The columns that would come out otherwise now than they did then. */
function unsteadyColumns(replay: Replay): Set<string> {
  const drift = driftOf(replay);
  const columns = nodesOf(replay.hop.query.plan).flatMap(({ output }) => output);
  return new Set(columns.filter((column) => drift.of(column) === DRIFT.chance).map(({ name }) => name));
}

function headOf({ schema, causeSql }: OutletRows, { cause }: Outlet): string[] {
  const position = schema.findIndex(({ name }) => name === ROW_PLACE.name);
  const place = position < 0 ? nullOf(ROW_PLACE.type) : `own.${columnAt(position)}`;
  return [`(${place}).file`, `(${place}).line`, causeSql ?? quoteText(cause)];
}

async function gatherKeptAside(hop: HopBatches, kinds: readonly AsideKind[], gathered: Gathered): Promise<void> {
  for (const kind of kinds) {
    const rows = await leftOutRows(hop.checkpoint, hop.asked, kind);
    await gathered.add(rows, ['own.c2', 'own.c3', 'own.c4'], ({ name }) => name === 'row');
  }
}

async function gather(hop: HopBatches, term: Term, gathered: Gathered): Promise<string[]> {
  const notes = new Set<string>();
  const tallyFor = (replay: Replay): Tally => {
    const unsteady = unsteadyColumns(replay);
    return async (outlets, batch, sign) => {
      if (sign < 0) return void notes.add(`These include what was there before batch ${hop.range.first}.`);
      for (const outlet of outlets) {
        const rows = await outlet.rows(batch);
        for (const { name } of rows.schema.filter((column) => unsteady.has(column.name)))
          notes.add(`${name} is left out, since it holds a random value or the time of loading.`);
        const hidden = new Set([...unsteady, ROW_PLACE.name, FILE_METADATA_FIELD.name]);
        await gathered.add(rows, headOf(rows, outlet), ({ name }) => !hidden.has(name));
      }
    };
  };
  const places = new TablePlaces(hop.workspace, hop.signal);
  const doubt = await hop
    .recount({ isWanted: (outlet) => outlet.term === term, tallyFor, places })
    .finally(() => places.close());
  if (!doubt) {
    if (term === 'read' || term === 'rejected') await gatherKeptAside(hop, ['rejected'], gathered);
    return [...notes];
  }
  const kinds = recordedKinds(hop).filter((kind) => LEFT_OUT[kind].term === term);
  if (kinds.length === 0) throw cannotReplay(doubt.reason);
  await gathered.clear();
  await gatherKeptAside(hop, kinds, gathered);
  return [`These are the rows as they were kept aside. ${doubt.reason}`];
}

/** The rows can be read until `use` ends. */
export async function withTermRows<Result>(
  workspace: PipelineModel,
  { hop, term, ...range }: BatchRange & { readonly hop: string; readonly term: Term },
  use: (found: TermRows) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const batches = await HopBatches.open(workspace, hop, range, signal);
  const gathered = new Gathered(workspace.compute, signal);
  try {
    const notes = batches.asked.batches.length > 0 ? await gather(batches, term, gathered) : [];
    return await use({ rows: await gathered.all(), notes });
  } finally {
    await gathered.clear();
  }
}
