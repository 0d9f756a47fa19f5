// Java's regular expressions in the syntax of RE2, which DuckDB runs. What RE2 cannot do is refused by name.
import { notSupportedYet } from '../../core/error';
import { fail } from '../errors';

export interface Regex {
  readonly source: string;
  /** The name of each capturing group, or undefined where it has none. */
  readonly groups: readonly (string | undefined)[];
  /** Whether it can match nothing, anywhere but at the very start. */
  readonly matchesEmpty: boolean;
  /** Whether it looks at where it is, with `^`, `$` or `\b`. */
  readonly isAnchored: boolean;
}

const MAX_REPEAT = 1000;
const LINE_ENDS = '\\n\\r\\x{85}\\x{2028}\\x{2029}';
/** The members of each class, without brackets. */
const CLASSES: Readonly<Record<string, string>> = {
  s: '\\t-\\r ',
  h: ' \\t\\x{A0}\\x{1680}\\x{180e}\\x{2000}-\\x{200a}\\x{202f}\\x{205f}\\x{3000}',
  v: `\\x0B\\f${LINE_ENDS}`,
};
const POSIX = 'Lower Upper ASCII Alpha Digit Alnum Punct Graph Print Blank Cntrl XDigit Space'.split(' ');
const PROPERTIES: Readonly<Record<string, string>> = {
  Alphabetic: 'L',
  Letter: 'L',
  Lowercase: 'Ll',
  Uppercase: 'Lu',
  Digit: 'Nd',
  Punctuation: 'P',
  Control: 'Cc',
  javaLowerCase: 'Ll',
  javaUpperCase: 'Lu',
};
const SCRIPTS =
  'Arabic Armenian Bengali Cyrillic Devanagari Georgian Greek Han Hangul Hebrew Hiragana Katakana Latin Tamil Thai'.split(
    ' ',
  );
const CATEGORY = /^(?:C[cfos]?|L[lmotu]?|M[cen]?|N[dlo]?|P[cdefios]?|S[ckmo]?|Z[lps]?)$/;
const ESCAPE =
  /\\(?:Q([^]*?)(?:\\E|$)|([pP])(?:\{(\w+)\}|(\w))|u([\da-fA-F]{4})|x([\da-fA-F]{2})|x\{([\da-fA-F]{1,6})\}|0([0-3]?[0-7]{1,2})|([^]))/uy;
const GROUP = /\((?:\?(?:(<?[=!])|(>)|<([A-Za-z][A-Za-z\d]*)>|([a-zA-Z]*(?:-[a-zA-Z]+)?)([:)])))?/y;
const QUANTIFIER = /(?:[*+?]|\{(\d+)(?:,(\d*))?\})([?+]?)/y;

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|-]/g, '\\$&');
}

/** Whether the open group, and its present alternative, can match the empty string. */
interface Level {
  anyAlternative: boolean;
  beforeLast: boolean;
  last: boolean;
}

class Translator {
  private at = 0;
  private dotMatchesAll = false;
  private isMultiline = false;
  private readonly groups: (string | undefined)[] = [];

  constructor(
    private readonly pattern: string,
    private readonly mayConsumeLineEnd: boolean,
  ) {}

