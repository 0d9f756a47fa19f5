import { expect, test } from 'vitest';
import { seriousFaults } from './audit';
import { GOLD, openStudio, useBrowser } from './studio';

useBrowser();

test.each(['light', 'dark'] as const)(
  'axe finds no serious fault in %s, and no screen overflows 1280 by 720',
  async (colorScheme) => {
    const { page, button, card, tree, dialog, inspector, goTo, write, addStep, rowsOf } = await openStudio({
      colorScheme,
    });
    await page.emulateMedia({ reducedMotion: 'reduce' });
    const faults: string[] = [];
    const audit = async (screen: string, sign = page.getByRole('gridcell').first()) => {
      await sign.first().waitFor();
      faults.push(...(await seriousFaults(page)).map((fault) => `${screen}: ${fault}`));
      const overflowing = await page
        .locator('.bar, .top-bar, #root')
        .evaluateAll((elements) =>
          elements
            .filter((element) => element.scrollWidth > element.clientWidth + 1)
            .map((element) => element.textContent),
        );
      faults.push(...overflowing.map((text) => `${screen}: overflow: ${text}`));
    };

    await audit('welcome', button('Start the school example'));
    await button('Start the school example').click();
    await expect.poll(() => rowsOf(GOLD)).toBeGreaterThan(0);
    for (const label of [`Table ${GOLD}`, 'Zone enrollments', 'Hop to_silver']) {
      await card(label).getByRole('button').first().click();
      await audit(label, label.startsWith('Zone') ? page.getByRole('table') : undefined);
    }
    for (const step of ['Aggregate', 'Expect', 'Join']) await audit(step, await addStep(step));
    await button('Add a note').click();
    await button('Minimap').click();
    await audit('note', card('Note'));
    await page.keyboard.press('ControlOrMeta+Shift+p');
    await tree.getByTitle('to_silver').click();
    await inspector.getByRole('tab', { name: 'Settings' }).click();
    await audit('settings, at the presenter scale', inspector.getByLabel('Output mode'));
    await page.keyboard.press('ControlOrMeta+Shift+p');
    await write(inspector.getByLabel('Hop SQL'), 'SELECT nope FROM STREAM bronze.enrollments');
    await audit('bad SQL', inspector.getByRole('alert').first());
    for (const opener of ['Add zone', 'Commands']) {
      await button(opener).click();
      await audit(opener, dialog);
      await page.keyboard.press('Escape');
    }

    await goTo('Zones');
    await audit('zone');
    await goTo('Tables');
    await page.getByRole('heading', { name: 'silver.enrollments' }).waitFor();
    await button('All tables').click();
    await audit('catalog', page.getByRole('heading', { name: 'All tables' }));
    await tree.getByTitle(GOLD).click();
    await audit('rows');
    for (const [name, sign] of [
      ['Changes', /\d+ added/],
      ['Log entry', 'commitInfo'],
      ['Files', /^Row group 1/],
      ['Details', 'Partitioned by'],
    ] as const) {
      await page.getByRole('tab', { name }).click();
      await audit(name, page.getByText(sign).first());
    }

    await button('New notebook').click();
    await write(page.getByLabel('SQL of cell 1'), `SELECT day, courses_counts FROM ${GOLD}`);
    await button('Run cell').click();
    await audit('notebook');
    await button('Chart').click();
    await button('Pin to dashboard').click();
    await button('Pin', dialog).click();
    await audit('chart', page.locator('.chart svg'));
    await goTo('Dashboard');
    await audit('dashboard', page.locator('.tile .chart svg'));
    expect(faults).toEqual([]);
  },
);
