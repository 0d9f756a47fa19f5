import type { Relation } from '../../core/relation';
import { Cursor } from '../../sql';
import type { StatementContext } from '../session';
import { copyInto } from './copy-into';
import { readCopyInto } from './copy-syntax';
import { addHop, refreshHop } from './hop-statements';
import { readHopDefinition, readRefresh } from './hop-syntax';

/** Runs COPY INTO, and the statements that add or refresh a hop. Gives undefined for any other statement. */
export async function runLoadStatement(
  text: string,
  context: StatementContext,
): Promise<{ result?: Relation } | undefined> {
  const cursor = new Cursor(text);
  if (cursor.accept('COPY', 'INTO')) return { result: await copyInto(readCopyInto(cursor), context) };
  const definition = readHopDefinition(cursor);
  if (definition) return { result: await addHop(definition, context) };
  cursor.position = 0;
  const refresh = readRefresh(cursor);
  return refresh && { result: await refreshHop(refresh, context) };
}
