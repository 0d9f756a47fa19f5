import { pathToFileURL } from 'node:url';
import { BIGINT, field } from '../../core/data-type';
import { parseSchema } from '../../core/ddl';
import { type Literal, type Relation, literalRelation } from '../../core/relation';

/** A statement's result: rows under columns given in DDL. */
export function resultOf(columns: string, rows: readonly (readonly Literal[])[]): Relation {
  return literalRelation(parseSchema(columns), rows);
}

/** One row of counts. `numAffectedRows` becomes the column `num_affected_rows`. */
export function countsOf(counts: Readonly<Record<string, number>>): Relation {
  const names = Object.keys(counts).map((name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
  return literalRelation(
    names.map((name) => field(name, BIGINT)),
    [Object.values(counts)],
  );
}

/** A path as Spark prints it. */
export function locationOf(path: string): string {
  return `file:${pathToFileURL(path).pathname}`;
}
