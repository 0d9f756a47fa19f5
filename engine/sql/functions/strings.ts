import { BINARY, INT, STRING, isNested } from '../../core/data-type';
import type { Expression, Template } from '../plan/expression';
import { literalOf } from '../types/literal';
import { fill, mapList, once, raise, unlessNull, when } from '../types/sql-text';
import { joinList, joined } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, type Labeller, duck, simple, typed } from './declare';

/** Letters whose upper case is longer than one letter, which DuckDB leaves alone. */
const EXPANDING_LETTERS = 'ßﬀﬁﬂﬃﬄ';
const MAX_MADE_LENGTH = 50_000_000;
const SOUNDEX_CODES = '01230127022455012623017202';

function characters(text: string): string {
  return `regexp_extract_all(${text}, '(?s).')`;
}

function upper(text: string): string {
  const expanded = [...EXPANDING_LETTERS].reduce(
    (sql, letter) => `replace(${sql}, '${letter}', '${letter.toUpperCase()}')`,
    text,
  );
  return `upper(${when(`strlen(${text}) = length(${text})`, text, expanded)})`;
}

/** A letter that stands for two has only the first in upper case. */
function titleCase(letter: string): string {
  return once(upper(letter), (big) => `translate(${big}[1], 'ǄǇǊǱ', 'ǅǈǋǲ') || lower(${big}[2:])`);
}

/** A sigma that ends a word has its own lower case. */
function lower(text: string): string {
  const special = `replace(regexp_replace(${text}, '(\\pL)Σ(\\PL|$)', '\\1ς\\2', 'g'), 'İ', 'i̇')`;
  return `lower(${when(`strlen(${text}) = length(${text})`, text, special)})`;
}

/** The 1-based first position and the length of the slice that Spark's `substring` takes from `size` units. */
function sliceOf(
  size: string,
  position: string,
  length: string,
  cut: (first: string, count: string) => string,
): string {
  const start = when(
    `${position} > 0`,
    `CAST(${position} AS BIGINT)`,
    `${position} < 0`,
    `${size} + ${position} + 1`,
    '1',
  );
  return fill([start], (from) =>
    unlessNull([position, length], cut(`greatest(${from}, 1)`, `greatest(${length} + least(${from} - 1, 0), 0)`)),
  );
}

function substring(site: CallSite): Expression {
  if (site.type(0).kind === 'binary') {
    return site.returns(BINARY, (bytes, position, length) =>
      sliceOf(
        `octet_length(${bytes})`,
        position,
        length,
        (first, count) => `${bytes}[${first}:${first} + ${count} - 1]`,
      ),
    );
  }
  const isPlain = site.args.slice(1).every((argument) => argument.kind === 'literal' && Number(argument.value) > 0);
  return site.returns(STRING, (text, position, length) =>
    isPlain
      ? `substring(${text}, ${position}, ${length})`
      : sliceOf(`length(${text})`, position, length, (first, count) => `substring(${text}, ${first}, ${count})`),
  );
}

function concat(site: CallSite): Expression {
  if (site.args.some(({ type }) => isNested(type))) {
    const { type, args } = site.unify(site.args);
    if (site.args.some((argument) => argument.type.kind !== 'array'))
      site.mismatch('it joins strings, binary values or arrays');
    return site.returns(type, (...lists) => unlessNull(lists, `flatten([${lists.join(', ')}])`), args);
  }
  const type = site.args.length > 0 && site.args.every((argument) => argument.type.kind === 'binary') ? BINARY : STRING;
  return site.returns(
    type,
    (...parts) => parts.join(' || ') || "''",
    site.args.map((argument) => site.cast(argument, type)),
  );
}

function concatWithSeparator(site: CallSite): Expression {
  const isList = site.args.map(({ type }) => type.kind === 'array');
  if (site.args.length > 1 && !isList.includes(true)) return site.returns(STRING, duck('concat_ws'));
  return site.returns(STRING, (separator, ...parts) => {
    const lists = parts.map((part, index) => (isList[index + 1] ? part : `[${part}]`));
    return fill([`CAST(flatten([${lists.join(', ') || '[]'}]) AS VARCHAR[])`], (list) => joinList(list, separator));
  });
}

function trimmer(name: string, side: string, help: string): FunctionDeclaration {
  const sql: Template = (first, second?: string) =>
    `${name}(${second ?? first}, ${second === undefined ? "' '" : first})`;
  return simple(`${name}(characters: string, text?: string): string`, help, sql, ([first, second]) =>
    second === undefined ? `${name}(${first})` : `TRIM(${side} ${first} FROM ${second})`,
  );
}

