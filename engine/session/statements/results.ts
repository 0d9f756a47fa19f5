import { BIGINT, field } from '../../core/data-type';
import { parseSchema } from '../../core/ddl-parse';
import { duckType, quoteText } from '../../core/duck-sql';
import { type Literal, type Relation, columnAt, literalRelation } from '../../core/relation';

/** A statement's result: rows under columns given in DDL. They go as one JSON text, so that a long history stays quick. */
export function resultOf(columns: string, rows: readonly (readonly Literal[])[]): Relation {
  const schema = parseSchema(columns);
  const named = (values: readonly unknown[]): unknown =>
    Object.fromEntries(values.map((value, index) => [columnAt(index), value]));
  const [json, types] = [rows.map(named), [named(schema.map(({ type }) => duckType(type)))]].map((value) =>
    quoteText(JSON.stringify(value)),
  );
  return { sql: `SELECT item.* FROM (SELECT unnest(from_json(${json}, ${types})) AS item)`, schema };
}

/** One row of counts. `numAffectedRows` becomes the column `num_affected_rows`. */
export function countsOf(counts: Readonly<Record<string, number>>): Relation {
  const names = Object.keys(counts).map((name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
  return literalRelation(
    names.map((name) => field(name, BIGINT)),
    [Object.values(counts)],
  );
}
