// A writer process: delta-writer.ts FOLDER WRITER BATCHES ROWS. It goes on from its last batch, and prints each it commits.
import { Compute } from '../../engine/compute/compute';
import { systemClock } from '../../engine/core/clock';
import { toStudioError } from '../../engine/core/error';
import { DeltaTable, prepareWrite } from '../../engine/delta';

async function main([folder = '', writer = '', batches = '', rows = '']: string[]) {
  const compute = await Compute.open({ allowedFolders: [folder] });
  const table = new DeltaTable(folder, compute, systemClock);
  try {
    const { schema } = await table.snapshot();
    for (let batchId = ((await table.snapshot()).txnVersion(writer) ?? -1) + 1; batchId < Number(batches); batchId++) {
      const sql = `SELECT ${writer} AS c0, ${batchId} AS c1, md5(range::VARCHAR) AS c2 FROM range(${rows})`;
      const pending = await prepareWrite(table, { sql, schema }, { mode: 'append' });
      await pending.commitBatch({ queryId: writer, batchId, outputMode: 'append' });
      console.log(batchId);
    }
  } catch (error) {
    console.error(toStudioError(error).code);
    process.exitCode = 1;
  } finally {
    await table.settle();
    await compute.close();
  }
}

void main(process.argv.slice(2));
