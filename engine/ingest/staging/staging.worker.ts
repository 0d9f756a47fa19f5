import { serveTasks } from '../../core/task-worker';
import { sampleCells } from '../csv/sample-cells';
import { patchCsv, splitCsv, splitText } from '../csv/split-file';
import { scanFile } from '../files/scan';
import { fitJson, patchJson } from '../json/fit-file';
import { inferJson } from '../json/inference';
import { decompress, rankFileEncodings, transcode } from './decode';

/** For the formats whose code takes long to load, which would hold up the others' first task. */
function lazy<Input, Output>(
  load: () => Promise<(input: Input) => Output>,
): (input: Input) => Promise<Awaited<Output>> {
  return async (input): Promise<Awaited<Output>> => await (await load())(input);
}

const tasks = {
  scanFile,
  decompress,
  rankFileEncodings,
  transcode,
  sheetToCsv: lazy(async () => (await import('../workbook/to-csv')).sheetToCsv),
  sampleCells,
  patchCsv,
  splitCsv,
  splitText,
  patchJson,
  fitJson,
  inferJson,
  editFooter: lazy(async () => (await import('../parquet/footer-copy')).editFooter),
  avroHeader: lazy(async () => (await import('../avro/tasks')).avroHeader),
  avroToJson: lazy(async () => (await import('../avro/tasks')).avroToJson),
  fitXml: lazy(async () => (await import('../xml/fit-file')).fitXml),
  inferXml: lazy(async () => (await import('../xml/inference')).inferXml),
  likelyRowTags: lazy(async () => (await import('../xml/row-tags')).likelyRowTags),
};

export type StagingTasks = typeof tasks;

serveTasks(tasks);
