// What a page of the grid costs deep in a large result, against one of a small result. Build the engine first.
import { Compute } from '../../engine/compute/compute';
import { ResultStore } from '../../engine/compute/results/result-store';
import { parseSchema } from '../../engine/core/ddl-parse';

const PAGE_ROWS = 256;
const NUM_PAGES = 41;

async function timed<Output>(work: () => Promise<Output>) {
  const startedMs = performance.now();
  const output = await work();
  return { output, ms: performance.now() - startedMs };
}

async function measure(store: ResultStore, numRows: number) {
  const held = await timed(() =>
    store.hold({
      sql: `SELECT range AS c0, 'name ' || hash(range) % 100000 AS c1, CAST(range / 7 AS DOUBLE) AS c2,
        to_timestamp(range) AS c3 FROM range(${numRows})`,
      schema: parseSchema('id BIGINT, name STRING, amount DOUBLE, seen TIMESTAMP'),
    }),
  );
  const { id } = held.output;
  const times: number[] = [];
  for (let page = 0; page < NUM_PAGES; page++) {
    times.push((await timed(() => store.page(id, Math.floor((page * numRows) / NUM_PAGES), PAGE_ROWS))).ms);
  }
  const sorted = await timed(() => store.arrange(id, { sort: { column: 1, isDescending: false } }));
  return { numRows, openMs: held.ms, sortMs: sorted.ms, medianPageMs: times.sort((a, b) => a - b)[NUM_PAGES >> 1] };
}

async function main() {
  const compute = await Compute.open({ allowedFolders: [] });
  const store = ResultStore.of(compute);
  const [small, large] = [await measure(store, 100_000), await measure(store, 10_000_000)];
  await compute.close();
  console.table([small, large]);
  console.log(
    `A page of the large result costs ${(large.medianPageMs / small.medianPageMs).toFixed(2)} times as much.`,
  );
}

void main();
