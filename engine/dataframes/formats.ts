// The words of `format(…)`.
import { StudioError, notSupportedYet } from '../core/error';

export const FILE_FORMATS = ['csv', 'json', 'parquet', 'text'];
export const READ_FORMATS = [...FILE_FORMATS, 'avro', 'xml'];

/** Spark or Databricks has these, so they are no slip of the user's. */
const KNOWN_ELSEWHERE = new Set(
  `avro binaryfile cloudfiles console eventhubs excel hive image jdbc kafka kinesis libsvm memory noop orc rate
  rate-micro-batch socket state-metadata statestore xml`.split(/\s+/),
);

/** As on Databricks, the format is Delta unless one is given. */
export function formatAmong(known: readonly string[], written: string | undefined): string {
  const name = (written || 'delta').toLowerCase().replace(/^com\.databricks\.spark\./, '');
  if (known.includes(name)) return name;
  const fix = `Use one of ${known.join(', ')}.`;
  if (KNOWN_ELSEWHERE.has(name)) throw notSupportedYet(`The format ${name}`, { fix });
  throw new StudioError('DATA_SOURCE_NOT_FOUND', { message: `"${name}" is not a format that can be used here.`, fix });
}

export function onlyPath(paths: readonly (string | undefined)[]): string {
  const given = paths.filter((path) => path !== undefined);
  if (given.length === 1 && given[0] !== undefined) return given[0];
  throw new StudioError('ILLEGAL_ARGUMENT', {
    message: `This needs one path, but ${given.length} are given.`,
    fix: 'Pass it to load(), save() or start().',
  });
}
