// Which changes made each row of a table that AUTO CDC keeps. The lineages ride through its own SQL, as further columns.
import type { Materialized } from '../../compute/compute';
import { field } from '../../core/data-type';
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList, unionAll } from '../../core/relation';
import { START_AT, alignedByName } from '../../delta';
import type { RerunBatch } from '../../pipeline/replay/rerun';
import { Events, partsOf } from '../../streaming/cdc/events';
import type { CdcRules } from '../../streaming/cdc/rules';
import { LINEAGE } from './lineage-plan';
import type { Tracing } from './tracing';

export class CdcLineage {
  private readonly events: Events;
  private readonly widened: CdcRules;
  /** Where NULLs are ignored, each value can come from another change, and so has a lineage of its own. */
  private readonly parts: readonly string[];
  private held?: Materialized;

  /** `earlier` has the changes that came under an earlier query. */
  constructor(
    private readonly tracing: Tracing,
    private readonly rules: CdcRules,
    private readonly timeZone: string,
    private readonly earlier?: CdcLineage,
  ) {
    const { source, columns, keys, ignoresNulls } = rules;
    const values = ignoresNulls ? columns.filter((position) => !keys.includes(position)) : [];
    const parts = values.flatMap((position) => {
      const { name, type } = present(source[position]);
      return partsOf(`own.${columnAt(position)}`, type).map((sql, index) => ({ sql, name: `${name} ${index}` }));
    });
    this.parts = parts.map(({ sql }) => sql);
    const lists = [LINEAGE, ...parts.map(({ name }) => field(`${LINEAGE.name} ${name}`, LINEAGE.type))];
    const added = lists.map((_, index) => source.length + index);
    this.widened = { ...rules, source: [...source, ...lists], columns: [...columns, ...added] };
    this.events = new Events(this.widened);
  }

  /** `result` ends in its lineage. */
  async add(result: Relation, { batchId, nowMicros }: RerunBatch): Promise<void> {
    const { rules, events, parts, widened } = this;
    const ids = `own.${columnAt(rules.source.length)}`;
    const own = result.schema.map((_, position) => `own.${columnAt(position)}`);
    const lists = parts.map((part) => `CASE WHEN ${part} IS NOT NULL THEN ${ids} END`);
    const rows = {
      sql: `SELECT ${selectList([...own, ...lists])} FROM (${result.sql}) AS own`,
      schema: widened.source,
    };
    const held = await this.tracing.hold(rows.sql, rows.schema);
    // A delete has no values, so its lineage is put back.
    const changes = events.of(held, await rules.compile(nowMicros), batchId);
    const [place, lineage] = [columnAt(rules.keys.length + 3), this.lineageColumn];
    const sql = `SELECT event.* REPLACE (own.${columnAt(rules.source.length)} AS ${lineage})
      FROM (${changes.sql}) AS event JOIN ${held.table} AS own ON own.rowid + 1 = event.${place}`;
    this.held = await this.tracing.add(this.held, sql, events.schema);
    await held.drop();
  }

  /** The table's rows after a batch, with LINEAGE as their last column. */
  rowsAt(batchId: number): Relation {
    const { rules, events } = this;
    const all = this.all();
    const changes = {
      ...all,
      sql: `SELECT * FROM (${all.sql}) WHERE ${columnAt(rules.keys.length + 2)} <= ${batchId}`,
    };
    const { sql, schema } = events.tableRows(events.standing(changes));
    const isList = schema.map(({ name }) => name.startsWith(LINEAGE.name));
    const columns = (wanted: boolean): string[] =>
      schema.flatMap((_, position) => (isList[position] === wanted ? [`own.${columnAt(position)}`] : []));
    const lists = [...columns(true), ...(rules.keepsHistory ? [this.periodIds(changes, schema)] : [])];
    return {
      sql: `SELECT ${selectList([...columns(false), `list_concat([]::BIGINT[], ${lists.join(', ')})`])} FROM (${sql}) AS own`,
      schema: [...schema.filter((_, position) => !isList[position]), LINEAGE],
    };
  }

  private get lineageColumn(): string {
    return columnAt(this.events.schema.findIndex(({ name }) => name === LINEAGE.name));
  }

  private all(): Relation {
    const { schema } = this.events;
    const before = this.earlier ? [alignedByName(this.earlier.all(), schema, this.timeZone)] : [];
    return unionAll(schema, [...before, ...(this.held ? [this.held] : [])]);
  }

  /** The changes that began, went on with and ended a row of history. Of those with one sequence, only the last counts. */
  private periodIds(changes: Relation, schema: Relation['schema']): string {
    const { rules, events } = this;
    const { keys, sequence } = events;
    const start = schema.findIndex(({ name }) => name === START_AT);
    const [from, to] = [start, start + 1].map((position) => `own.${columnAt(position)}`);
    const arrival = [2, 3].map((offset) => `${columnAt(keys.length + offset)} DESC`).join(', ');
    const counted = `SELECT * FROM (${changes.sql}) QUALIFY row_number() OVER (PARTITION BY ${[...keys, sequence].join(', ')} ORDER BY ${arrival}) = 1`;
    const sameKey = rules.keys.map(
      (key, index) => `event.${keys[index]} = own.${columnAt(rules.columns.indexOf(key))}`,
    );
    return `(SELECT flatten(list(event.${this.lineageColumn})) FROM (${counted}) AS event
      WHERE ${sameKey.join(' AND ')} AND event.${sequence} >= ${from} AND (${to} IS NULL OR event.${sequence} <= ${to}))`;
  }
}
