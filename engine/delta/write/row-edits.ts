// UPDATE, DELETE and MERGE all come down to a list of edits to rows, which this applies with deletion vectors or by rewriting files.
import assert from 'node:assert';
import type { Materialized } from '../../compute/compute';
import { BIGINT, STRING, field } from '../../core/data-type';
import { nullOf, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { type Relation, columnAt, selectList } from '../../core/relation';
import type { AddFile, Metadata } from '../log/actions';
import { CHANGE_DATA_FEED, isEnabled } from '../properties';
import { changeLayout } from '../read/change-feed';
import { countRows } from '../read/file-stats';
import { ROW_NUMBER, perFile, scanFiles } from '../read/scan';
import { type ColumnPredicate, mayMatch } from '../read/skipping';
import { scanTracked } from '../read/tracked-scan';
import { trackedLayout, tracksRows } from '../row-tracking';
import { type Layout, layoutOf } from '../schema/layout';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { type HiddenRows, hideRows } from '../vectors/hide-rows';
import { constrained } from './constraints';
import { type RowWriter, writeDataFiles } from './data-files';
import { fillIdentities } from './own-values';
import { PendingWrite, type WrittenFiles, discardWritten } from './pending-write';
import { checkMayRemove, checkWritable } from './transaction';

/** Values that a statement's SQL reads as columns, because DuckDB cannot compute them. */
export interface OutsideCalls {
  readonly isEmpty: boolean;
  /**
   * The query `rows`, which SQL knows as `alias`, with the columns that the SQL `reader` needs. They are NULL unless
   * `where` holds. For the ON of a MERGE, `side` is 0 for the target's rows and 1 for the source's.
   */
  addTo(rows: string, alias: string, reader: string, options?: { where?: string; side?: number }): Promise<string>;
}

export interface EditContext {
  readonly calls?: OutsideCalls;
  readonly table: DeltaTable;
  readonly base: Snapshot;
  /** Wider than the base's, when the schema evolves. */
  readonly metadata?: Metadata;
  /** Every row that may be edited meets these. */
  readonly predicates?: readonly ColumnPredicate[];
  /** In place of `predicates`: fails only for files that have no such row. */
  readonly mayBeEdited?: (file: AddFile) => boolean;
  /** Its rows have one more column: the place of their file in `origins`, or NULL for new ones. */
  readonly writeRows?: RowWriter;
  readonly timeZone?: string;
  readonly signal?: AbortSignal;
}

export interface EditCounts {
  readonly updated: number;
  readonly deleted: number;
  readonly inserted: number;
  readonly copied: number;
}

export interface PendingEdits {
  readonly pending: PendingWrite;
  readonly counts: EditCounts;
  readonly scanTimeMs: number;
  readonly rewriteTimeMs: number;
}

/** The table's rows, and the SQL of their place in it. Both use the alias `TARGET`. */
export interface EditTarget {
  readonly from: string;
  readonly file: string;
  readonly row: string;
}

export const TARGET = 'target';

export function columnsOf(alias: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${alias}.${columnAt(index)}`);
}

/** The file and the row that a row of `TARGET` is in, which follow its `width` columns. */
export function placeColumns(width: number): [file: string, row: string] {
  return [`${TARGET}.${columnAt(width)}`, `${TARGET}.${columnAt(width + 1)}`];
}

/**
 * The select list of a query for edits: the new row, the place of the old one, and `update`, `delete`, `insert` or `keep`.
 * `keep` marks a row that a source row matched and no clause changed.
 */
export function editList(values: readonly string[], file: string, row: string, edit: string): string {
  return `${selectList(values)}, ${file} AS edit_file, ${row} AS edit_row, ${edit} AS edit`;
}

/** `from` with the columns that `reader` needs of the statement's outside calls. */
export async function withCalls(
  { calls }: EditContext,
  from: string,
  reader: string,
  options?: Parameters<OutsideCalls['addTo']>[3],
): Promise<string> {
  if (!calls || calls.isEmpty) return from;
  return `(${await calls.addTo(`SELECT * FROM ${from}`, TARGET, reader, options)}) AS ${TARGET}`;
}

export interface EditOptions {
  /** Whether several edits may name one row. */
  readonly allowsRepeats?: boolean;
  /** The identity columns, by position, in which an inserted row's NULL stands for the next value. */
  readonly identities?: readonly number[];
}

interface FileTally {
  readonly file: number | null;
  readonly updated: number;
  readonly deleted: number;
  readonly inserted: number;
  readonly repeated: boolean;
}

class Rewrite {
  private readonly layout: Layout;
  private readonly covers: (file: AddFile) => boolean;
  private readonly files: readonly AddFile[];

  constructor(private readonly context: EditContext) {
    this.layout = layoutOf(context.metadata ?? context.base.metadata);
    this.covers = context.mayBeEdited ?? mayMatch(context.base.layout, context.predicates ?? []);
    this.files = context.base.files.filter(this.covers);
  }

  async run(
    editsSql: (target: EditTarget) => string | Promise<string>,
    { allowsRepeats, identities = [] }: EditOptions,
  ): Promise<PendingEdits> {
    const { table, signal } = this.context;
    const startMs = performance.now();
    const target = await this.target(this.files.map((_, number) => number));
    const edits = await table.compute.materialize({ sql: await editsSql(target), schema: this.layout.schema }, signal);
    try {
      const tallies = await table.compute.records<FileTally>(
        `SELECT edit_file::INTEGER AS file, count(*) FILTER (edit = 'update')::DOUBLE AS updated,
           count(DISTINCT edit_row) FILTER (edit = 'delete')::DOUBLE AS deleted,
           count(*) FILTER (edit = 'insert')::DOUBLE AS inserted, count(edit_row) > count(DISTINCT edit_row) AS repeated
         FROM ${edits.table} GROUP BY edit_file ORDER BY edit_file`,
        signal,
      );
      if (!allowsRepeats && tallies.some(({ repeated }) => repeated)) {
        throw new StudioError('DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE', {
          message: 'Several source rows match the same row of the table, so it is unclear which should change it.',
        });
      }
      const scannedMs = performance.now();
      const metadata = await fillIdentities(table.compute, this.layout.metadata, edits, identities, "edit = 'insert'");
      const applied = await this.apply(edits, tallies, metadata);
      return {
        ...applied,
        scanTimeMs: Math.round(scannedMs - startMs),
        rewriteTimeMs: Math.round(performance.now() - scannedMs),
      };
    } finally {
      await edits.drop();
    }
  }

  /** With `scanTracked`, the id and the commit version of each row follow the table's columns. */
  private async target(numbers: readonly number[], scan = scanFiles): Promise<EditTarget> {
    const { compute, folder } = this.context.table;
    const { sql, schema } = await scan(
      { compute, folder, layout: this.layout },
      numbers.map((number) => this.fileAt(number)),
      [
        { field: field('file', BIGINT), sql: perFile(numbers, BIGINT) },
        { field: field('row', BIGINT), sql: ROW_NUMBER },
      ],
    );
    const [file, row] = placeColumns(schema.length - 2);
    return { from: `(${sql}) AS ${TARGET}`, file, row };
  }

  private async apply(
    edits: Materialized,
    tallies: readonly FileTally[],
    metadata: Metadata,
  ): Promise<Pick<PendingEdits, 'pending' | 'counts'>> {
    const { table, base } = this.context;
    const total = (kind: 'updated' | 'deleted' | 'inserted'): number =>
      tallies.reduce((sum, tally) => sum + tally[kind], 0);
    const [updated, deleted, inserted] = [total('updated'), total('deleted'), total('inserted')];
    const touched = tallies.flatMap((tally) =>
      tally.file !== null && tally.updated + tally.deleted > 0 ? [tally.file] : [],
    );
    if (touched.length > 0) checkMayRemove(base);
    const written = updated + deleted + inserted === 0 ? {} : await this.write(edits, touched, updated + inserted > 0);
    const change = {
      base,
      metadata: metadata === base.metadata ? undefined : metadata,
      ...written,
      removed: touched.map((number) => this.fileAt(number)),
      read: { files: this.files, covers: this.covers },
    };
    const copied = (countRows(written.added ?? []) ?? 0) - updated - inserted;
    return {
      pending: new PendingWrite(table, change, updated + inserted),
      counts: { updated, deleted, inserted, copied },
    };
  }

  private async write(
    edits: Materialized,
    touched: readonly number[],
    hasFresh: boolean,
  ): Promise<WrittenFiles & Partial<HiddenRows>> {
    const { table, base, signal } = this.context;
    const old = await this.target(touched, scanTracked);
    const fresh = await this.freshRows(edits);
    let written: WrittenFiles & Partial<HiddenRows> = {};
    try {
      if (hasFresh || !base.writesVectors) {
        written = { added: await this.writeRows(this.rewrittenRows(edits, old, fresh)) };
      }
      if (touched.length === 0) return written;
      if (base.writesVectors) written = { ...written, ...(await this.hideEdited(edits)) };
      // Without change data files, readers of the feed take added files for inserts, which is right if none was touched.
      if (!isEnabled(this.layout.metadata, CHANGE_DATA_FEED)) return written;
      const changes = this.changedRows(edits, old, fresh);
      const options = { signal, isChangeData: true };
      return { ...written, changeData: await writeDataFiles(table, changeLayout(this.layout), changes, options) };
    } catch (error) {
      await discardWritten(table.folder, written);
      throw error;
    }
  }

  private writeRows(rows: string): Promise<AddFile[]> {
    const { table, signal, writeRows } = this.context;
    const layout = trackedLayout(this.layout);
    const { schema } = layout;
    const columns = columnsOf('merged', schema.length + 3);
    if (writeRows) {
      const sql = `SELECT ${selectList(columns.slice(0, -2))} FROM (${rows}) AS merged`;
      return writeRows(layout, { sql, schema: [...schema, field('file', BIGINT)] }, this.files);
    }
    const sql = `SELECT ${selectList(columns.slice(0, -3))} FROM (${rows}) AS merged ORDER BY ${columns.slice(-3).join(', ')}`;
    return writeDataFiles(table, layout, { sql, schema }, { signal });
  }

  private async hideEdited(edits: Materialized): Promise<HiddenRows> {
    const { table, signal } = this.context;
    const found = await table.compute.records<{ number: number; rows: string }>(
      `SELECT edit_file::INTEGER AS number, to_json(list(DISTINCT edit_row)) AS rows FROM ${edits.table}
       WHERE edit IN ('update', 'delete') GROUP BY edit_file ORDER BY edit_file`,
      signal,
    );
    return hideRows(
      table,
      found.map(({ number, rows }) => ({ file: this.fileAt(number), rows: JSON.parse(rows) as number[] })),
    );
  }

  private fileAt(number: number): AddFile {
    const file = this.files[number];
    assert(file, 'An edit names a file that was not scanned.');
    return file;
  }

  /** The updated and inserted rows, checked, and then their file, row, order and edit. */
  private freshRows(edits: Materialized): Promise<Relation> {
    const { schema } = this.layout;
    const values = [...columnsOf('edits', schema.length), 'edit_file', 'edit_row', 'rowid', 'edit'];
    const rows = {
      sql: `SELECT ${selectList(values)} FROM ${edits.table} AS edits WHERE edit IN ('update', 'insert')`,
      schema: [...schema, field('file', BIGINT), field('row', BIGINT), field('order', BIGINT), field('edit', STRING)],
    };
    return constrained(this.layout, rows, this.context.timeZone ?? 'UTC');
  }

  /** The rows of the new files, in `trackedLayout` and then their file, row and order: the fresh ones, and without vectors all that stay of `old`. */
  private rewrittenRows(edits: Materialized, old: EditTarget, fresh: Relation): string {
    const width = this.layout.schema.length;
    const own = columnsOf('fresh', width + 3);
    const [values, place] = [own.slice(0, width), own.slice(width)];
    // An updated row keeps its id. Its commit version is that of its new file.
    const written = tracksRows(this.layout.metadata)
      ? `SELECT ${selectList([...values, `${TARGET}.${columnAt(width)}`, nullOf(BIGINT), ...place])} FROM (${fresh.sql}) AS fresh
         LEFT JOIN ${old.from} ON ${old.file} = ${place[0]} AND ${old.row} = ${place[1]}`
      : `SELECT ${selectList(own)} FROM (${fresh.sql}) AS fresh`;
    const kept = `SELECT ${TARGET}.*, 0 FROM ${old.from} ANTI JOIN ${edits.table}
      ON edit <> 'keep' AND edit_file = ${old.file} AND edit_row = ${old.row}`;
    return this.context.base.writesVectors ? written : `${written} UNION ALL ${kept}`;
  }

  private changedRows(edits: Materialized, old: EditTarget, fresh: Relation): Relation {
    const width = this.layout.schema.length;
    const named = (edit: string, image: string): string =>
      `CASE ${edit} WHEN 'update' THEN ${quoteText(image)} ELSE ${edit} END`;
    const before = `SELECT ${selectList([...columnsOf(TARGET, width), named('edit', 'update_preimage')])} FROM ${old.from}
      JOIN (SELECT DISTINCT edit_file, edit_row, edit FROM ${edits.table} WHERE edit <> 'keep')
      ON edit_file = ${old.file} AND edit_row = ${old.row}`;
    const after = `SELECT ${selectList([...columnsOf('fresh', width), named(`fresh.${columnAt(width + 3)}`, 'update_postimage')])}
      FROM (${fresh.sql}) AS fresh`;
    return { sql: `${before} UNION ALL ${after}`, schema: changeLayout(this.layout).schema };
  }
}

/** Runs the query for edits once, and touches only the files in which a row changes. */
export function prepareEdits(
  context: EditContext,
  editsSql: (target: EditTarget) => string | Promise<string>,
  options: EditOptions = {},
): Promise<PendingEdits> {
  checkWritable(context.base);
  return new Rewrite(context).run(editsSql, options);
}
