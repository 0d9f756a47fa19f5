import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStudio, useBrowser } from './studio';

useBrowser();

test('the memory limit is set from the status bar, and kept', async () => {
  const { page, home, button, dialog } = await openStudio({ sql: 'CREATE TABLE t (id INT)' });
  const size = dialog.getByRole('textbox');
  await button('Memory limit').click();
  await size.fill('lots');
  await button('Set the limit').click();
  await dialog.getByText('The memory limit cannot be "lots".').waitFor();
  await size.fill('1GB');
  await button('Set the limit').click();
  await page.getByText('The memory limit is 1GB').waitFor();
  await button('Memory limit').click();
  await expect.poll(() => size.inputValue()).toBe('1GB');
  expect(JSON.parse(readFileSync(join(home, '.config/Millpond/settings.json'), 'utf8')).memoryLimit).toBe('1GB');
});