/** A function of text that also works on bytes, by working on their hexadecimal digits, two to a byte. */
function sizing(signature: string, help: string, sql: Template, label?: Labeller): FunctionDeclaration {
  const resolve = (site: CallSite): Expression =>
    site.type(0).kind === 'binary' && site.args[2]?.type.kind !== 'string'
      ? site.returns(
          BINARY,
          (bytes, length, pad?: string) =>
            `unhex(${sql(`hex(${bytes})`, `(2 * ${length})`, pad ? `hex(${pad})` : "'00'")})`,
        )
      : site.returns(
          STRING,
          (text, length, pad = "' '") => sql(text, length, pad),
          site.args.map((one) => (one.type.kind === 'binary' ? site.cast(one, STRING) : one)),
        );
  return typed(signature, help, resolve, label);
}

function padder(name: string, side: string): FunctionDeclaration {
  return sizing(
    `${name}(text: string|binary, length: int, pad?: string|binary)`,
    `Pads on the ${side}, with blanks by default, or cuts, to a length.`,
    (text, length, pad) =>
      when(`${pad} = ''`, `left(${text}, ${notNegative(length)})`, `${name}(${text}, ${boundedCount(length)}, ${pad})`),
    ([text, length, pad], site) =>
      `${name}(${text}, ${length}, ${pad ?? (site.type(0).kind === 'binary' ? "X'00'" : ' ')})`,
  );
}

/** A count of things to make, each of `size` bytes. It is refused where one value would not fit in memory. */
export function boundedCount(count: string, size = '1'): string {
  if (/^\d{1,6}$/.test(count) && size === '1') return count;
  const refusal = raise(
    'LIMIT_EXCEEDED',
    `A string or an array that a function makes can have at most ${MAX_MADE_LENGTH} bytes or elements.`,
  );
  return when(`${count} < 0`, '0', `CAST(${count} AS BIGINT) * ${size} > ${MAX_MADE_LENGTH}`, refusal, count);
}

function notNegative(count: string): string {
  return /^\d+$/.test(count) ? count : when(`${count} < 0`, '0', count);
}

function locate(part: string, text: string, from: string): string {
  const found = once(`strpos(substring(${text}, ${from}), ${part})`, (at) =>
    when(`${at} = 0`, '0', `${at} + ${from} - 1`),
  );
  return when(`${from} IS NULL`, '0', unlessNull([part, text], when(`${from} < 1`, '0', `${part} = ''`, '1', found)));
}

function splitPart(text: string, separator: string, position: string): string {
  const parts = when(`${separator} = ''`, `[${text}]`, `string_split(${text}, ${separator})`);
  return unlessNull(
    [text, separator, position],
    when(
      `${position} = 0`,
      raise('INVALID_INDEX_OF_ZERO', 'split_part counts from 1.'),
      `coalesce((${parts})[${position}], '')`,
    ),
  );
}

function substringIndex(text: string, separator: string, count: string): string {
  const kept = once(`string_split(${text}, ${separator})`, (parts) =>
    when(`${count} > 0`, `${parts}[1:${count}]`, `${parts}[greatest(len(${parts}) + ${count} + 1, 1):]`),
  );
  return unlessNull(
    [text, separator, count],
    when(
      `${count} = 0 OR ${separator} = ''`,
      "''",
      fill([kept], (parts) => joinList(parts, separator)),
    ),
  );
}

function soundex(text: string): string {
  const codes = `replace(translate(regexp_replace(upper(${text}), '[^A-Z]', 'A', 'g'), 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', '${SOUNDEX_CODES}')[2:], '7', '')`;
  const first = `translate(upper(${text}[1]), 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', '${SOUNDEX_CODES}')`;
  const runs = `regexp_extract_all(${first} || ${codes}, '0+|1+|2+|3+|4+|5+|6+|7+')[2:]`;
  const digits = `replace(${joined(mapList(runs, (run) => `${run}[1]`))}, '0', '')`;
  return when(`regexp_matches(${text}, '^[A-Za-z]')`, `rpad(upper(${text}[1]) || ${digits}, 4, '0')`, text);
}

