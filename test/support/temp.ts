import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Compute } from '../../engine/compute/compute';

/** A fresh folder, removed when the current test ends. */
export function tempFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'millpond-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A DuckDB session that can reach `folders`, closed when the current test ends. */
export async function openCompute(...folders: string[]) {
  const compute = await Compute.open({ allowedFolders: folders });
  onTestFinished(() => compute.close());
  return compute;
}
