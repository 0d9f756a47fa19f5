// Between text and bytes.
import { BINARY, STRING } from '../../core/data-type';
import { fail, unsupported } from '../errors';
import type { Expression } from '../plan/expression';
import { literal } from '../types/literal';
import { mapList, matches, once, orElse, raise, unlessNull, when } from '../types/sql-text';
import { binaryToText, joined } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, simple, typed } from './declare';

const BASE64_LINE = 76;
const CHARSETS = ['utf-8', 'us-ascii', 'iso-8859-1', 'utf-16be', 'utf-16le', 'utf-16', 'utf-32'];

function fromHex(text: string): string {
  return when(matches(text, '[\\da-fA-F]*'), `unhex(${text})`);
}

/** Like Java's MIME decoder, it skips what is not base64, and needs no padding. */
function fromBase64(text: string): string {
  return once(`regexp_replace(${text}, '[^A-Za-z\\d+/]', '', 'g')`, (digits) =>
    when(`length(${digits}) % 4 <> 1`, `from_base64(${digits} || repeat('=', -length(${digits}) & 3))`),
  );
}

function charsetOf(site: CallSite): string | undefined {
  if (!['string', 'void'].includes(site.type(1).kind)) site.mismatch('a character set is named by a string');
  const charset = site.constantText(1, 'A character set')?.toLowerCase();
  if (charset !== undefined && !CHARSETS.includes(charset))
    fail('INVALID_PARAMETER_VALUE.CHARSET', `"${charset}" is not one of ${CHARSETS.join(', ')}.`);
  return charset !== undefined && CHARSETS.indexOf(charset) > 2 ? unsupported(`The character set ${charset}`) : charset;
}

function miscoded(charset: string): string {
  return raise('MALFORMED_CHARACTER_CODING', `The value is not valid ${charset}.`);
}

function encode(site: CallSite): Expression {
  const charset = charsetOf(site);
  if (charset === undefined) return literal(null, BINARY);
  return site.returns(
    BINARY,
    (text) => {
      if (charset === 'utf-8') return `encode(${text})`;
      const bytes = joined(mapList(`regexp_extract_all(${text}, '(?s).')`, (one) => `printf('%02X', unicode(${one}))`));
      return when(
        `regexp_matches(${text}, '[^\\x00-\\x${charset === 'us-ascii' ? '7F' : 'FF'}]')`,
        miscoded(charset),
        `unhex(${bytes})`,
      );
    },
    [site.arg(0)],
  );
}

/** With more than two arguments it is Oracle's CASE. */
function decode(site: CallSite): Expression {
  if (site.args.length > 2) {
    // Spark's default is a NULL of type STRING, which widens the result.
    const parts = [...site.args.slice(1), ...(site.args.length % 2 === 1 ? [literal(null, STRING)] : [])];
    return site.call(
      'case when',
      ...parts.map((part, index) =>
        index % 2 === 0 && index < parts.length - 1 ? site.call('<=>', site.arg(0), part) : part,
      ),
    );
  }
  const charset = charsetOf(site);
  if (charset === undefined) return literal(null, STRING);
  return site.returns(
    STRING,
    (sql) =>
      once(sql, (bytes) => {
        if (charset === 'iso-8859-1')
          return joined(
            mapList(`regexp_extract_all(hex(${bytes}), '..')`, (pair) => `chr(CAST('0x' || ${pair} AS INTEGER))`),
          );
        const text = `try(decode(${bytes}))`;
        return orElse(
          charset === 'utf-8' ? text : when(`length(${text}) = octet_length(${bytes})`, text),
          [bytes],
          miscoded(charset),
        );
      }),
    [site.cast(site.arg(0), BINARY)],
  );
}

function toBinary(site: CallSite): Expression {
  const format = site.args.length > 1 ? site.constantText(1, 'A format')?.toLowerCase() : 'hex';
  const strictBase64 = (text: string): string => when(matches(text, '[A-Za-z\\d+/\\s]*={0,2}\\s*'), fromBase64(text));
  const convert = new Map([
    ['hex', fromHex],
    ['base64', strictBase64],
    ...['utf-8', 'utf8'].map((name) => [name, (text: string) => `encode(${text})`] as const),
  ]).get(format ?? '');
  const orNull = site.name.startsWith('try_');
  if (!convert)
    return format === undefined || orNull
      ? literal(null, BINARY)
      : site.mismatch('the format is hex, base64 or utf-8', 'INVALID_ARG_VALUE');
  return site.returns(
    BINARY,
    (text) =>
      orElse(
        convert(text),
        [text],
        orNull ? 'NULL' : raise('CONVERSION_INVALID_INPUT', `'{}' is not ${format}.`, text),
      ),
    [site.arg(0)],
  );
}

export const encodingFunctions: FunctionDeclaration[] = [
  simple(
    'hex(value: bigint|binary|string): string',
    'A number, or the bytes of a value, in hexadecimal.',
    (value) => `hex(${value})`,
  ),
  simple('unhex(digits: string): binary', 'The bytes that hexadecimal digits stand for, or NULL.', fromHex),
  simple(
    'base64(bytes: binary): string',
    `Bytes in base64, with a line break after every ${BASE64_LINE} characters.`,
    (bytes) => `rtrim(regexp_replace(to_base64(${bytes}), '(.{${BASE64_LINE}})', '\\1\r\n', 'g'), '\r\n')`,
  ),
  simple('unbase64(text: string): binary', 'The bytes that base64 stands for.', (text) =>
    orElse(fromBase64(text), [text], raise('CONVERSION_INVALID_INPUT', "'{}' is not base64.", text)),
  ),
  typed('encode(text: string, charset: string)', 'The bytes of a text in a character set.', encode),
  typed(
    'decode(value: any, ...rest: any)',
    'decode(bytes, charset) gives text. decode(x, a, 1, b, 2, otherwise) picks as CASE does.',
    decode,
  ),
  typed('to_binary(text: string, format?: string)', 'Bytes from hex, base64 or utf-8 text.', toBinary),
  typed('try_to_binary(text: string, format?: string)', 'to_binary, giving NULL for text that does not fit.', toBinary),
  simple('is_valid_utf8(bytes: binary): boolean', 'Whether bytes are valid UTF-8.', (sql) =>
    once(sql, (bytes) => unlessNull([bytes], `try(decode(${bytes})) IS NOT NULL`)),
  ),
  simple('make_valid_utf8(bytes: binary): string', 'Bytes as text, with U+FFFD for what is not UTF-8.', binaryToText),
  simple('validate_utf8(bytes: binary): string', 'Bytes as text. It fails if they are not UTF-8.', (sql) =>
    once(sql, (bytes) =>
      orElse(`try(decode(${bytes}))`, [bytes], raise('INVALID_UTF8_STRING', 'The bytes are not UTF-8.')),
    ),
  ),
  simple('try_validate_utf8(bytes: binary): string', 'Bytes as text, or NULL if they are not UTF-8.', (sql) =>
    once(sql, (bytes) => `try(decode(${bytes}))`),
  ),
];
