// Reads a YAML file, so that an error in it can name its line.
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { LineCounter, isNode, parseDocument } from 'yaml';
import { z } from 'zod';
import { type ErrorPlace, StudioError } from '../core/error';
import { statIfExists } from '../core/files';
import { decodeScript } from '../ingest/files/encoding';

const MAX_YAML_BYTES = 2 ** 20;

export type Keys = readonly PropertyKey[];

/** A value in a YAML file, which can say on which line each of its parts is. */
export interface YamlValue {
  readonly file: string;
  readonly value: unknown;
  placeOf(keys: Keys): ErrorPlace;
}

export function invalidAt(yaml: YamlValue, keys: Keys, message: string, fix?: string): StudioError {
  return new StudioError('PIPELINE_SPEC_INVALID', { message, fix, place: yaml.placeOf(keys) });
}

export async function readYaml(file: string): Promise<YamlValue> {
  const source = basename(file);
  if (((await statIfExists(file))?.size ?? 0) > MAX_YAML_BYTES)
    throw new StudioError('LIMIT_EXCEEDED', { message: `${source} is larger than 1 MiB.` });
  const lineCounter = new LineCounter();
  const text = await decodeScript(await readFile(file), file);
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    const place = { source, line: lineCounter.linePos(error.pos[0]).line };
    throw new StudioError('PIPELINE_SPEC_INVALID', { message: `${error.message}.`, fix: 'Correct the YAML.', place });
  }
  const placeOf = (keys: Keys): ErrorPlace => {
    const node = document.getIn(keys, true);
    if (isNode(node) && node.range) return { source, line: lineCounter.linePos(node.range[0]).line };
    return keys.length > 0 ? placeOf(keys.slice(0, -1)) : { source };
  };
  try {
    return { file, value: document.toJS(), placeOf };
  } catch (thrown) {
    // An alias that names nothing, or so many that they would fill the memory.
    const message = `${(thrown as Error).message}.`;
    throw new StudioError('PIPELINE_SPEC_INVALID', { message, fix: 'Correct the YAML.', place: { source } });
  }
}

export function checked<Shape extends z.ZodType>(yaml: YamlValue, shape: Shape, fix?: string): z.output<Shape> {
  const { data, error } = shape.safeParse(yaml.value);
  const [issue] = error?.issues ?? [];
  if (!issue) return data as z.output<Shape>;
  const keys = [...issue.path, ...(issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [])];
  throw invalidAt(yaml, keys, `${keys.length > 0 ? `${keys.join('.')}: ` : ''}${issue.message}.`, fix);
}
