// Takes back what one version did to the rows, and keeps what every later version did.
import assert from 'node:assert';
import type { Materialized } from '../../compute/compute';
import { StudioError } from '../../core/error';
import { type Relation, columnAt, sameValuesSql, selectList } from '../../core/relation';
import { capitalised, plural } from '../../core/wording';
import { commitsBetween, standingSince } from '../lineage';
import { actionsOf } from '../log/actions';
import { UNDO, batchOf, canBeUndone, changesRows, commitName, startsOver, undoneBy } from '../log/commit-kinds';
import type { Commit } from '../log/log-files';
import { guessKeys, keyPositions, pairRows } from '../read/diff';
import { rowsAround, surplusOf } from '../read/net-rows';
import { layoutOf } from '../schema/layout';
import { canRead } from '../schema/merge';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { type EditTarget, TARGET, columnsOf, editList, prepareEdits } from '../write/row-edits';
import { writableSnapshot } from '../write/transaction';
import type { OnConflict, UndoCounts } from './undo-types';

export interface UndoOptions {
  /** The columns that make two rows the same row. By default, one that looks like an id and is unique. */
  readonly keys?: readonly string[];
  /** Set where a hop writes the table by key, and so would go on updating both rows of a key that had two. */
  readonly hasOneRowPerKey?: boolean;
  /** Without it, an undo that has conflicts can be looked at, but not committed. */
  readonly onConflict?: OnConflict;
  /** Set where what a load appends depends on the rows that the table has, so that it may stand in for deleted ones. */
  readonly loadsDependOnRows?: boolean;
  readonly signal?: AbortSignal;
}

interface Tally extends UndoCounts {
  readonly conflicts: number;
  /** Rows that the version wrote, and that a later one has changed or removed. */
  readonly gone: number;
  readonly goneUnpaired: number;
  readonly deleted: number;
}

function refusal(message: string, fix: string): StudioError {
  return new StudioError('UNDO_NOT_POSSIBLE', { message, fix });
}

function isLoad({ info }: Commit): boolean {
  return ['STREAMING UPDATE', 'COPY INTO'].includes(info.operation ?? '') && info.isBlindAppend === true;
}

/** The most rows that a change can have deleted outright. If more keys than that are gone, it gave rows other keys. */
function mostDeletedBy({ info }: Commit, isKeyKnown: boolean): number {
  if (info.operation === 'UPDATE') return 0;
  const metrics = info.operationMetrics;
  const counted = metrics?.numTargetRowsDeleted ?? metrics?.numDeletedRows;
  if (counted !== undefined) return Number(counted);
  return isKeyKnown ? Infinity : 0;
}

/** Whether the files of `past` can be read in the columns of `latest`. With column mapping, a rename or a drop is no hindrance. */
function staysReadable(past: Snapshot, latest: Snapshot, since: readonly Commit[]): boolean {
  let { layout } = past;
  for (const commit of since) {
    for (const next of actionsOf(commit.actions, 'metaData').map(layoutOf)) {
      const isAlteration = next.mode !== 'none' && !changesRows(commit);
      if (!isAlteration && !canRead(next, layout)) return false;
      layout = next;
    }
  }
  return layout.mode !== 'none' || canRead(latest.layout, past.layout);
}

async function checkStands(table: DeltaTable, base: Snapshot, change: Commit, later: readonly Commit[]): Promise<void> {
  const subject = capitalised(commitName(change));
  if (!changesRows(change)) throw refusal(`${subject} changed no row.`, 'Choose another version.');
  if (!canBeUndone(change.info.operation)) {
    throw refusal(
      `${subject} cannot be undone. Only a DELETE, UPDATE, MERGE, INSERT, TRUNCATE, RESTORE or UNDO can.`,
      batchOf(change) ? "Delete the batch's rows, or do a full refresh of its hop." : 'RESTORE the version before it.',
    );
  }
  const undo = later.find((commit) => undoneBy(commit)?.version === change.version);
  if (undo) {
    throw refusal(
      `${subject} has been undone already, by version ${undo.version}.`,
      `To have the change again, undo version ${undo.version}.`,
    );
  }
  const standing = await standingSince(table, base.version, change.version - 1);
  const restore = standing.findLast(({ info }) => info.operation === 'RESTORE');
  if (restore && standing.at(-1)?.version !== change.version) {
    throw refusal(
      `${subject} has been taken back already, by ${commitName(restore)}.`,
      `To get back what that restore removed, undo version ${restore.version} first.`,
    );
  }
  const rewrite = standing.find((commit) => commit.version > change.version && startsOver(commit));
  if (rewrite) {
    throw refusal(
      `${capitalised(commitName(rewrite))} has written the table anew since version ${change.version}.`,
      `The old rows can still be read with VERSION AS OF ${change.version - 1}.`,
    );
  }
}