  translate(): Regex {
    const levels: Level[] = [];
    let level: Level = { anyAlternative: false, beforeLast: true, last: true };
    let source = '';
    let canRepeat = false;
    let isAnchored = false;
    const add = (text: string, isEmpty: boolean): void => {
      level = { ...level, beforeLast: level.beforeLast && level.last, last: isEmpty };
      source += text;
      canRepeat = true;
    };
    const closed = (): boolean => level.anyAlternative || (level.beforeLast && level.last);
    while (this.at < this.pattern.length) {
      const quantifier = this.take(QUANTIFIER);
      const group = quantifier ? null : this.take(GROUP);
      if (quantifier) {
        const [text, least, most, mode] = quantifier;
        if (!canRepeat || (most && Number(most) < Number(least))) this.invalid(`"${text}" has nothing to repeat`);
        if (mode === '+') this.beyond('A possessive quantifier');
        if (Math.max(Number(least ?? 0), Number(most ?? 0)) > MAX_REPEAT) this.beyond(`A count above ${MAX_REPEAT}`);
        level.last ||= /^(?:[*?]|\{0+[,}])/.test(text);
        source += text;
        canRepeat = false;
      } else if (group) {
        source += this.openGroup(group);
        if (group[5] !== ')') levels.push(level);
        if (group[5] !== ')') level = { anyAlternative: false, beforeLast: true, last: true };
        canRepeat = false;
      } else if (this.take(/\)/y)) {
        const isEmpty = closed();
        level = levels.pop() ?? this.invalid('a bracket closes nothing');
        add(')', isEmpty);
      } else if (this.take(/\|/y)) {
        level = { anyAlternative: closed(), beforeLast: true, last: true };
        source += '|';
        canRepeat = false;
      } else {
        const isEmpty = /^(?:\$|\\[bBzZ])/.test(this.pattern.slice(this.at, this.at + 2));
        isAnchored ||= isEmpty || ['^', '\\A'].some((anchor) => this.pattern.startsWith(anchor, this.at));
        add(this.atom(), isEmpty);
      }
    }
    if (levels.length > 0) this.invalid('a bracket is never closed');
    return { source, groups: this.groups, matchesEmpty: closed(), isAnchored };
  }

  private openGroup([text, look, atomic, name, flags, ending]: RegExpExecArray): string {
    if (look) this.beyond(look.startsWith('<') ? 'Lookbehind' : 'Lookahead');
    if (atomic) this.beyond('An atomic group');
    if (ending === undefined) {
      this.groups.push(name);
      return '(';
    }
    if (/[^imsu-]/.test(flags ?? '')) this.beyond(`The flag in "${text}"`);
    const [enabled = ''] = (flags ?? '').split('-');
    this.dotMatchesAll ||= enabled.includes('s');
    this.isMultiline ||= enabled.includes('m');
    return text.replace('u', '').replace('(?)', '');
  }

  private atom(): string {
    if (this.pattern[this.at] === '\\') return this.escape(false);
    const [character = ''] = this.take(/[^]/uy) ?? [];
    if (character === '[') return `[${this.take(/\^/y) ? '^' : ''}${this.classMembers()}]`;
    if (character === '{') this.invalid('"{" starts no count');
    if (character === '.') return this.dotMatchesAll ? '.' : `[^${LINE_ENDS}]`;
    if (character === '$') return this.isMultiline ? '$' : this.textEnd();
    return character === '^' ? '^' : escapeRegex(character);
  }

  /** Java's `$` also matches before a last line break, which RE2 can do only by taking the break too. */
  private textEnd(): string {
    return this.mayConsumeLineEnd && this.at === this.pattern.length ? '(?:\\r?\\n?\\z)' : '\\z';
  }

  private classMembers(): string {
    let members = '';
    while (members === '' || !this.take(/\]/y)) {
      if (this.take(/&&|\[\^/y)) this.beyond('Intersecting or subtracting character classes');
      if (this.pattern[this.at] === '\\') members += this.escape(true);
      else if (this.take(/\[/y)) members += this.classMembers();
      else {
        const [text, from, to] = this.take(/([^])-([^\\\][])|[^]/uy) ?? this.invalid('"[" is never closed');
        if (from && to && (from.codePointAt(0) ?? 0) > (to.codePointAt(0) ?? 0))
          this.invalid(`the range ${text} runs backwards`);
        const followsClass = /(?:\\[dDwWS]|\\[pP]\{\w+\}|:\]|\\r |\\x\{(?:3000|2029)\})$/.test(members);
        members +=
          from && to
            ? `${escapeRegex(from)}-${escapeRegex(to)}`
            : text === '-' && !followsClass
              ? '-'
              : escapeRegex(text);
      }
    }
    return members;
  }

  private escape(inClass: boolean): string {
    const [, quoted, p, longName, shortName, unit, byte, point, octal, other = ''] =
      this.take(ESCAPE) ?? this.invalid('it ends in a backslash');
    if (quoted !== undefined) return escapeRegex(quoted);
    const hex = unit ?? byte ?? point ?? (octal && parseInt(octal, 8).toString(16));
    if (hex) return /^d[89a-f]..$/i.test(hex) ? this.beyond('Half of a surrogate pair') : `\\x{${hex}}`;
    if (p) return this.property(longName ?? shortName ?? '', p === 'P', inClass);
    const members = CLASSES[other.toLowerCase()];
    if (members) {
      const isNegated = other !== other.toLowerCase();
      if (inClass && isNegated) return other === 'S' ? '[:^space:]' : this.beyond(`\\${other} in a class`);
      return inClass ? members : `[${isNegated ? '^' : ''}${members}]`;
    }
    if (other === 'e') return '\\x1B';
    if (other === 'R' && !inClass) return `(?:\\r\\n|[${CLASSES.v}])`;
    if (other === 'Z' && !inClass) return this.textEnd();
    if ((inClass ? 'dDwWtnrfa' : 'dDwWtnrfabBAz').includes(other)) return `\\${other}`;
    if (/[1-9k]/.test(other)) this.beyond('A backreference');
    if (/[GXNc]/.test(other)) this.beyond(`\\${other}`);
    return /[A-Za-z0]/.test(other) ? this.invalid(`\\${other} means nothing`) : escapeRegex(other);
  }

  private property(name: string, isNegated: boolean, inClass: boolean): string {
    if (POSIX.includes(name)) {
      const members = `[:${isNegated ? '^' : ''}${name.toLowerCase()}:]`;
      return inClass ? members : `[${members}]`;
    }
    const bare = name.replace(/^Is/, '');
    const known =
      CATEGORY.test(bare) || SCRIPTS.includes(bare)
        ? bare
        : Object.hasOwn(PROPERTIES, bare)
          ? PROPERTIES[bare]
          : undefined;
    return `\\${isNegated ? 'P' : 'p'}{${known ?? this.beyond(`The property ${name}`)}}`;
  }

  private take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    const found = token.exec(this.pattern);
    if (found) this.at = token.lastIndex;
    return found;
  }

  private invalid(reason: string): never {
    return fail('INVALID_PARAMETER_VALUE.PATTERN', `"${this.pattern}" is not a regular expression: ${reason}.`);
  }

  private beyond(feature: string): never {
    throw notSupportedYet(`${feature} in the regular expression "${this.pattern}"`, {
      fix: 'Match the surrounding text too, and pick the part you want with a group.',
    });
  }
}

const MAX_PATTERN_LENGTH = 5000;

/** `mayConsumeLineEnd` is for callers that do not use the text of the whole match. */
export function translateRegex(pattern: string, mayConsumeLineEnd = false): Regex {
  if (pattern.length > MAX_PATTERN_LENGTH)
    fail('LIMIT_EXCEEDED', `A regular expression can have at most ${MAX_PATTERN_LENGTH} characters.`);
  return new Translator(pattern, mayConsumeLineEnd).translate();
}