/** DuckDB counts edits in bytes, so each distinct character is first given a one-byte stand-in. */
function levenshtein(left: string, right: string, limit?: string): string {
  const alphabet = `list_distinct(${characters(`${left} || ${right}`)})`;
  const recoded = once(alphabet, (letters) => {
    const recode = (text: string): string =>
      fill([mapList(characters(text), (one) => `chr(CAST(list_position(${letters}, ${one}) AS INTEGER))`)], (list) =>
        joinList(list, "''"),
      );
    const refusal = raise(
      'NOT_SUPPORTED_YET',
      'levenshtein on text with more than 127 different characters is not supported yet.',
    );
    return when(`len(${letters}) > 127`, refusal, `levenshtein(${recode(left)}, ${recode(right)})`);
  });
  const distance = when(
    `strlen(${left} || ${right}) = length(${left} || ${right})`,
    `levenshtein(${left}, ${right})`,
    recoded,
  );
  return limit === undefined
    ? distance
    : once(distance, (edits) => when(`${edits} > ${limit}`, '-1', `${edits} <= ${limit}`, edits));
}

function mask(text: string, ...masks: string[]): string {
  const classes = ['\\p{Lu}', '\\p{Ll}', '\\p{Nd}', '(?s).'];
  const masked = mapList(characters(text), (one) =>
    when(
      ...classes.flatMap((pattern, index) => [
        `regexp_matches(${one}, '${pattern}')`,
        `coalesce(${masks[index]}, ${one})`,
      ]),
    ),
  );
  return joined(masked);
}

function luhnCheck(text: string): string {
  const digits = mapList(`list_reverse(${characters(text)})`, (digit, at) =>
    when(`${at} % 2 = 0`, `[0, 2, 4, 6, 8, 1, 3, 5, 7, 9][CAST(${digit} AS INTEGER) + 1]`, `CAST(${digit} AS INTEGER)`),
  );
  return unlessNull([text], when(`regexp_full_match(${text}, '\\d+')`, `list_sum(${digits}) % 10 = 0`, 'false'));
}

function overlay(site: CallSite): Expression {
  const [text, part, position, length] = [site.arg(0), site.arg(1), site.arg(2), site.arg(3)];
  const replaced = site.call('if', site.call('<', length, literalOf(0)), site.call('length', part), length);
  const before = site.call('substring', text, literalOf(1), site.call('-', position, literalOf(1)));
  return site.call('concat', before, part, site.call('substring', text, site.call('+', position, replaced)));
}

function size(signature: string, help: string, ofText: Template, ofBytes: Template): FunctionDeclaration {
  return typed(`${signature}(value: string|binary)`, help, (site) =>
    site.returns(INT, site.type(0).kind === 'binary' ? ofBytes : ofText),
  );
}

function test(name: string, help: string, duckName: string): FunctionDeclaration {
  return simple(`${name}(text: string, part: string): boolean`, help, duck(duckName));
}

