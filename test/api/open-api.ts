import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { dispatcherFor } from '../../engine/api/dispatcher';
import { studioHandlers } from '../../engine/api/handlers';
import { Studio } from '../../engine/api/studio';
import { Page, cellText } from '../../renderer/grid/arrow-values';
import { tempFolder } from '../support/temp';

/** A studio with an empty workspace open, and its calls as the page makes them. */
export async function openApi() {
  const home = tempFolder();
  const folder = join(home, 'lake');
  mkdirSync(folder);
  const studio = new Studio({ settingsFolder: join(home, 'settings') });
  onTestFinished(() => studio.close());
  await studio.open(folder);
  const dispatch = dispatcherFor(studioHandlers(studio));
  const call = async (name: string, input: unknown = null) => {
    const reply = await dispatch(name, input, new AbortController().signal);
    if ('error' in reply) throw reply.error;
    return reply.output;
  };
  const rowsOf = async ({ result: { id, schema } }) => {
    const page = new Page(await call('resultPage', { id, offset: 0, limit: 100 }), schema);
    return Array.from({ length: page.numRows }, (_, row) =>
      schema.map((_, column) => cellText(page.value(row, column))),
    );
  };
  return {
    home,
    folder,
    studio,
    call,
    rowsOf,
    run: (sql: string, notebook = 'a.sql') => call('runCell', { notebook, sql }),
  };
}