/** The columns `first` onwards of an alias. */
function columnsFrom(alias: string, first: number, count: number): string[] {
  return columnsOf(alias, first + count).slice(first);
}

/**
 * The pairs, each with whether the undo `restores` its old row and `removes` its new one. `since` is what later statements
 * have come to. Equal rows count one by one, so two copies of a row conflict only with two.
 */
function judgedSql(pairs: Materialized, since: Materialized, keys: readonly number[], onConflict?: OnConflict): string {
  const width = since.schema.length;
  const [was, now] = [columnsFrom('pairs', 0, width), columnsFrom('pairs', width, width)];
  const counted = (alias: string, columns: readonly string[], sign: string, own: readonly string[]): string =>
    `LEFT JOIN (SELECT ${columns.join(', ')}, count(*) AS copies FROM ${since.table} WHERE surplus ${sign} 0 GROUP BY ALL) AS ${alias}
     ON ${sameValuesSql(
       own,
       columns.map((column) => `${alias}.${column}`),
     )}`;
  const columns = since.schema.map((_, index) => columnAt(index));
  const keyColumns = keys.map(columnAt);
  const turn = (side: string, own: readonly string[]): string =>
    `row_number() OVER (PARTITION BY ${side}, ${own.join(', ')} ORDER BY pairs.rowid)`;
  const marked = `SELECT pairs.*, pairs.rowid AS place,
      is_there AND ${turn('is_there', now)} <= coalesce(taken.copies, 0) AS is_gone,
      was_there AND (${turn('was_there', was)} <= coalesce(put.copies, 0)
        ${keys.length > 0 ? 'OR (NOT is_there AND keyed.copies IS NOT NULL)' : ''}) AS is_back
    FROM ${pairs.table} AS pairs ${counted('taken', columns, '<', now)} ${counted('put', columns, '>', was)}
    ${
      keys.length > 0
        ? counted(
            'keyed',
            keyColumns,
            '>',
            keyColumns.map((column) => `pairs.${column}`),
          )
        : ''
    }`;
  const goesAhead = onConflict === 'keepBoth' ? 'true' : 'NOT (is_gone OR is_back)';
  return `SELECT *, was_there AND ${goesAhead} AS restores, is_there AND NOT is_gone AND ${goesAhead} AS removes
    FROM (${marked}) ORDER BY place`;
}

async function tallyOf({ compute }: DeltaTable, rows: Materialized, signal?: AbortSignal): Promise<Tally> {
  const conditions: Record<keyof Tally, string> = {
    broughtBack: 'restores AND NOT removes',
    removed: 'removes AND NOT restores',
    changedBack: 'restores AND removes',
    leftAlone: 'NOT restores AND NOT removes',
    conflicts: 'is_gone OR is_back',
    gone: 'is_gone',
    goneUnpaired: 'is_gone AND NOT was_there',
    deleted: 'NOT is_there',
  };
  const counts = Object.entries(conditions).map(([name, where]) => `count(*) FILTER (${where})::DOUBLE AS "${name}"`);
  const [tally] = await compute.records<Tally>(`SELECT ${counts.join(', ')} FROM ${rows.table}`, signal);
  assert(tally);
  return tally;
}

/** An undo that is worked out, and not yet committed. Its relations hold until `drop`. */
export class Undo {
  private constructor(
    private readonly table: DeltaTable,
    readonly base: Snapshot,
    readonly change: Commit,
    /** The later commits that the undo's rows may conflict with. */
    readonly laterChanges: readonly Commit[],
    readonly keys: readonly string[],
    private readonly rows: Materialized,
    private readonly tally: Tally,
    private readonly options: UndoOptions,
  ) {}

