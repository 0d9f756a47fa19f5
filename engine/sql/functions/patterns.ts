// LIKE and regular expressions.
import { BOOLEAN, INT, STRING, arrayOf, mapOf } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { fail, unsupported } from '../errors';
import { type Expression, isConstant } from '../plan/expression';
import { replaceEverywhere, splitEverywhere } from '../types/empty-matches';
import { type Regex, translateRegex } from '../types/java-regex';
import { literal } from '../types/literal';
import { replaceLookingAhead, splitLookahead } from '../types/lookahead';
import { fill, mapList, once, raise, unlessNull, when, orElse } from '../types/sql-text';
import { joinList } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, type Labeller, typed, upperCased } from './declare';
import { checkedMap } from './maps';

const MAX_GROUP = 9;

/** The translation of a constant pattern. One that differs by row goes to RE2 as it is. */
function regexAt(site: CallSite, index: number, mayConsumeLineEnd = false): Regex | undefined {
  const pattern = isConstant(site.arg(index)) ? site.constant(index) : null;
  return pattern === null ? undefined : translateRegex(String(pattern), mayConsumeLineEnd);
}

function patternSql(regex: Regex | undefined, written: string): string {
  if (regex) return quoteText(regex.source);
  const refusal = (pattern: string): string =>
    raise('NOT_SUPPORTED_YET', 'The regular expression "{}" is invalid, or not supported yet.', pattern);
  return once(written, (pattern) =>
    when(`try(regexp_matches('', ${pattern})) IS NOT NULL`, pattern, unlessNull([pattern], refusal(pattern))),
  );
}

function like(site: CallSite): Expression {
  const escape = site.args.length > 2 ? String(site.constant(2)) : '\\';
  if ([...escape].length !== 1) fail('INVALID_ESCAPE_CHAR', 'ESCAPE needs exactly one character.');
  const pattern = site.arg(1);
  const written = pattern.kind === 'literal' ? String(pattern.value) : undefined;
  for (const rest = [...(written ?? '')]; rest.length > 0;) {
    if (rest.shift() === escape && !['_', '%', escape].includes(rest.shift() ?? '')) {
      fail(
        'INVALID_FORMAT.ESC_IN_THE_MIDDLE',
        `In the pattern '${written}', ${escape} can stand only before _, % or itself.`,
      );
    }
  }
  const operator = site.name.endsWith('ilike') ? 'ILIKE' : 'LIKE';
  const clause = written?.includes(escape) === false ? '' : ` ESCAPE ${quoteText(escape)}`;
  return site.returns(BOOLEAN, (text, shape) => `${text} ${operator} ${shape}${clause}`, site.args.slice(0, 2));
}

const likeLabel: Labeller = ([text, pattern, escape], site) =>
  site.name.endsWith('ilike')
    ? `ilike(${text}, ${pattern})`
    : `${text} LIKE ${pattern}${escape && escape !== '\\' ? ` ESCAPE '${escape}'` : ''}`;

function extract(site: CallSite): Expression {
  const isAll = site.name.endsWith('all');
  const type = isAll ? arrayOf(STRING) : STRING;
  const index = site.constantText(2, 'A group number');
  if (index === null) return literal(null, type);
  const group = Number(index);
  const regex = regexAt(site, 1, group > 0 && !isAll);
  return site.returns(
    type,
    (text, written) => {
      const pattern = patternSql(regex, written);
      const refusal = raise(
        'INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX',
        `The pattern has no group ${group}. Group 0 is the whole match.`,
      );
      const everyMatch = regex
        ? `regexp_extract_all(${text}, ${pattern}, ${group})`
        : once(`[${text}, ${pattern}]`, (pair) =>
            orElse(`try(regexp_extract_all(${pair}[1], ${pair}[2], ${group}))`, [`${pair}[1]`, `${pair}[2]`], refusal),
          );
      // Spark objects to a missing group only in a row that matches.
      if (group < 0 || (regex && group > regex.groups.length)) {
        return when(`regexp_matches(${text}, ${pattern})`, refusal, unlessNull([text], isAll ? '[]' : "''"));
      }
      if (isAll) return mapList(everyMatch, (found) => `coalesce(${found}, '')`);
      if (group <= MAX_GROUP) return `regexp_extract(${text}, ${pattern}, ${group})`;
      return unlessNull([text], `coalesce(${everyMatch}[1], '')`);
    },
    site.args.slice(0, 2),
  );
}

