import { mkdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { PartitionFolders } from '../../engine/connectors/files/partition-folders';
import { partitionValue } from '../../engine/ingest/partitions';
import { tempFolder } from '../support/temp';

test('where a disk ignores case, values that differ only so get folders of their own, and keep them', async () => {
  const root = tempFolder();
  const values = ['Paris', 'paris', 'PARIS', 'a/b', 'A/B'];
  const place = async (order: string[]) => {
    const folders = new PartitionFolders(root, true);
    const names = new Map<string, string>();
    for (const value of order) names.set(value, relative(root, await folders.folderOf([['k', value]])));
    return names;
  };
  const first = await place(values);
  expect(new Set([...first.values()].map((name) => name.toLowerCase())).size).toBe(values.length);
  expect([...first.values()].map((name) => partitionValue(`${name}/part`, 'k'))).toEqual(values);
  for (const name of first.values()) mkdirSync(join(root, name));
  expect(await place(values.toReversed())).toEqual(first);
  await expect(place(['É', 'é'])).rejects.toMatchObject({ code: 'INVALID_PARTITION_VALUE' });
});