  static async prepare(table: DeltaTable, version: number, options: UndoOptions = {}): Promise<Undo> {
    const base = await writableSnapshot(table);
    await table.snapshot({ version });
    const [change, ...later] = await commitsBetween(table, version, base.version);
    if (change?.version !== version || version === 0)
      throw refusal(`The history has nothing before version ${version} to go back to.`, 'Choose a later version.');
    await checkStands(table, base, change, later);
    const past = await table.snapshot({ version: version - 1 });
    if (!staysReadable(past, base, [change, ...later])) {
      throw refusal(
        `The table has been given other columns since version ${past.version}, so the rows of that time do not fit it.`,
        `Read them with VERSION AS OF ${past.version}, and insert those that you need.`,
      );
    }
    const laterChanges = later.filter((one) => changesRows(one) && (options.loadsDependOnRows || !isLoad(one)));
    const around = (commits: readonly Commit[]): ReturnType<typeof rowsAround> =>
      rowsAround(base, commits, past.files).catch((error: unknown) => {
        if (!(error instanceof StudioError) || error.code !== 'FAILED_READ_FILE.FILE_NOT_EXIST') throw error;
        const message = `${capitalised(commitName(change))} can no longer be undone. ${error.message}`;
        throw new StudioError(error.code, { message, fix: error.fix });
      });
    const [own, since] = [await around([change]), await around(laterChanges)];

    const { compute } = table;
    const { signal } = options;
    const held: Materialized[] = [];
    const hold = async (rows: Promise<Materialized>): Promise<Materialized> => {
      held.push(await rows);
      return rows;
    };
    try {
      const net = await hold(compute.materialize(surplusOf(own.before, own.after), signal));
      if (net.numRows === 0)
        throw refusal(`${capitalised(commitName(change))} changed no row.`, 'Choose another version.');
      const sides = ['<', '>'].map((sign) => ({ ...net, sql: `SELECT * FROM ${net.table} WHERE surplus ${sign} 0` }));
      const keys = options.keys ?? (await guessKeys(compute, [...sides, await base.scan()], signal));
      const positions = keyPositions(base.schema, keys);
      const pairs = await hold(pairRows(compute, net, positions, signal));
      const netSince = await hold(compute.materialize(surplusOf(since.before, since.after), signal));
      const sql = judgedSql(pairs, netSince, positions, options.onConflict);
      const rows = await hold(compute.materialize({ sql, schema: pairs.schema }, signal));
      const tally = await tallyOf(table, rows, signal);
      held.pop();
      return new Undo(table, base, change, laterChanges, keys, rows, tally, options);
    } finally {
      await Promise.all(held.map((rows) => rows.drop()));
    }
  }

  get counts(): UndoCounts {
    const { broughtBack, removed, changedBack, leftAlone } = this.tally;
    return { broughtBack, removed, changedBack, leftAlone };
  }

  get numConflicts(): number {
    return this.tally.conflicts;
  }

  /** Whether it is the exact reverse of the change. */
  get isWhole(): boolean {
    return this.tally.leftAlone + this.tally.gone === 0;
  }

  /** Unless the key pairs each updated row with its old self, skipping a conflict could bring that back beside it. */
  get canSkip(): boolean {
    const { goneUnpaired, deleted } = this.tally;
    if (goneUnpaired === 0 || deleted === 0) return true;
    return this.keys.length > 0 && deleted <= mostDeletedBy(this.change, this.options.keys !== undefined);
  }

  get canKeepBoth(): boolean {
    return !this.options.hasOneRowPerKey;
  }

  get broughtBack(): Relation {
    return this.part('restores AND NOT removes', 0);
  }

  get removed(): Relation {
    return this.part('removes AND NOT restores', 1);
  }

  /** Each row as it is, and then as it will be. */
  get changedBack(): Relation {
    const { schema } = this.base;
    const values = [...columnsFrom('undone', schema.length, schema.length), ...columnsOf('undone', schema.length)];
    const sql = `SELECT ${selectList(values)} FROM ${this.rows.table} AS undone WHERE restores AND removes`;
    return { sql, schema: this.rows.schema };
  }

  /** Each as it was before the change, or as the change inserted it. */
  get leftAlone(): Relation {
    const where = 'NOT restores AND NOT removes';
    const [old, inserted] = [this.part(`${where} AND was_there`, 0), this.part(`${where} AND NOT was_there`, 1)];
    return { ...old, sql: `${old.sql} UNION ALL ${inserted.sql}` };
  }

