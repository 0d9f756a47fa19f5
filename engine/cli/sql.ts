import { readFile } from 'node:fs/promises';
import { textTable } from '../compute/results/text-table';
import { simpleString } from '../core/data-type';
import { type ErrorData, placeInText, toStudioError } from '../core/error';
import { decodeScript } from '../ingest/files/encoding';
import { Session } from '../session/session';
import { set } from '../session/statements/settings';
import { readsOnly } from '../session/statements/substitution';
import { splitStatements } from '../sql';
import { withActivity } from './activity';
import { type CommonOptions, interruption, withWorkspace } from './common';
import { note, print, report } from './output';

export interface SqlOptions extends CommonOptions {
  readonly file?: string;
  readonly json?: boolean;
  readonly continue?: boolean;
  readonly set?: readonly (readonly [name: string, value: string])[];
}

/** Moves a place within one statement to the whole script. */
function inScript(error: ErrorData, script: string, offset: number, source: string | undefined): ErrorData {
  const { place } = error;
  if (place?.source !== undefined) return error;
  const start = offset + (place?.start ?? 0);
  return { ...error, place: { ...placeInText(script, start, start), source } };
}

async function readScript(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  if (path !== '-') chunks.push(await readFile(path));
  else for await (const chunk of process.stdin as AsyncIterable<Buffer>) chunks.push(chunk);
  return decodeScript(Buffer.concat(chunks), path);
}

export async function sql(path: string, statements: string | undefined, options: SqlOptions): Promise<number> {
  const script = statements ?? (await readScript(options.file ?? '-'));
  const signal = interruption();
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    if (workspace.flows.fileError)
      report('Warning', {
        ...workspace.flows.fileError.toData(),
        fix: `${workspace.flows.fileError.fix} Until then, its zones and views cannot be queried.`,
      });
    const session = new Session(workspace);
    for (const [key, value] of options.set ?? [])
      await session.run({ onWarning: (warning) => report('Warning', warning) }, (context) =>
        Promise.resolve(set({ key, value }, context)),
      );
    let isMarked = false;
    const runOne = async (text: string): Promise<void> => {
      if (!isMarked && !readsOnly(text)) {
        await workspace.mark();
        isMarked = true;
      }
      const result = await session.execute(text, { signal, onWarning: (warning) => report('Warning', warning) });
      if (options.json) {
        const columns = (result?.schema ?? []).map(({ name, type }) => ({ name, type: simpleString(type) }));
        print(JSON.stringify({ columns, rows: result ? await workspace.compute.jsonRows(result, signal) : [] }));
      } else if (result) (await textTable(workspace.compute, result, signal, '--json gives all')).forEach(print);
      else note('OK');
    };
    const all = splitStatements(script);
    let status = 0;
    for (const [index, { text, start }] of all.entries()) {
      try {
        await withActivity(
          () => `Statement ${index + 1} of ${all.length}`,
          () => runOne(text),
        );
      } catch (thrown) {
        const error = inScript(toStudioError(thrown).toData(), script, start, options.file);
        if (options.json) print(JSON.stringify({ error }));
        report('Error', error);
        status = 1;
        if (!options.continue || signal.aborted) break;
      }
    }
    await session.close();
    return status;
  });
}
