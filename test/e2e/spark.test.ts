import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { openStudio, useBrowser } from './studio';

useBrowser();

test("a hop's PySpark is copied, the pipeline exported, and Spark refused where it would double rows", async () => {
  vi.stubEnv('MILLPOND_PYTHON', 'no-such-python');
  const { page, card, button, inspector, dialog, folder } = await openStudio({ isSchool: true });
  const choose = async (name: string) => {
    await button(/^Workspace /).click();
    await page.getByRole('menuitem', { name }).click();
  };
  await card('Hop to_gold').click();
  await inspector.getByRole('tab', { name: 'PySpark' }).click();
  await button('Copy the PySpark').click();
  const code = await page.evaluate(() => navigator.clipboard.readText());
  expect(code).toContain('.outputMode("complete")');
  await button('Databricks', inspector).click();
  await inspector.getByText('toTable').waitFor();

  await choose('Export to PySpark or Databricks…');
  await dialog.getByText('does not evolve').waitFor();
  await button('Export', dialog).click();
  await button('Done', dialog).click();
  expect(readFileSync(join(folder, 'exports/pyspark/pipeline.py'), 'utf8')).toContain(code);

  await choose('Run on Spark…');
  await button('Run', dialog).click();
  await dialog.getByText('ENGINE_WOULD_LOAD_TWICE').waitFor();
  await button('Cancel', dialog).click();

  await choose('Compare with Spark…');
  await dialog.getByText('pip install pyspark').waitFor();
});
