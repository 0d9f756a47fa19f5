// Finds the file and line of rows that a hop reads from a table, through the hops that appended them.
import type { Materialized } from '../../compute/compute';
import { ScratchTables } from '../../compute/scratch-tables';
import { STRING, type Schema, field, sameName } from '../../core/data-type';
import { nullOf, quoteText } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import { type Relation, columnAt, literalRelation } from '../../core/relation';
import { type DeltaTable, FileHistory, alignedByName, batchOf, fileNameOf, filesAdded } from '../../delta';
import { ROW_PLACE } from '../../ingest/read-files';
import type { PipelineModel } from '../../pipeline/model/pipeline-model';
import { DRIFT } from '../../pipeline/replay/drift';
import type { PlaceFinder } from '../../pipeline/replay/past-inputs';
import { driftOf } from '../../pipeline/replay/recompute';
import type { Replay } from '../../pipeline/replay/replay';
import { digestOver } from '../../pipeline/replay/row-digest';
import { HopBatches } from './hop-batches';
import type { Tally } from './recount';

const FILE_BATCHES = [field('file', STRING), field('batch', STRING)];

/** What hops wrote, as `batch`, `digest`, `copy` and `place`. The digest is of the columns that a replay gives again. */
interface Written {
  readonly columns: Schema;
  readonly rows: Materialized;
}

/** Equal rows of a batch are told apart by their order. */
function keyed(rows: string, batch: string, digest: string): string {
  return `SELECT *, row_number() OVER (PARTITION BY batch, digest ORDER BY arrival) AS copy
    FROM (SELECT *, ${batch} AS batch, ${digest} AS digest, row_number() OVER () AS arrival FROM (${rows}))`;
}

export class TablePlaces {
  private readonly finders = new Map<string, Promise<PlaceFinder | undefined>>();
  private readonly held: ScratchTables;

  constructor(
    private readonly workspace: PipelineModel,
    private readonly signal?: AbortSignal,
  ) {
    this.held = new ScratchTables(workspace.compute, signal);
  }

  /** Undefined where no row of the table has a place. */
  readonly finderFor = (table: DeltaTable): Promise<PlaceFinder | undefined> => {
    const known = this.finders.get(table.folder);
    if (known) return known;
    // Hops that feed each other must not wait for their own answer.
    this.finders.set(table.folder, Promise.resolve(undefined));
    const finder = this.openFinder(table);
    return finder.finally(() => this.finders.set(table.folder, finder));
  };

  async close(): Promise<void> {
    await this.held.drop();
  }

  private async openFinder(table: DeltaTable): Promise<PlaceFinder | undefined> {
    const written: Written[] = [];
    for (const { name } of (await this.workspace.flows.graph()).writersOf(table.folder))
      written.push(...(await this.writtenBy(name, (await table.snapshot()).schema)));
    if (written.length === 0) return undefined;
    const batches = await this.held.hold(await batchesOfFiles(table));
    return ({ sql, schema }) => {
      const positions = schema.map((_, position) => `own.${columnAt(position)}`).join(', ');
      const numbered = `SELECT *, row_number() OVER () AS position FROM (${sql})`;
      const withBatch = `SELECT own.*, file.c1 AS its_batch FROM (${numbered}) AS own
        JOIN ${batches.table} AS file ON own.${columnAt(schema.length - 1)}.file_name = file.c0 ORDER BY position`;
      const found = written.map(
        ({
          columns,
          rows,
        }) => `SELECT position, place FROM (${keyed(withBatch, 'its_batch', digestOver(schema, columns))})
          JOIN ${rows.table} USING (batch, digest, copy)`,
      );
      return {
        sql: `SELECT ${positions}, place AS ${columnAt(schema.length)} FROM (${numbered}) AS own
          LEFT JOIN (${found.join(' UNION ALL ')}) USING (position) ORDER BY position`,
        schema: [...schema, ROW_PLACE],
      };
    };
  }

  /** It goes as far as the hop's batches can be run again. */
  private async writtenBy(name: string, tableSchema: Schema): Promise<Written[]> {
    const hop = await HopBatches.open(this.workspace, name, {}, this.signal);
    if (hop.asked.batches.length === 0 || hop.holdsResult() || hop.config.upsert || hop.config.autoCdc) return [];
    const queryId = present(await hop.checkpoint.readId());
    const written: Written[] = [];
    const tallyFor = (replay: Replay): Tally => {
      const drift = driftOf(replay);
      const steady = replay.hop.query.plan.output.filter((column) => drift.of(column) === DRIFT.none);
      const columns = tableSchema.filter((column) => steady.some((own) => sameName(own.name, column.name)));
      let rows: Materialized | undefined;
      return async ([outlet], batch) => {
        const aligned = alignedByName(await present(outlet).rows(batch), [...columns, ROW_PLACE], replay.timeZone);
        const all = keyed(aligned.sql, quoteText(`${queryId} ${batch.batchId}`), digestOver(aligned.schema, columns));
        const place = columnAt(columns.length);
        const sql = `SELECT batch, digest, copy, ${place} AS place FROM (${all}) WHERE ${place} IS DISTINCT FROM ${nullOf(ROW_PLACE.type)}`;
        if (rows) return void (await batch.compute.run(`INSERT INTO ${rows.table} ${sql}`, this.signal));
        rows = await this.held.hold({ sql, schema: [] });
        written.push({ columns, rows });
      };
    };
    await hop.recount({ isWanted: ({ term }) => term === 'written', tallyFor, places: this, keepsBatchesApart: true });
    return written;
  }
}

/** The name of each data file that a stream has added, with that stream's id and batch. */
async function batchesOfFiles(table: DeltaTable): Promise<Relation> {
  const rows = (await FileHistory.read(table)).commits.flatMap((commit) => {
    const batch = batchOf(commit);
    return batch ? filesAdded(commit).map((file) => [fileNameOf(file), `${batch.queryId} ${batch.batchId}`]) : [];
  });
  return literalRelation(FILE_BATCHES, rows);
}