export const stringFunctions: FunctionDeclaration[] = [
  size(
    'length|len|char_length|character_length',
    'The number of characters, or of bytes in a binary value.',
    duck('length'),
    duck('octet_length'),
  ),
  size('octet_length', 'The number of bytes.', duck('strlen'), duck('octet_length')),
  size(
    'bit_length',
    'The number of bits.',
    (text) => `strlen(${text}) * 8`,
    (bytes) => `octet_length(${bytes}) * 8`,
  ),
  simple('upper|ucase(text: string): string', 'The text in upper case.', upper),
  simple('lower|lcase(text: string): string', 'The text in lower case.', lower),
  simple(
    'initcap(text: string): string',
    'The text with the first letter of each word in upper case, and the rest in lower.',
    (text) =>
      fill(
        [mapList(`string_split(${lower(text)}, ' ')`, (word) => `${titleCase(`${word}[1]`)} || ${word}[2:]`)],
        (words) => joinList(words, "' '"),
      ),
  ),
  typed('concat(...values?: any)', 'Joins strings, binary values or arrays. NULL if any of them is.', concat),
  typed(
    'concat_ws(separator: string, ...values?: string|array<string>)',
    'Joins strings with a separator, skipping NULLs.',
    concatWithSeparator,
  ),
  typed(
    'substring|substr(text: string|binary, position: int, length: int = 2147483647)',
    'Part of a string, from a position counted from 1, or from -1 at the end.',
    substring,
  ),
  sizing(
    'left(text: string|binary, length: int)',
    'The first characters.',
    (text, length) => `left(${text}, ${notNegative(length)})`,
  ),
  simple(
    'right(text: string, length: int): string',
    'The last characters.',
    (text, length) => `right(${text}, ${notNegative(length)})`,
  ),
  trimmer('trim', 'BOTH', "Removes spaces from both ends, or other characters: trim(BOTH 'x' FROM text)."),
  trimmer('ltrim', 'LEADING', 'Removes spaces, or the characters given first, from the start.'),
  trimmer('rtrim', 'TRAILING', 'Removes spaces, or the characters given first, from the end.'),
  simple(
    'btrim(text: string, characters?: string): string',
    'Removes spaces, or other characters, from both ends.',
    (text, set = "' '") => `trim(${text}, ${set})`,
  ),
  padder('lpad', 'left'),
  padder('rpad', 'right'),
  simple(
    "replace(text: string, part: string, replacement: string = ''): string",
    'Replaces every occurrence of a part.',
    duck('replace'),
  ),
  simple(
    'translate(text: string, from: string, to: string): string',
    'Replaces each character in one list by its partner in another.',
    duck('translate'),
  ),
  typed(
    'overlay(text: string|binary, part: string|binary, position: int, length: int = -1)',
    'Writes a part over the text, at a position.',
    overlay,
  ),
  simple(
    'repeat(text: string, times: int): string',
    'The text several times over.',
    (text, times) => `repeat(${text}, ${boundedCount(times, `strlen(${text})`)})`,
  ),
  simple('space(count: int): string', 'Some spaces.', (count) => `repeat(' ', ${boundedCount(count)})`),
  typed('reverse(value: string|array)', 'A string or an array, backwards.', (site) =>
    site.returns(site.type(0), (value) =>
      site.type(0).kind === 'array'
        ? `${value}[:-:-1]`
        : when(`regexp_full_match(${value}, '[ -~]*')`, `reverse(${value})`, joined(`${characters(value)}[:-:-1]`)),
    ),
  ),
  simple('instr(text: string, part: string): int', 'Where a part first occurs, from 1, or 0.', duck('strpos')),
  simple(
    'locate|position(part: string, text: string, from: int = 1): int',
    'Where a part first occurs at or after a position, or 0.',
    locate,
  ),
  simple(
    'find_in_set(item: string, list: string): int',
    'The position of an item in a comma-separated list, or 0.',
    (item, list) => unlessNull([item, list], `coalesce(list_position(string_split(${list}, ','), ${item}), 0)`),
  ),
  test('contains', 'Whether the text holds a part.', 'contains'),
  test('startswith', 'Whether the text starts with a part.', 'starts_with'),
  test('endswith', 'Whether the text ends with a part.', 'ends_with'),
  simple(
    'split_part(text: string, separator: string, position: int): string',
    'One of the parts between separators, from 1, or from -1 at the end.',
    splitPart,
  ),
  simple(
    'substring_index(text: string, separator: string, count: int): string',
    'The text before the nth separator, or after it for a negative count.',
    substringIndex,
  ),
  simple('ascii(text: string): int', 'The code point of the first character.', duck('ascii')),
  simple('chr|char(code: bigint): string', 'The character with a code from 0 to 255.', (code) =>
    when(`${code} < 0`, "''", `chr(CAST(${code} % 256 AS INTEGER))`),
  ),
  typed('elt(position: int, ...values: string)', 'The value at a position, from 1.', (site) =>
    site.returns(STRING, (at, ...values) =>
      when(
        `${at} NOT BETWEEN 1 AND ${values.length}`,
        site.isLenient ? 'NULL' : raise('INVALID_ARRAY_INDEX', 'elt has no value at position {}.', at),
        `[${values.join(', ')}][${at}]`,
      ),
    ),
  ),
  simple(
    'levenshtein(left: string, right: string, limit?: int): int',
    'The number of edits between two strings, or -1 past a limit.',
    levenshtein,
  ),
  simple('soundex(text: string): string', 'A code that is the same for names that sound alike.', soundex),
  typed(
    "mask(str: string, upperChar: string = 'X', lowerChar: string = 'x', digitChar: string = 'n', otherChar: string = NULL)",
    'Hides letters and digits. NULL keeps a kind of character.',
    (site) => {
      if ([1, 2, 3, 4].some((index) => String(site.constant(index) ?? ' ').length !== 1))
        site.mismatch('each mask must be one character');
      return site.returns(STRING, mask);
    },
  ),
  simple('luhn_check(digits: string): boolean', 'Whether a card or account number has a valid check digit.', luhnCheck),
  simple(
    'quote(text: string): string',
    'The text as a SQL string literal.',
    (text) => `'''' || replace(${text}, '''', '\\''') || ''''`,
  ),
];