  /** Why it cannot be committed with its options, if it cannot. */
  get obstacle(): StudioError | undefined {
    const { change, keys, laterChanges, numConflicts, canSkip, canKeepBoth, options } = this;
    const { broughtBack, removed, changedBack } = this.tally;
    const isIdle = broughtBack + removed + changedBack === 0;
    const isSettled = options.onConflict && { skip: canSkip, keepBoth: canKeepBoth }[options.onConflict];
    if (numConflicts === 0 || (isSettled && !isIdle)) return undefined;
    const culprits = laterChanges.slice(-3).map(commitName).join(', ');
    const by = laterChanges.length > 3 ? `${laterChanges.length} later versions, up to ${culprits}` : culprits;
    const maySkip = canSkip && numConflicts < this.rows.numRows;
    const mayKeep = canKeepBoth && (this.tally.goneUnpaired < numConflicts || this.tally.deleted > 0);
    const fixes = [
      maySkip && 'Add SKIP CONFLICTS, to leave those rows as they are and undo the others.',
      !canSkip &&
        'Name columns that identify a row and that it did not change, with KEYS (…), and add SKIP CONFLICTS to undo the others.',
      mayKeep && 'KEEP BOTH brings the old rows back beside the newer ones.',
      !canKeepBoth &&
        'A hop keeps one row for each key here, so both cannot stay. Its full refresh works every row out anew.',
      laterChanges.some(({ info }) => canBeUndone(info.operation)) && 'A later statement can be undone first.',
      'DRY RUN lists the rows.',
    ];
    return new StudioError('UNDO_CONFLICT', {
      message: `Of the rows that ${commitName(change)} touched, ${plural(numConflicts, 'row')} ${numConflicts === 1 ? 'has' : 'have'} since been changed, removed or written again${keys.length > 0 ? `, going by ${keys.join(', ')}` : ''}. After it came ${by}.`,
      fix: fixes.filter(Boolean).join(' '),
    });
  }

  /** Gives the new version. */
  async commit(timeZone: string): Promise<number> {
    const { table, base, change, options, counts, obstacle } = this;
    if (obstacle) throw obstacle;
    const edits = await prepareEdits({ table, base, timeZone, signal: options.signal }, (target) =>
      this.editsSql(target),
    );
    const { updated, deleted, inserted, copied } = edits.counts;
    if (updated !== counts.changedBack || deleted !== counts.removed) {
      await edits.pending.discard();
      assert.fail('The table lacks a row that its history says it has.');
    }
    const committed = await edits.pending.commit({
      name: UNDO,
      parameters: { version: String(change.version), isWhole: String(this.isWhole), onConflict: options.onConflict },
      metrics: {
        numRestoredRows: inserted,
        numUpdatedRows: updated,
        numDeletedRows: deleted,
        numSkippedRows: counts.leftAlone,
        numCopiedRows: copied,
      },
    });
    assert(committed);
    return committed.version;
  }

  drop(): Promise<void> {
    return this.rows.drop();
  }

  private part(where: string, side: 0 | 1): Relation {
    const { schema } = this.base;
    const values = columnsFrom('undone', side * schema.length, schema.length);
    return { sql: `SELECT ${selectList(values)} FROM ${this.rows.table} AS undone WHERE ${where}`, schema };
  }

  private editsSql({ from, file, row }: EditTarget): string {
    const width = this.base.schema.length;
    const [was, now] = [columnsOf('undone', width), columnsFrom('undone', width, width)];
    const inserts = `SELECT ${editList(was, 'NULL::BIGINT', 'NULL::BIGINT', "'insert'")} FROM ${this.rows.table} AS undone
      WHERE restores AND NOT removes`;
    if (this.tally.removed + this.tally.changedBack === 0) return inserts;
    // Equal rows take turns, so that as many go as the change wrote, and their twins stay.
    const doomed = `(SELECT *, row_number() OVER (PARTITION BY ${now.join(', ')}) AS turn
      FROM ${this.rows.table} AS undone WHERE removes) AS undone`;
    const own = columnsOf(TARGET, width);
    const found = `(SELECT ${TARGET}.*, row_number() OVER (PARTITION BY ${own.join(', ')} ORDER BY ${file}, ${row}) AS turn
      FROM ${from} SEMI JOIN ${doomed} ON ${sameValuesSql(own, now)}) AS ${TARGET}`;
    return `SELECT ${editList(was, file, row, "CASE WHEN restores THEN 'update' ELSE 'delete' END")}
      FROM ${doomed} JOIN ${found} ON ${sameValuesSql([...own, `${TARGET}.turn`], [...now, 'undone.turn'])} UNION ALL ${inserts}`;
  }
}
