// Turns a batch of changes into the rows that they leave in the table.
import { field } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { digestOf } from '../../core/digest';
import { present } from '../../core/invariants';
import { type Relation, columnAt, sameKeySql, unionAll } from '../../core/relation';
import { START_AT } from '../../delta';
import type { Plan } from '../../sql';
import type { EarlierRows, WriteMode } from '../sinks';
import type { BatchContext, Operator, OperatorResult } from '../state/operator';
import { type StoreSpec, firstPositions } from '../state/store';
import { checkKeysGiven, checkSequenceGiven, checkSnapshot, checkTextOrder, countEach } from './checks';
import { Events, snapshotRows } from './events';
import { type CdcRules, namesAt } from './rules';

export interface AppliedChanges extends OperatorResult {
  readonly earlier?: EarlierRows;
}

const NO_STATE = { inputs: [], numAdded: 0, numUpdated: 0, numRemoved: 0, numLate: 0 };

function identityOf(rules: CdcRules, events: Events): Operator['identity'] {
  const { source, keys, keepsHistory, sequenceType, tracking, truncates, ignoresNulls } = rules;
  const typed = (position: number): { name: string; type: string } => {
    const { name, type } = present(source[position]);
    return { name: name.toLowerCase(), type: typeDdl(type) };
  };
  return {
    name: 'autoCdc',
    keys: keys.map(typed).map(({ name, type }) => `${name} ${type}`),
    values: [
      keepsHistory ? `SCD type 2 on ${tracking}` : 'SCD type 1',
      `a sequence of ${typeDdl(sequenceType)}`,
      ...(truncates ? ['truncates'] : []),
      ignoresNulls ? 'NULL updates ignored' : 'NULL updates applied',
    ],
    columns: events.values.map(typed),
  };
}

/** Its state is the events that can still matter. It is no step of the plan: it takes the result, after the expectations. */
export class CdcOperator implements Operator {
  /** Stands for the query's result. */
  readonly node: Plan;
  readonly identity: Operator['identity'];
  readonly stores: readonly [StoreSpec];
  readonly evicts = false;
  private readonly events: Events;

  constructor(
    readonly rules: CdcRules,
    { output }: Plan,
    id: number,
    /** Otherwise each batch brings all the changes that there are, or a snapshot. */
    readonly keepsState: boolean,
  ) {
    const events = new Events(rules);
    const { schema } = events;
    const keyCount = rules.keys.length;
    const firstValue = schema.length - events.values.length;
    this.events = events;
    this.node = { kind: 'values', rows: [output], output };
    this.identity = identityOf(rules, events);
    this.stores = [
      {
        name: String(id),
        schema,
        keyCount,
        lookupKeys: firstPositions(keyCount),
        fileColumns: schema.map(({ name }, position) =>
          position < firstValue ? columnAt(position) : `v${digestOf(name.toLowerCase())}`,
        ),
        merge: rules.keepsHistory ? undefined : (rows) => events.standing(rows),
      },
    ];
  }

  get writeMode(): WriteMode {
    const { rules } = this;
    const keys = namesAt(rules, rules.keys);
    if (rules.isSnapshot)
      return { keys, snapshot: { tracked: rules.keepsHistory ? namesAt(rules, rules.tracked) : undefined } };
    if (!this.keepsState) return 'overwrite';
    return { keys: rules.keepsHistory ? [...keys, START_AT] : keys, skipsUnchanged: true };
  }

  async run(batch: BatchContext): Promise<AppliedChanges> {
    const { events, rules } = this;
    const result = await batch.emit(this.node);
    if (rules.isSnapshot) {
      const snapshot = await batch.hold(result);
      await checkSnapshot(batch, rules, snapshot);
      return { ...NO_STATE, rows: snapshotRows(rules, snapshot, batch.nowMicros) };
    }

    const fresh = await batch.hold(events.of(result, await rules.compile(batch.nowMicros), batch.batchId));
    const isTruncate = `${events.kind} = 'truncate'`;
    const [numTruncates = 0, numUnordered = 0, ...numNulls] = await countEach(batch, fresh, [
      isTruncate,
      `${events.sequence} IS NULL`,
      ...events.keys.map((key) => `${key} IS NULL AND NOT ${isTruncate}`),
    ]);
    checkSequenceGiven(numUnordered, batch.batchId);
    checkKeysGiven(rules, numNulls, batch.batchId);
    if (!this.keepsState) {
      await checkTextOrder(batch, rules, events, fresh);
      return { ...NO_STATE, rows: events.tableRows(events.standing(fresh)) };
    }

    const [store] = this.stores;
    const keys = `SELECT ${events.keys.join(', ')} FROM ${fresh.table} UNION ALL ${events.truncateKeySql}`;
    const stored =
      numTruncates > 0
        ? batch.state.earlier(store, 0)
        : await batch.state.get(store, { sql: keys, numRows: fresh.numRows }, 0);
    const old = await batch.hold(events.standing(stored));
    const all = unionAll(store.schema, [old, fresh]);
    await checkTextOrder(batch, rules, events, all);
    const standing = await batch.hold(events.standing(all));
    const added = await batch.state.write(store, events.arrivedIn(standing, batch.batchId));
    const untouched = events.tableRows(standing, batch.batchId);
    return {
      ...NO_STATE,
      rows: events.tableRows(standing),
      earlier: {
        clearedKeys: this.keysWrittenFor(old),
        repeatedRows: old.numRows > 0 ? this.repeated(untouched, events.tableRows(old)) : undefined,
      },
      numAdded: added.numRows,
      numUpdated: added.numRows,
      numRemoved: old.numRows + added.numRows - standing.numRows,
    };
  }

  shown(rows: Relation): Relation {
    return this.events.standing(rows);
  }

  /** Those of `rows` that `before` has too, if perhaps with another end. */
  private repeated(rows: Relation, before: Relation): Relation {
    const width = rows.schema.length - (this.rules.keepsHistory ? 1 : 0);
    const same = sameKeySql('now', 'was', firstPositions(width));
    return {
      sql: `SELECT now.* FROM (${rows.sql}) AS now SEMI JOIN (${before.sql}) AS was ON ${same}`,
      schema: rows.schema,
    };
  }

  /** Each row that these events can have left in the table has one of these keys. */
  private keysWrittenFor(earlier: Relation): Relation {
    const { keys, sequence, kind, schema } = this.events;
    const { keepsHistory, sequenceType } = this.rules;
    return {
      sql: `SELECT ${[...keys, ...(keepsHistory ? [sequence] : [])].join(', ')} FROM (${earlier.sql}) WHERE ${kind} = 'upsert'`,
      schema: [...schema.slice(0, keys.length), ...(keepsHistory ? [field(START_AT, sequenceType)] : [])],
    };
  }
}
