// Checks what a page shows for faults of accessibility.
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';

export async function seriousFaults(page: Page) {
  await page.emulateMedia({ reducedMotion: 'reduce' });
  if (!(await page.evaluate(() => 'axe' in globalThis))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => globalThis.axe.run());
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html.slice(0, 160))}`);
}

/** With MILLPOND_SCREENSHOTS set to a folder, it also saves a picture there under `name`. */
export async function audit(page: Page, name?: string) {
  const faults = await seriousFaults(page);
  const folder = process.env.MILLPOND_SCREENSHOTS;
  if (folder && name) await page.screenshot({ path: `${folder}/${name}.png`, animations: 'disabled' });
  expect(faults).toEqual([]);
}
