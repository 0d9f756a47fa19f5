// Respells JSON text where Spark and DuckDB read or write it differently.
import { quoteText } from '../../core/duck-sql';
import { scriptText, textArgument } from './script-calls';
import { fill, mapList, matches, once, when } from './sql-text';
import { joined } from './to-text';

const DOUBLE_QUOTED = '"(?:[^"\\\\]|\\\\.)*"';
/** A code point that Unicode keeps out of text. */
export const NUMBER_MARK = '\uFDD0';
/** Matches where DuckDB may spell a number otherwise than Java. */
const UNUSUAL_NUMBER = '(?i)\\d{8}\\.|\\.000|\\.\\d{15}|\\de|-0\\b|nan|inf';
const SINGLE_QUOTED = "'(?:[^'\\\\]|\\\\.)*'";

function withoutStrings(json: string): string {
  return `regexp_replace(${json}, ${quoteText(DOUBLE_QUOTED)}, '0', 'g')`;
}

/** The text as DuckDB's JSON, or NULL. Unlike DuckDB, Spark takes single quotes and refuses a comma before a bracket. */
export function readableJson(sql: string): string {
  const strict = (text: string): string => {
    const hasTrailingComma = (source: string): string => `regexp_matches(${source}, ',\\s*[]}]')`;
    return when(
      `NOT json_valid(${text})`,
      'NULL',
      `NOT ${hasTrailingComma(text)}`,
      text,
      `NOT ${hasTrailingComma(withoutStrings(text))}`,
      text,
    );
  };
  return once(sql, (text) => {
    const tokens = `regexp_extract_all(${text}, ${quoteText(`(?s)${DOUBLE_QUOTED}|${SINGLE_QUOTED}|[^"']+|.`)})`;
    const requoted = mapList(tokens, (token) =>
      when(
        `${token} LIKE '''%'''`,
        `'"' || replace(replace(replace(${token}[2:-2], '\\''', ''''), '\\"', '"'), '"', '\\"') || '"'`,
        token,
      ),
    );
    const rewritten = when(`contains(${text}, '''')`, once(joined(requoted), strict));
    // Spark stops reading at the end of the value, so text after the last bracket does no harm.
    const shortened = once(`regexp_replace(${text}, '([]}])[^]}]+$', '\\1')`, strict);
    return `coalesce(${strict(text)}, ${rewritten}, ${shortened})`;
  });
}

/** `readableJson`, for the functions in which Spark takes no NaN or Infinity. */
export function standardJson(sql: string): string {
  const hasNonNumber = (text: string): string => `regexp_matches(${text}, '(?:^|[:,[])\\s*-?(?:NaN|Infinity)')`;
  return once(readableJson(sql), (json) =>
    when(`NOT ${hasNonNumber(json)}`, json, `NOT ${hasNonNumber(withoutStrings(json))}`, json),
  );
}

/** DuckDB reads a fraction as a double. So one that matches `pattern` becomes a string that starts with a mark. */
export function markFractions(sql: string, pattern: string): string {
  return once(sql, (json) => {
    const tokens = `regexp_extract_all(${json}, ${quoteText(`(?s)${DOUBLE_QUOTED}|-?\\d[\\d.eE+-]*|[^"\\d-]+|.`)})`;
    const marked = mapList(tokens, (token) =>
      when(
        `${matches(token, '-?\\d+[.eE].*')} AND regexp_matches(${token}, '${pattern}')`,
        `'"${NUMBER_MARK}' || ${token} || '"'`,
        token,
      ),
    );
    return when(`regexp_matches(${json}, '${pattern}')`, joined(marked), json);
  });
}

/** The JSON pointer of an object's member. */
export function memberPath(keySql: string): string {
  return `'/' || replace(replace(${keySql}, '~', '~0'), '/', '~1')`;
}

export function unmarked(json: string): string {
  return `regexp_replace(${json}, '"${NUMBER_MARK}(-?\\d[\\d.eE+-]*)"', '\\1', 'g')`;
}

export function unquoted(json: string): string {
  return `json_extract_string(${json}, '$')`;
}

/** Compact JSON with its numbers as Spark spells them. */
export function respelledJson(sql: string): string {
  return fill([`CAST(${sql} AS VARCHAR)`], (json) =>
    when(`regexp_matches(${json}, '${UNUSUAL_NUMBER}')`, scriptText('json_respelled', textArgument(json)), json),
  );
}

/** A string without its quotes, and anything else as compact JSON. */
export function jsonText(sql: string, hasMarks = false): string {
  return fill([sql], (json) => {
    const isString = `starts_with(${json}, '"')${hasMarks ? ` AND NOT starts_with(${json}, '"${NUMBER_MARK}')` : ''}`;
    return when(
      isString,
      unquoted(json),
      respelledJson(hasMarks ? unmarked(`nullif(${json}, 'null')`) : unquoted(json)),
    );
  });
}
