import { StudioError } from '../core/error';

export { MAX_JSON_DEPTH } from '../core/json-parser';
export const MAX_RECORD_BYTES = 16 * 1024 * 1024;
export const MAX_COLUMNS = 5000;
/** Different headers in one file of joined exports. */
export const MAX_SECTIONS = 50;
export const MAX_SPREADSHEET_BYTES = 100 * 1024 * 1024;
/** A sheet is held in memory. */
export const MAX_UNPACKED_SPREADSHEET_BYTES = 500 * 1024 * 1024;

/** A zone's schema is inferred from this many rows, spread evenly over this many of its newest files. */
export const INFERENCE_ROWS = 20_000;
export const INFERENCE_FILES = 20;

export function recordTooLong(line?: number): StudioError {
  return new StudioError('LIMIT_EXCEEDED', {
    message: `A record is longer than ${MAX_RECORD_BYTES / 1024 / 1024} MB.`,
    fix: 'Write one record on each line, or split the record.',
    place: { line },
  });
}

export function tooManyHeaders(line: number): StudioError {
  return new StudioError('LIMIT_EXCEEDED', {
    message: `The file joins exports with more than ${MAX_SECTIONS} different headers.`,
    fix: 'Land the exports as files of their own.',
    place: { line },
  });
}

export function checkColumnCount(count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new StudioError('LIMIT_EXCEEDED', {
    message: `There are more than ${MAX_COLUMNS} columns.`,
    fix: 'Check the separator. If the keys are data, read them as a MAP with a schema or a schema hint.',
  });
}

/** A table's layout is worked out from this many lines at its start, and at its end. */
export const SAMPLED_LINES = 200;
export const TAIL_LINES = 60;
