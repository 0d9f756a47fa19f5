import { ResultStore } from '../../compute/results/result-store';
import { checkHop } from '../../editing/authoring/check-hop';
import { DraftCatalog, draftSetting } from '../../editing/authoring/draft-catalog';
import { proposeJoin } from '../../editing/authoring/join-key';
import { namesOnDisk, pasteNodes } from '../../editing/authoring/paste';
import { placeOptions } from '../../editing/authoring/place-options';
import { previewRows } from '../../editing/authoring/preview';
import { proposeTypes } from '../../editing/authoring/propose-types';
import { PREVIEW_ROWS } from '../../editing/authoring/types';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import type { AuthoringCalls, Handlers } from '../contract';
import type { Studio } from '../studio';

export function authoringHandlers(studio: Studio): Handlers<AuthoringCalls> {
  const inHop = async <Output>(
    name: string,
    signal: AbortSignal,
    work: (catalog: DraftCatalog) => Promise<Output>,
    config?: StreamConfig,
  ): Promise<Output> => DraftCatalog.use(await draftSetting(studio.workspace(), name, config), signal, work);
  return {
    checkHop: ({ name, config }, { signal }) => inHop(name, signal, checkHop, config),
    previewHop: ({ name, ...request }, { signal }) =>
      inHop(name, signal, async (catalog) => {
        const { rows, numFailing } = await previewRows(catalog, await catalog.analyse(request.sql), request);
        const shown = { sql: `SELECT * FROM (${rows.sql}) LIMIT ${PREVIEW_ROWS}`, schema: rows.schema };
        const { compute } = catalog.setting.workspace;
        const result = await ResultStore.of(compute).hold(shown, signal);
        const numRows = result.numRows < PREVIEW_ROWS ? result.numRows : await compute.count(rows, signal);
        return { result, numRows, isSample: catalog.isSample, numFailing };
      }),
    proposeJoin: ({ name, sql, other }, { signal }) =>
      inHop(name, signal, (catalog) => proposeJoin(catalog, sql, other)),
    placeOptions: async ({ name, config, folder }) =>
      placeOptions(await draftSetting(studio.workspace(), name, config), config, folder),
    proposeTypes: ({ zone }, { signal }) => proposeTypes(studio.workspace(), zone, signal),
    pasteNodes: ({ text }) => pasteNodes(studio.workspace(), text),
    namesOnDisk: () => namesOnDisk(studio.workspace()),
  };
}
