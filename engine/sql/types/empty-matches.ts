// Straight after a match, Java can match the empty string again, and RE2 cannot. These put the missing matches in.
// They hold for a pattern without anchors that can match nothing, and so matches at every position.
import { quoteText } from '../../core/duck-sql';
import { once, raise, when } from './sql-text';

/** Code points that Unicode keeps out of text. A match becomes OPEN, its replacement, MIDDLE, itself and CLOSE. */
const [OPEN, MIDDLE, CLOSE, GAP] = ['\uFDD0', '\uFDD1', '\uFDD2', '\uFDD3'];

function replaceAll(text: string, pattern: string, rewrite: string): string {
  return `regexp_replace(${text}, ${quoteText(pattern)}, ${quoteText(rewrite)}, 'g')`;
}

/** `rewrite` is in RE2's syntax. */
export function replaceEverywhere(sql: string, pattern: string, rewrite: string): string {
  const ofNothing = rewrite.replace(/\\([^])/g, (whole, next: string) => (next === '\\' ? whole : ''));
  return once(sql, (text) => {
    const marked = replaceAll(text, pattern, `${OPEN}${rewrite}${MIDDLE}\\0${CLOSE}`);
    const completed = replaceAll(marked, `${MIDDLE}[^${CLOSE}]+${CLOSE}([^${OPEN}]|$)`, `${ofNothing}\\1`);
    return when(
      `regexp_matches(${text}, '[${OPEN}-${GAP}]')`,
      raise('NOT_SUPPORTED_YET', 'Matching the empty string in text with U+FDD0 to U+FDD3 is not supported yet.'),
      replaceAll(completed, `${OPEN}|${MIDDLE}[^${CLOSE}]*${CLOSE}`, ''),
    );
  });
}

/** As in Java, an empty match at the very start makes no part. */
export function splitEverywhere(text: string, pattern: string): string {
  const first = when(`regexp_extract(${text}, ${quoteText(pattern)}) = ''`, '2', '1');
  return `string_split(${replaceEverywhere(text, pattern, GAP)}, '${GAP}')[(${first}):]`;
}
