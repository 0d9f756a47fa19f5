// Files that nobody here wrote go through three hops, and outside judges check the outcome.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, cliRows } from '../support/cli';
import { sorted } from '../support/lake';
import { runJudge, sharedPath } from '../support/outside';
import { tempFolder } from '../support/temp';

const PIPELINES = [
  {
    corpus: 'invoices',
    judge: 'invoices',
    format: 'json',
    silver:
      'SELECT StoreID, DeliveryAddress.City, item.TotalValue FROM STREAM bronze.t LATERAL VIEW explode(InvoiceLineItems) AS item',
    gold: 'SELECT StoreID, count(*) AS items, sum(TotalValue) AS total FROM STREAM silver.t GROUP BY StoreID',
  },
  {
    corpus: 'retail-by-day',
    judge: 'retail',
    format: 'csv',
    silver:
      'SELECT Country, to_date(InvoiceDate) AS day, Quantity, Quantity * CAST(UnitPrice AS DECIMAL(10,2)) AS revenue FROM STREAM bronze.t WHERE Quantity > 0',
    gold: 'SELECT Country, day, sum(Quantity) AS quantity, sum(revenue) AS revenue FROM STREAM silver.t GROUP BY Country, day',
  },
];

test.each(PIPELINES)(
  '$corpus gives the totals of an independent calculation, and delta-rs reads every version',
  async ({ corpus, judge, format, silver, gold }) => {
    const folder = tempFolder();
    const source = sharedPath('corpus', 'landing', corpus);
    const zones = { files: { path: 'landing/files', format, options: { 'cloudFiles.inferColumnTypes': 'true' } } };
    const streams = {
      bronze: { sql: 'SELECT * FROM STREAM files', table: 'bronze.t', options: { mergeSchema: 'true' } },
      silver: { sql: silver, table: 'silver.t' },
      gold: { sql: gold, table: 'gold.t', outputMode: 'complete' },
    };
    writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, zones, streams }));
    const names = readdirSync(source);
    for (const name of names) {
      await cli('land', folder, 'files', join(source, name));
      expect(await cli('run', folder, '--available-now')).toMatchObject({ status: 0, stderr: '' });
    }
    const [totals] = await cliRows(folder, 'SELECT * FROM gold.t');
    expect(sorted(totals)).toEqual(sorted(runJudge('test/interop/landing_judge.py', judge, source)));

    for (const tier of ['bronze', 'silver', 'gold']) {
      const { versions } = runJudge('test/interop/delta_rs.py', 'read', join(folder, 'tables', tier, 't'), '0');
      const ours = await cliRows(
        folder,
        Array.from(
          { length: names.length + 1 },
          (_, version) => `SELECT * FROM ${tier}.t VERSION AS OF ${version}`,
        ).join(';'),
      );
      // The judge spells instants without their zone letter.
      expect(versions.map(sorted)).toEqual(JSON.parse(JSON.stringify(ours).replace(/(\.\d{6})Z"/g, '$1"')).map(sorted));
    }
  },
);
