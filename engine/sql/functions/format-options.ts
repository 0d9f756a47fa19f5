// The options that the JSON and CSV functions share.
import { fail, unsupported } from '../errors';
import type { JsonOptions } from '../types/json-read';
import { checkTimeZone } from '../types/time-zone';
import type { CallSite } from './declare';

const FORMAT_OPTIONS = [
  'timezone',
  'dateformat',
  'timestampformat',
  'timestampntzformat',
  'mode',
  'columnnameofcorruptrecord',
];
/** Options that would change how text is read or written. Spark ignores the ones that it does not know, and so do we. */
const UNSUPPORTED_OPTIONS =
  /^(?:allow(?!singlequotes)\w+|pretty|locale|primitivesasstring|prefersdecimal|infertimestamp|dropfieldifallnull|comment|quoteall|emptyvalue|ignore\w+whitespace)$/;

export function formatOptions(
  site: CallSite,
  index: number,
): JsonOptions & { readonly all: ReadonlyMap<string, string> } {
  const all = site.options(index);
  const isObeyed = (key: string): boolean =>
    key === 'comment' ? site.name === 'to_csv' : key.endsWith('whitespace') && site.name !== 'schema_of_csv';
  for (const [key, value] of all)
    if (UNSUPPORTED_OPTIONS.test(key) && value !== 'false' && !isObeyed(key))
      unsupported(`The option "${key}" of ${site.name}`);
  const [
    zone,
    dateFormat,
    timestampFormat,
    timestampNtzFormat,
    mode = 'PERMISSIVE',
    corruptColumn = '_corrupt_record',
  ] = FORMAT_OPTIONS.map((key) => all.get(key));
  if (mode.toUpperCase() === 'DROPMALFORMED') fail('PARSE_MODE_UNSUPPORTED', `${site.name} cannot drop rows.`);
  const failFast = mode.toUpperCase() === 'FAILFAST';
  return {
    all,
    timeZone: checkTimeZone(zone ?? site.timeZone),
    dateFormat,
    timestampFormat,
    timestampNtzFormat,
    failFast,
    corruptColumn,
  };
}
