import { expect, onTestFinished, test } from 'vitest';
import { Studio } from '../../engine/api/studio';
import { openApi } from './open-api';

async function duckLimit(studio: Studio) {
  const [{ size }] = await studio.workspace().compute.records(`SELECT current_setting('memory_limit') AS size`);
  return size;
}

test('a memory limit reaches DuckDB at once and at the next start, and a bad one changes nothing', async () => {
  const { folder, studio, call } = await openApi();
  await call('setMemoryLimit', { limit: '500MB' });
  for (const limit of ['1MB', '', "1GB'"])
    await expect(call('setMemoryLimit', { limit })).rejects.toMatchObject({ code: 'INVALID_OPTION_VALUE' });
  expect([await call('memoryLimit'), await duckLimit(studio)]).toEqual(['500MB', '300.0 MiB']);

  for (const [memoryLimit, share] of [
    [undefined, '300.0 MiB'],
    ['1000MB', '600.0 MiB'],
  ]) {
    const next = new Studio({ settingsFolder: studio.settings.folder, workspace: { memoryLimit } });
    onTestFinished(() => next.close());
    await next.open(folder);
    expect(await duckLimit(next)).toBe(share);
  }
});