function rewriteOf(replacement: string, regex: Regex | undefined): string {
  return replacement.replace(
    /\\([^]?)|\$(?:(\d)|\{(\w+)\})?/g,
    (_, escaped?: string, digit?: string, name?: string) => {
      if (escaped) return escaped === '\\' ? '\\\\' : escaped;
      const group = name === undefined ? Number(digit) : (regex?.groups.indexOf(name) ?? -1) + 1 || NaN;
      if (Number.isNaN(group) || (regex && group > regex.groups.length)) {
        fail(
          'INVALID_REGEXP_REPLACE',
          `The replacement '${replacement}' names a group that the pattern lacks. Write \\\\$ for a dollar sign.`,
        );
      }
      if (group > MAX_GROUP || (regex && regex.groups.length > MAX_GROUP && /\$\d\d/.test(replacement)))
        unsupported(`A replacement that uses a group past ${MAX_GROUP}`);
      return `\\${group}`;
    },
  );
}

function replace(site: CallSite): Expression {
  const isPlain = isConstant(site.arg(1)) && isConstant(site.arg(2)) && Number(site.constant(3)) === 1;
  const parts = isPlain && site.constant(2) !== null ? splitLookahead(String(site.constant(1))) : undefined;
  if (parts && parts.taken.groups.length + parts.ahead.groups.length < MAX_GROUP) {
    const groups = [...parts.taken.groups, ...parts.ahead.groups];
    const target = rewriteOf(String(site.constant(2)), { ...parts.taken, groups });
    return site.returns(STRING, (text) => replaceLookingAhead(text, parts, target), [site.arg(0)]);
  }
  const regex = regexAt(site, 1);
  const replacement = isConstant(site.arg(2)) ? site.constant(2) : null;
  const rewrite = replacement === null ? undefined : rewriteOf(String(replacement), regex);
  const position = Number(site.constant(3));
  if (position < 1) fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'regexp_replace counts positions from 1.');
  // Straight after a match, Java can match the empty string again, and RE2 cannot.
  const isEverywhere = regex?.matchesEmpty && !regex.isAnchored && rewrite !== undefined;
  if (
    !isEverywhere &&
    regex?.matchesEmpty &&
    /[*+?}]/.test(regex.source.replace(/\\[px]\{\w+\}|\\./g, '')) &&
    rewrite?.replace(/\\\d/g, '') !== ''
  ) {
    unsupported('Replacing this pattern, which can match the empty string (write + for *),');
  }
  return site.returns(
    STRING,
    (text, pattern, written) => {
      const target =
        rewrite === undefined ? `regexp_replace(${written}, '\\$(\\d)', '\\\\\\1', 'g')` : quoteText(rewrite);
      const replaced = (part: string): string =>
        isEverywhere
          ? replaceEverywhere(part, regex.source, rewrite)
          : `regexp_replace(${part}, ${patternSql(regex, pattern)}, ${target}, 'g')`;
      return position === 1
        ? replaced(text)
        : `left(${text}, ${position - 1}) || ${replaced(`substring(${text}, ${position})`)}`;
    },
    site.args.slice(0, 3),
  );
}

function splitSql(text: string, regex: Regex | undefined, written: string, limit: number): string {
  if (regex?.source === '') {
    const characters = `string_split(${text}, '')`;
    return limit > 0
      ? when(
          `length(${text}) > ${limit}`,
          `${characters}[1:${limit - 1}] || [substring(${text}, ${limit})]`,
          characters,
        )
      : characters;
  }
  if (regex?.matchesEmpty && !regex.isAnchored && limit <= 0) return splitEverywhere(text, regex.source);
  if (regex?.matchesEmpty)
    unsupported('Splitting at a pattern that can match the empty string (escape | as \\\\|, and write + for *)');
  const pattern = patternSql(regex, written);
  const isPlain = regex && /^(?:[^\\^$.*+?()[\]{}|]|\\\W)+$/.test(regex.source);
  const parts = isPlain
    ? `string_split(${text}, ${quoteText(regex.source.replace(/\\(.)/g, '$1'))})`
    : unlessNull(regex ? [] : [written], `string_split_regex(${text}, ${pattern})`);
  if (limit <= 0) return parts;
  return once(parts, (list) => {
    const head = `${list}[1:${limit - 1}]`;
    const used = `length(${fill([`(${head} || regexp_extract_all(${text}, ${pattern})[1:${limit - 1}])`], (pieces) => joinList(pieces, "''"))})`;
    return when(`len(${list}) > ${limit}`, `${head} || [substring(${text}, ${used} + 1)]`, list);
  });
}

