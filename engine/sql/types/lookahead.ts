// RE2 has no lookahead. One that ends a pattern, as in \d(?=\d{4}), is had by trying the pattern at each position.
import { StudioError } from '../../core/error';
import { quoteText } from '../../core/duck-sql';
import { type Regex, translateRegex } from './java-regex';
import { lambda, mapList, once, raise, unlessNull, when } from './sql-text';

/** The work grows with the square of the length. */
const MAX_TEXT_LENGTH = 10_000;

export interface LookingAhead {
  readonly taken: Regex;
  readonly ahead: Regex;
}

/** The two parts of `taken(?=ahead)`, if `taken` is never empty and means the same by itself, wherever it starts. */
export function splitLookahead(pattern: string): LookingAhead | undefined {
  const at = pattern.indexOf('(?=');
  const before = pattern.slice(0, at);
  if (at < 1 || !pattern.endsWith(')') || /\||\\Q|\(\?[a-z-]/i.test(before)) return undefined;
  try {
    const [taken, ahead] = [translateRegex(before), translateRegex(pattern.slice(at + 3, -1), true)];
    return taken.matchesEmpty || taken.isAnchored ? undefined : { taken, ahead };
  } catch (error) {
    if (error instanceof StudioError) return undefined;
    throw error;
  }
}

/** `rewrite` is in RE2's syntax, with groups up to 8. */
export function replaceLookingAhead(sql: string, { taken, ahead }: LookingAhead, rewrite: string): string {
  const pattern = quoteText(`^(${taken.source})(?:${ahead.source})(?s:.*)`);
  const shifted = rewrite.replace(/\\([^])/g, (whole, next: string) =>
    next === '\\' ? whole : `\\${Number(next) + 1}`,
  );
  return once(sql, (text) => {
    const steps = mapList(`range(1, length(${text}) + 1)`, (at) =>
      once(`substring(${text}, ${at})`, (rest) =>
        once(`length(regexp_extract(${rest}, ${pattern}, 1))`, (size) => {
          const piece = when(
            `${size} = 0`,
            `left(${rest}, 1)`,
            `regexp_replace(${rest}, ${pattern}, ${quoteText(shifted)})`,
          );
          return `{first: ${at}, next: ${at} + greatest(${size}, 1), piece: ${piece}}`;
        }),
      ),
    );
    const join = lambda((done, step) =>
      when(
        `${step}.first < ${done}.next`,
        done,
        `{first: ${done}.first, next: ${step}.next, piece: ${done}.piece || ${step}.piece}`,
      ),
    );
    const tooLong = raise('LIMIT_EXCEEDED', `Lookahead takes text of at most ${MAX_TEXT_LENGTH} characters.`);
    return when(
      `${text} = ''`,
      "''",
      `length(${text}) > ${MAX_TEXT_LENGTH}`,
      tooLong,
      unlessNull([text], `list_reduce(${steps}, ${join}).piece`),
    );
  });
}
