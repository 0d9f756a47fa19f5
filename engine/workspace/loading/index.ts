import type { Relation } from '../../core/relation';
import { Cursor } from '../../sql';
import type { StatementContext } from '../session';
import { copyInto } from './copy-into';
import { readCopyInto } from './copy-syntax';
import { addHop, dropHop, refreshHop } from './hop-statements';
import { readDrop, readHopDefinition, readRefresh } from './hop-syntax';

/** Runs COPY INTO, and the statements that add, refresh or drop a hop. Gives undefined for any other statement. */
export async function runLoadStatement(
  text: string,
  context: StatementContext,
): Promise<{ result?: Relation } | undefined> {
  const cursor = new Cursor(text);
  if (cursor.accept('COPY', 'INTO')) return { result: await copyInto(readCopyInto(cursor), context) };
  const definition = readHopDefinition(cursor);
  if (definition) return { result: await addHop(definition, context) };
  cursor.position = 0;
  const drop = readDrop(cursor);
  if (drop) {
    const dropTable = await dropHop(drop, context);
    return { result: dropTable === undefined ? undefined : await context.session.execute(dropTable, context) };
  }
  cursor.position = 0;
  const refresh = readRefresh(cursor);
  return refresh && { result: await refreshHop(refresh, context) };
}