function split(site: CallSite): Expression {
  const limit = site.constantText(2, 'A limit');
  const regex = regexAt(site, 1);
  const sql = (text: string, pattern: string): string => splitSql(text, regex, pattern, Number(limit));
  return limit === null
    ? literal(null, arrayOf(STRING))
    : site.returns(arrayOf(STRING, false), sql, site.args.slice(0, 2));
}

function textToMap(site: CallSite): Expression {
  const [between, within] = [regexAt(site, 1), regexAt(site, 2)];
  return site.returns(mapOf(STRING, STRING), (text, first, second) =>
    checkedMap(
      mapList(splitSql(text, between, first, -1), (entry) =>
        once(splitSql(entry, within, second, 2), (pair) => `{key: ${pair}[1], value: ${pair}[2]}`),
      ),
    ),
  );
}

function search(
  signature: string,
  help: string,
  type: Expression['type'],
  sql: (text: string, pattern: string) => string,
  label?: Labeller,
): FunctionDeclaration {
  return typed(
    signature,
    help,
    (site) => {
      const regex = regexAt(site, 1, type === BOOLEAN);
      return site.returns(type, (text, pattern) => sql(text, patternSql(regex, pattern)));
    },
    label,
  );
}

export const patternFunctions: FunctionDeclaration[] = [
  typed(
    'like(text: string, pattern: string, escape?: string)',
    'Whether the text fits a pattern, in which % is any text and _ any character.',
    like,
    likeLabel,
  ),
  typed('ilike(text: string, pattern: string, escape?: string)', 'LIKE, ignoring case.', like, likeLabel),
  search(
    'rlike|regexp|regexp_like(text: string, pattern: string)',
    'Whether a regular expression matches anywhere in the text.',
    BOOLEAN,
    (text, pattern) => `regexp_matches(${text}, ${pattern})`,
    upperCased,
  ),
  search(
    'regexp_count(text: string, pattern: string)',
    'How often a regular expression matches.',
    INT,
    (text, pattern) => `len(regexp_extract_all(${text}, ${pattern}))`,
  ),
  search(
    'regexp_substr(text: string, pattern: string)',
    'The first match of a regular expression, or NULL.',
    STRING,
    (text, pattern) => `nullif(regexp_extract(${text}, ${pattern}), '')`,
  ),
  search(
    'regexp_instr(text: string, pattern: string, group: int = 0)',
    'Where a regular expression first matches, from 1, or 0.',
    INT,
    (text, pattern) =>
      when(
        `regexp_matches(${text}, ${pattern})`,
        `length(regexp_extract(${text}, '^((?s:.*?))(?:' || ${pattern} || ')', 1)) + 1`,
        unlessNull([text, pattern], '0'),
      ),
  ),
  typed(
    'regexp_extract(text: string, pattern: string, group: int = 1)',
    'A group of the first match, or an empty string.',
    extract,
  ),
  typed('regexp_extract_all(text: string, pattern: string, group: int = 1)', 'A group of every match.', extract),
  typed(
    'regexp_replace(text: string, pattern: string, replacement: string, position: int = 1)',
    'Replaces every match. $1 in the replacement is the first group.',
    replace,
  ),
  typed(
    'split(text: string, pattern: string, limit: int = -1)',
    'The parts between the matches of a regular expression.',
    split,
  ),
  typed(
    "str_to_map(text: string, between: string = ',', within: string = ':')",
    'A map from text such as a:1,b:2.',
    textToMap,
  ),
];
