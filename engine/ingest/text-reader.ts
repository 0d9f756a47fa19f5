import { STRING, field } from '../core/data-type';
import { StudioError } from '../core/error';
import { MAX_RECORD_BYTES } from './limits';
import type { FormatReader, RawRows } from './raw-rows';
import { convertText } from './text-values';

export const PLAIN_FILES = "hive_partitioning = false, compression = 'uncompressed'";

/** Every line of files that have plain lines, blank ones as NULL, in the column `text`. */
export function linesOf(paths: string, skipLines: number): string {
  return `read_csv(${paths}, columns = {text: 'VARCHAR'}, delim = chr(1), quote = '', escape = '', header = false,
    auto_detect = false, strict_mode = false, skip = ${skipLines}, max_line_size = ${MAX_RECORD_BYTES},
    buffer_size = ${MAX_RECORD_BYTES + 1024}, ${PLAIN_FILES})`;
}

/** JSON Lines files, typed by `columns`: pairs of a quoted key and a quoted DuckDB type. */
export function jsonLinesOf(paths: string, columns: readonly string[], maxBytes = MAX_RECORD_BYTES): string {
  return `read_json(${paths}, format = 'newline_delimited', records = true, columns = {${columns.join(', ')}},
    maximum_object_size = ${maxBytes}, ${PLAIN_FILES})`;
}

/** A staged record repeats its text, with escapes. */
export const MAX_STAGED_RECORD_BYTES = 3 * MAX_RECORD_BYTES;

export function splitRecordsOf(paths: string): string {
  return jsonLinesOf(
    paths,
    ["line: 'BIGINT'", "text: 'VARCHAR'", "cells: 'VARCHAR[]'", "section: 'INTEGER'", "aside: 'VARCHAR'"],
    MAX_STAGED_RECORD_BYTES,
  );
}

export const textReader: FormatReader = {
  infer: () => Promise.resolve([field('value', STRING)]),

  open(files, columns, care, { staging, settings, forEachFile }) {
    if (columns.length !== 1 || columns[0]?.type.kind !== 'string') {
      throw new StudioError('INVALID_OPTION_VALUE', {
        message: 'A text file gives one STRING column.',
        fix: 'Remove the schema, or use "value STRING".',
      });
    }
    return forEachFile(files, async (file): Promise<RawRows> => {
      const common = {
        file,
        convert: convertText,
        mayEvolve: false,
        detected: [],
        isExact: true,
        hasLineRecords: !settings.wholeText,
      };
      if (settings.wholeText) {
        const from = (paths: string): string =>
          `(SELECT row_number() OVER () - 1 AS file_index, content FROM read_text(${paths}))`;
        return { ...common, path: file.readPath, from, row: { values: ['content'] }, firstLine: 1 };
      }
      if (file.hasPlainLines && care !== 'exact') {
        const row = { values: ["coalesce(text, '')"] };
        return {
          ...common,
          path: file.readPath,
          from: (paths) => linesOf(paths, 0),
          row,
          firstLine: 1,
          isExact: false,
        };
      }
      const { path } = await staging.rewrite('splitText', { source: file.readPath });
      return { ...common, path, from: splitRecordsOf, row: { values: ['text'], line: 'line' } };
    });
  },
};
