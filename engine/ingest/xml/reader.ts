import { StudioError } from '../../core/error';
import type { Detection } from '../file-report';
import type { PreparedFile } from '../files/prepare';
import type { FormatReader, RawRows, ReadContext } from '../raw-rows';
import { stagedRecords } from '../staged-records';
import { mergeXmlFields, sampledFields, settleXmlFields } from './shape-types';

/** The option is not set, or names no element that has fields. */
async function noRows({ readPath }: PreparedFile, { staging, settings }: ReadContext): Promise<StudioError> {
  const { rowTag } = settings.xml;
  const choices = await staging.inspect('likelyRowTags', { source: readPath, settings: settings.xml });
  const cause =
    rowTag === undefined
      ? 'XML needs the option rowTag, which names the elements that are rows.'
      : `The file has no <${rowTag}> that holds anything.`;
  return new StudioError(rowTag === undefined ? 'XML_ROW_TAG_MISSING' : 'UNABLE_TO_INFER_SCHEMA', {
    message: `${cause} Its likely rows are ${choices.map((name) => `<${name}>`).join(', ')}.`,
    fix: `Set the option rowTag to one of them, such as "${choices[0]}".`,
    choices,
  });
}

export const xmlReader: FormatReader = {
  async infer(files, known, maxRows, context) {
    const { staging, settings, forEachFile } = context;
    const samples = await forEachFile(files, async (file) => {
      if (settings.xml.rowTag === undefined) throw await noRows(file, context);
      const input = { source: file.readPath, maxRows: maxRows / files.length, settings };
      const { path, result } = await staging.rewrite('inferXml', input);
      return { ...result, path, id: file.id, file };
    });
    const fields = await sampledFields(samples, context);
    // A known array may have one element in these files, and a known struct only its text.
    const columns = settleXmlFields(mergeXmlFields([...known, ...fields.flat()], settings));
    if (columns.length === 0)
      await forEachFile(samples, async ({ file }) => Promise.reject(await noRows(file, context)));
    return columns;
  },

  open(files, columns, _care, context) {
    const { staging, settings, forEachFile } = context;
    const { rowTag } = settings.xml;
    const staged = stagedRecords(columns);
    return forEachFile(files, async (file): Promise<RawRows> => {
      if (rowTag === undefined) throw await noRows(file, context);
      const { path, result: seen } = await staging.rewrite('fitXml', { source: file.readPath, columns, settings });
      const mayWiden = seen.otherType && settings.evolution === 'addNewColumnsWithTypeWidening';
      const detected: Detection[] =
        seen.numRows > 0 ? [] : [{ label: 'No rows', value: `the file has no <${rowTag}>`, isWarning: true }];
      return { ...staged, file, path, mayEvolve: seen.newField || mayWiden, detected };
    });
  },
};
