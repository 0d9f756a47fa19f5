// What Spark's functions make of the matches of a regular expression, for one text at a time.
import { fail } from '../errors';
import { Matcher } from './matcher';
import { parseRegex, parseReplacement } from './parse';

const MAX_REMEMBERED = 1000;
const matchers = new Map<string, Matcher>();

function matcherOf(pattern: string): Matcher {
  const matcher = matchers.get(pattern) ?? new Matcher(parseRegex(pattern));
  if (matchers.size === MAX_REMEMBERED) matchers.clear();
  matchers.set(pattern, matcher);
  return matcher;
}

/** From 1, or 0 without a match. */
export function regexPosition(text: string, pattern: string): number {
  const match = matcherOf(pattern).matchesIn(text).next().value;
  return match ? [...text.slice(0, match.start)].length + 1 : 0;
}

/** That group of each match, up to `most` of them. */
export function regexGroups(text: string, pattern: string, group: number, most: number): string[] {
  const found: string[] = [];
  for (const { groups } of matcherOf(pattern).matchesIn(text)) {
    // Spark objects to a missing group only in a row that matches.
    if (!(group in groups))
      fail(
        'INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX',
        `The pattern has no group ${group}. Group 0 is the whole match.`,
      );
    if (found.push(groups[group] ?? '') === most) break;
  }
  return found;
}

export function regexReplaced(text: string, pattern: string, replacement: string): string {
  const matcher = matcherOf(pattern);
  let [replaced, from] = ['', 0];
  let parts: (string | number)[] | undefined;
  for (const { start, end, groups } of matcher.matchesIn(text)) {
    parts ??= parseReplacement(replacement, matcher.regex);
    replaced +=
      text.slice(from, start) + parts.map((part) => (typeof part === 'string' ? part : groups[part])).join('');
    from = end;
  }
  return replaced + text.slice(from);
}

export function regexSplit(text: string, pattern: string, limit: number): string[] {
  const parts: string[] = [];
  let from = 0;
  for (const { start, end } of matcherOf(pattern).matchesIn(text)) {
    // Spark gives no empty last part for the empty pattern, and Java no empty first part for an empty match.
    if (parts.length + 1 === limit || (pattern === '' && start === text.length)) break;
    if (end > 0) parts.push(text.slice(from, start));
    from = end;
  }
  return [...parts, text.slice(from)];
}
