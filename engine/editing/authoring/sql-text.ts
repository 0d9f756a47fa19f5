// Spark SQL as text: how names and values are spelled, and which columns an expression mentions. The page runs this too.
import { sparkName } from '../../core/ddl';

function words(text: string): Set<string> {
  return new Set(text.trim().split(/\s+/));
}

const OPERATOR_WORDS = words('and or not is null true false like in');
/** Bare, each would be read as something other than a column. */
const RESERVED = words(`${[...OPERATOR_WORDS].join(' ')}
  all anti as between by case cross current_date current_timestamp current_user distinct else end except exists from full
  group having inner intersect interval join lateral left limit minus natural on order outer qualify right select semi
  session_user stream table then union user using values watermark when where window with`);
/** They give the same value each time, and take nothing but values, so a call can be moved or repeated. */
const PLAIN_FUNCTIONS = words(`abs coalesce concat concat_ws contains date_trunc endswith hour length lower month nullif
  round size startswith timestamp_millis timestamp_seconds to_date to_timestamp trim try_divide upper year`);

/** Matches what `columnName` writes. */
export const NAME_PATTERN = '`(?:[^`]|``)*`|[A-Za-z_]\\w*';
/** Matches what `sparkText` writes. */
export const TEXT_PATTERN = "'(?:[^'\\\\]|\\\\.)*'";
export const NUMBER_PATTERN = '[-+]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][-+]?\\d+)?';
const TOKEN = new RegExp(`${TEXT_PATTERN}|${NAME_PATTERN}|\\d+(?:\\.\\d+)?|--|/\\*|->|\\s+|.`, 'gs');

export function columnName(name: string): string {
  return RESERVED.has(name.toLowerCase()) ? `\`${name}\`` : sparkName(name);
}

/** The column that a token names, if it names one. */
export function nameOfToken(token: string): string | undefined {
  if (/^`.*`$/s.test(token)) return token.slice(1, -1).replaceAll('``', '`');
  return /^[A-Za-z_]\w*$/.test(token) && !RESERVED.has(token.toLowerCase()) ? token : undefined;
}

/** Every word that could be a name, in lower case. */
export function wordsIn(sql: string): Set<string> {
  const quoted = Array.from(sql.matchAll(/`((?:[^`]|``)*)`/g), ([, name = '']) => name.replaceAll('``', '`'));
  return new Set([...quoted, ...(sql.match(/\w+/g) ?? [])].map((word) => word.toLowerCase()));
}

/**
 * A plain expression with each column replaced by what `sqlOf` gives. Undefined when a column is unknown, or when the
 * expression holds anything but columns, literals, operators and plain functions, where a word might not be a column.
 */
export function withColumns(expression: string, sqlOf: (name: string) => string | undefined): string | undefined {
  const tokens = expression.match(TOKEN) ?? [];
  let followsValue = false;
  const rewritten = tokens.map((token, index): string | undefined => {
    if (/^\s/.test(token)) return token;
    const name = nameOfToken(token);
    const isValue = name !== undefined || /^(\d|'.)/s.test(token);
    const isAdjacent = isValue && followsValue;
    followsValue = isValue || token === ')';
    if (isAdjacent) return undefined;
    if (name === undefined)
      return isValue || /^[-+*/%<>=!|(),]$/.test(token) || OPERATOR_WORDS.has(token.toLowerCase()) ? token : undefined;
    if (tokens[index + 1] !== '(') return sqlOf(name);
    return PLAIN_FUNCTIONS.has(name.toLowerCase()) ? token : undefined;
  });
  return rewritten.includes(undefined) ? undefined : rewritten.join('');
}

/** Text that other SQL can follow, although it may end in a comment. */
export function closed(sql: string): string {
  return /--[^\n]*$/.test(sql.replace(new RegExp(TEXT_PATTERN, 'g'), (text) => (text.includes('\n') ? text : '')))
    ? `${sql}\n`
    : sql;
}
