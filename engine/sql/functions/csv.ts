// One line of CSV in a string.
import { type DataType, STRING, field, isDateTime, isIntegral, isNested, structOf } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { quoteText } from '../../core/duck-sql';
import { holdsVariant } from '../../core/nested-sql';
import { unsupported } from '../errors';
import type { Expression } from '../plan/expression';
import { castSql } from '../types/cast';
import { parseDateTimeSql } from '../types/date-parse';
import { dateTimeValue } from '../types/datetime-text';
import { escapeRegex } from '../regex/re2';
import type { JsonOptions } from '../types/json-read';
import { timeText } from '../types/json-write';
import { literalOf } from '../types/literal';
import { fieldOf, mapList, matches, once, packStruct, unlessNull, when } from '../types/sql-text';
import { toText } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, typed } from './declare';
import { formatOptions } from './format-options';
import { firstArgumentLabel } from './json';
import { typeArgument } from './schema-argument';

function csvOptions(
  site: CallSite,
  index: number,
): ReturnType<typeof formatOptions> & { separator: string; nullValue: string; cell: string } {
  const options = formatOptions(site, index);
  const separator = options.all.get('sep') ?? options.all.get('delimiter') ?? ',';
  if (options.failFast || options.all.has('quote') || options.all.has('escape') || separator === '')
    unsupported(`${site.name} with FAILFAST, a quote, an escape or an empty separator`);
  const blanks = `[${'\t '.replace(separator, '')}]*`;
  const [before, after] = ['leading', 'trailing'].map((side) =>
    options.all.get(`ignore${side}whitespace`)?.toLowerCase() === 'true' ? blanks : '',
  );
  const cell = `${before}("(?:[^"\\\\]|\\\\.)*"${blanks}|.*?)${after}${escapeRegex(separator)}`;
  return { ...options, separator, nullValue: options.all.get('nullvalue') ?? '', cell };
}

function cellValue(text: string, type: DataType, options: JsonOptions): string {
  const pattern = {
    date: options.dateFormat,
    timestamp: options.timestampFormat,
    timestamp_ntz: options.timestampNtzFormat,
  }[type.kind as string];
  if (pattern !== undefined) return parseDateTimeSql(text, pattern, type, { ...options, orNull: true });
  const value = castSql(text, STRING, type, { mode: 'try', timeZone: options.timeZone });
  if (type.kind === 'boolean') return when(matches(text, '(?i)true|false'), value);
  return isIntegral(type) ? when(matches(text, '\\S+'), value) : value;
}

function fromCsv(site: CallSite): Expression {
  const type = typeArgument(site, 1);
  if (type.kind !== 'struct' || type.fields.some((member) => isNested(member.type)))
    return site.mismatch('the schema must be a list of plain columns');
  if (holdsVariant(type)) unsupported('Reading a VARIANT from CSV');
  const options = csvOptions(site, 2);
  return site.returns(
    type,
    (line) => {
      const cells = mapList(
        `regexp_extract_all(${line} || ${quoteText(options.separator)}, ${quoteText(`(?s)${options.cell}`)}, 1)`,
        (cell) =>
          `nullif(${when(`rtrim(${cell}) LIKE '"%"'`, `regexp_replace(rtrim(${cell})[2:-2], '\\\\(["\\\\])', '\\1', 'g')`, cell)}, ${quoteText(options.nullValue)})`,
      );
      return unlessNull(
        [line],
        once(cells, (list) =>
          packStruct(
            type.fields,
            type.fields.map((member, index) => cellValue(`${list}[${index + 1}]`, member.type, options)),
          ),
        ),
      );
    },
    [site.arg(0)],
  );
}

function toCsv(site: CallSite): Expression {
  const type = site.type(0);
  if (holdsVariant(type)) site.mismatch('CSV holds no variant, so use to_json on it', 'UNSUPPORTED_INPUT_TYPE');
  const options = csvOptions(site, 1);
  const trims = (side: string): boolean => options.all.get(`ignore${side}whitespace`)?.toLowerCase() !== 'false';
  const trimmed = (text: string): string => {
    const left = trims('leading') ? `ltrim(${text}, ' ')` : text;
    return trims('trailing') ? `rtrim(${left}, ' ')` : left;
  };
  const comment = options.all.get('comment');
  const needsQuotes = (index: number): string =>
    `^$|["\\n\\r]|${escapeRegex(options.separator)}${comment && index === 0 ? `|^${escapeRegex(comment)}` : ''}`;
  return site.returns(
    STRING,
    (row) => {
      const cells = (type.kind === 'struct' ? type.fields : []).map((member, index) => {
        const value = fieldOf(row, member.name);
        const text = isDateTime(member.type)
          ? timeText(value, member.type, options)
          : toText(value, member.type, options.timeZone);
        const cell = once(trimmed(text), (bare) =>
          when(
            `regexp_matches(${bare}, ${quoteText(needsQuotes(index))})`,
            `'"' || regexp_replace(${bare}, '["\\\\]', '\\\\\\0', 'g') || '"'`,
            bare,
          ),
        );
        return `coalesce(${cell}, ${quoteText(options.nullValue)})`;
      });
      return unlessNull([row], `concat_ws(${quoteText(options.separator)}, ${cells.join(', ')})`);
    },
    [site.arg(0)],
  );
}

function inferredKind(text: string): 'int' | 'bigint' | 'double' | 'boolean' | 'date' | 'timestamp' | 'string' {
  if (/^[+-]?\d{1,18}$/.test(text)) return (Number(text) | 0) === Number(text) ? 'int' : 'bigint';
  if (/^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\s*$/i.test(text)) return 'double';
  if (/^(?:true|false)$/i.test(text)) return 'boolean';
  if (dateTimeValue(text, { kind: 'timestamp' }, 'UTC') === undefined) return 'string';
  return /^\d{4}-\d\d-\d\d$/.test(text) ? 'date' : 'timestamp';
}

function schemaOfCsv(site: CallSite): Expression {
  const { cell, separator } = csvOptions(site, 1);
  const sample = site.constant(0) ?? site.mismatch('the sample cannot be NULL', 'UNEXPECTED_NULL');
  const cells = [...`${sample}${separator}`.matchAll(new RegExp(cell.replaceAll('\\-', '-'), 'gs'))].map(
    ([, text = '']) => text.replace(/^"(.*)"$/s, '$1'),
  );
  return literalOf(typeDdl(structOf(cells.map((text, index) => field(`_c${index}`, { kind: inferredKind(text) })))));
}

export const csvFunctions: FunctionDeclaration[] = [
  typed(
    'from_csv(line: string, schema: any, options?: map)',
    "Parses a line of CSV by a schema such as 'id INT, name STRING'.",
    fromCsv,
    firstArgumentLabel,
  ),
  typed('to_csv(row: struct, options?: map)', 'A struct as a line of CSV.', toCsv, firstArgumentLabel),
  typed(
    'schema_of_csv(sample: string, options?: map)',
    'The schema of a constant line of CSV.',
    schemaOfCsv,
    firstArgumentLabel,
  ),
];
