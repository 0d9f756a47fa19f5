// Reads a regular expression in Java's syntax, which is Spark's.
import { fail, unsupported } from '../errors';
import {
  ANY_CHARACTER,
  type CharacterSet,
  LINE_ENDS,
  codeOf,
  complement,
  inAnyCase,
  intersection,
  namedClass,
  setOf,
  unicodeProperty,
  union,
} from './character-sets';
import type { Place, Regex, RegexNode } from './tree';

const MAX_PATTERN_LENGTH = 5000;
const MAX_DEPTH = 100;
const GROUP_START = /\((?:\?(?:(<?)([=!])|(>)|<([A-Za-z][A-Za-z\d]*)>|([idmsuxU]*)(?:-([idmsuxU]*))?([:)])))?/y;
const QUANTIFIER = /([*+?])|\{(\d+)(,(\d*))?\}/y;
const NUMBERED_CHARACTER =
  /\\(?:u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})|u([\da-f]{4})|x([\da-f]{2})|x\{0*((?:10|[\da-f])?[\da-f]{1,4})\}|0([0-3][0-7]{2}|[0-7]{1,2}))/iy;
const CONTROLS: Readonly<Record<string, string>> = { a: '\x07', e: '\x1b', f: '\f', n: '\n', r: '\r', t: '\t' };
const PLACES: Readonly<Record<string, Place>> = {
  A: 'start',
  z: 'end',
  Z: 'lastLineEnd',
  G: 'lastMatchEnd',
  b: 'wordEdge',
  B: 'noWordEdge',
};

const character = (set: CharacterSet): RegexNode => ({ kind: 'character', set });

const LINE_BREAK: RegexNode = {
  kind: 'choice',
  parts: [
    { kind: 'sequence', parts: [character(setOf('\r')), character(setOf('\n'))] },
    character(union(LINE_ENDS, setOf('\v\f'))),
  ],
};

/** Each character between `\Q` and `\E` becomes an escape of its own. */
function withoutQuoting(pattern: string): string {
  return pattern.replace(/\\(?:Q([^]*?)(?:\\E|$)|[^])/g, (escape, quoted?: string) =>
    quoted === undefined ? escape : [...quoted].map((one) => `\\x{${codeOf(one).toString(16)}}`).join(''),
  );
}

class Parser {
  private readonly text: string;
  private at = 0;
  private flags = '';
  private readonly groups: (string | undefined)[] = [];

  constructor(private readonly pattern: string) {
    this.text = withoutQuoting(pattern);
  }

  parse(): Regex {
    const root = this.choice(0);
    if (this.at < this.text.length) this.invalid('a bracket closes nothing');
    return { root, groups: this.groups };
  }

  private choice(depth: number): RegexNode {
    const parts = [];
    do {
      const own = [];
      while (!this.take(/(?=[|)]|$)/y)) own.push(this.repeated(this.atom(depth)));
      parts.push({ kind: 'sequence', parts: own } as const);
    } while (this.take(/\|/y));
    return parts.length === 1 ? (parts[0] as RegexNode) : { kind: 'choice', parts };
  }

  private repeated(body: RegexNode): RegexNode {
    const [text, sign, from, comma, to] = this.take(QUANTIFIER) ?? [];
    if (text === undefined) return body;
    const least = sign ? Number(sign === '+') : Number(from);
    const most = sign === '?' ? 1 : sign || to === '' ? Infinity : Number(comma ? to : from);
    if (most < least) this.invalid(`the count ${text} runs backwards`);
    const mode = this.take(/[?+]/y)?.[0];
    const repeat = { kind: 'repeat', body, least, most, isLazy: mode === '?' } as const;
    return mode === '+' ? { kind: 'atomic', body: repeat } : repeat;
  }

  private atom(depth: number): RegexNode {
    const opening = this.take(GROUP_START);
    if (opening) return this.group(opening, this.deeper(depth));
    if (this.take(/\[/y)) return character(this.characterClass(this.deeper(depth)));
    if (this.take(/\./y))
      return character(this.has('s') ? ANY_CHARACTER : complement(this.has('d') ? setOf('\n') : LINE_ENDS));
    if (this.take(/\^/y)) return this.anchor(this.has('m') ? 'lineStart' : 'start');
    if (this.take(/\$/y)) return this.anchor(this.has('m') ? 'lineEnd' : 'lastLineEnd');
    if (this.take(/\\R/y)) return LINE_BREAK;
    if (this.take(/\\(?:X|b\{g\})/y)) unsupported(`Matching whole graphemes in "${this.pattern}"`);
    const place = PLACES[this.take(/\\([AzZGbB])/y)?.[1] ?? ''];
    if (place) return this.anchor(place);
    const reference = this.take(/\\(?:([1-9])|k<(\w+)>)/y);
    if (reference) return this.backreference(reference);
    // Java lets a count repeat nothing.
    if (this.take(/(?=\{\d+(?:,\d*)?\})/y)) return { kind: 'sequence', parts: [] };
    const [dangling] = this.take(/[*+?{]/y) ?? [];
    if (dangling) this.invalid(`"${dangling}" has nothing to repeat. Write \\\\${dangling} for the sign itself`);
    return character(this.namedSet() ?? this.cased(this.single()));
  }

  private group([, behind, look, atomic, name, on, off = '', ending]: RegExpExecArray, depth: number): RegexNode {
    const outerFlags = this.flags;
    this.flags = [...this.flags, ...(on ?? '')].filter((flag) => !off.includes(flag)).join('');
    if (ending === ')') return { kind: 'sequence', parts: [] };
    if (name && this.groups.includes(name)) this.invalid(`two groups are named ${name}`);
    const group = look || atomic || ending ? undefined : this.groups.push(name);
    const body = this.choice(depth);
    if (!this.take(/\)/y)) this.invalid('a bracket is never closed');
    this.flags = outerFlags;
    if (look) return { kind: 'look', body, isBehind: behind === '<', isNegated: look === '!' };
    if (atomic) return { kind: 'atomic', body };
    return group === undefined ? body : { kind: 'group', body, group };
  }

  private anchor(place: Place): RegexNode {
    return { kind: 'anchor', place, hasUnixLines: this.has('d'), hasUnicodeClasses: this.has('U') };
  }

  private backreference([, digit, name]: RegExpExecArray): RegexNode {
    let group = name === undefined ? Number(digit) : this.groups.indexOf(name) + 1;
    if (group === 0) this.invalid(`no group before it is named ${name}`);
    // A further digit belongs to the number only if there is such a group.
    const longer = (): number => group * 10 + parseInt(this.text.charAt(this.at), 10);
    for (; digit && longer() <= this.groups.length; this.at++) group = longer();
    return { kind: 'backreference', group, ignoresCase: this.has('i'), hasUnicodeCase: this.has('uU') };
  }

  private characterClass(depth: number): CharacterSet {
    const isNegated = this.take(/\^/y) !== null;
    const operands: CharacterSet[][] = [[]];
    // A "]" that comes first is a member.
    for (let isFirst = true; isFirst || !this.take(/\]/y); isFirst = false) {
      if (this.take(/$/y)) this.invalid('"[" is never closed');
      if (this.take(/&&/y)) operands.push([]);
      else operands.at(-1)?.push(this.take(/\[/y) ? this.characterClass(this.deeper(depth)) : this.classMember());
    }
    const sets = operands.filter((members) => members.length > 0).map((members) => union(...members));
    const set = sets.reduce(intersection, ANY_CHARACTER);
    return isNegated ? complement(set) : set;
  }

  private classMember(): CharacterSet {
    const named = this.namedSet();
    if (named) return named;
    const first = this.single();
    const last = this.take(/-(?=[^[\]])/y) ? this.single() : first;
    if (last < first) this.invalid(`the range ${String.fromCodePoint(first, codeOf('-'), last)} runs backwards`);
    return this.cased(first, last);
  }

  /** Such as `\d` or `\p{L}`. */
  private namedSet(): CharacterSet | undefined {
    const [, letter, p, long, short] = this.take(/\\(?:([dswhvDSWHV])|([pP])(?:\{([^}]+)\}|(\w)))/y) ?? [];
    const sign = letter ?? p;
    if (sign === undefined) return undefined;
    const name = long ?? short ?? sign.toLowerCase();
    const set =
      (!p || name.length > 1 ? namedClass(name, this.has('U')) : undefined) ??
      unicodeProperty(name) ??
      unsupported(`The property ${name} in the regular expression "${this.pattern}"`);
    const isOfCase = this.has('i') && /^(?:Is|java)?(?:L[lut]|(?:lower|upper|title)(?:case)?)$/i.test(name);
    const cased = isOfCase ? inAnyCase(set, this.has('U') || !['Lower', 'Upper'].includes(name)) : set;
    return sign === sign.toLowerCase() ? cased : complement(cased);
  }

  /** The code point of one character, however it is written. */
  private single(): number {
    const [, high, low = '', unit, byte, point, octal] = this.take(/(?=\\[ux0])/y)
      ? (this.take(NUMBERED_CHARACTER) ?? this.invalid('an escape lacks its digits'))
      : [];
    if (high) return codeOf(String.fromCharCode(parseInt(high, 16), parseInt(low, 16)));
    if (octal) return parseInt(octal, 8);
    const hex = unit ?? byte ?? point;
    if (hex) return parseInt(hex, 16);
    const [, control, escaped, plain = ''] =
      this.take(/\\c([^])|\\([^])|([^\\])/uy) ?? this.invalid('it ends in a backslash');
    if (control) return codeOf(control) ^ 64;
    if (escaped === undefined) return codeOf(plain);
    if (escaped === 'N') unsupported(`A character's name in the regular expression "${this.pattern}"`);
    return codeOf(
      CONTROLS[escaped] ?? (/[A-Za-z\d]/.test(escaped) ? this.invalid(`\\${escaped} means nothing`) : escaped),
    );
  }

  private cased(first: number, last = first): CharacterSet {
    return this.has('i') ? inAnyCase([[first, last]], this.has('uU')) : [[first, last]];
  }

  private has(anyOfFlags: string): boolean {
    return [...anyOfFlags].some((flag) => this.flags.includes(flag));
  }

  private deeper(depth: number): number {
    if (depth === MAX_DEPTH) fail('LIMIT_EXCEEDED', `A regular expression can nest at most ${MAX_DEPTH} brackets.`);
    return depth + 1;
  }

  private take(token: RegExp): RegExpExecArray | null {
    if (this.has('x')) this.next(/(?:[\t-\r ]|#.*)*/y);
    return this.next(token);
  }

  private next(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    const found = token.exec(this.text);
    if (found) this.at = token.lastIndex;
    return found;
  }

  private invalid(reason: string): never {
    return fail('INVALID_PARAMETER_VALUE.PATTERN', `"${this.pattern}" is not a regular expression: ${reason}.`);
  }
}

export function parseRegex(pattern: string): Regex {
  if (pattern.length > MAX_PATTERN_LENGTH)
    fail('LIMIT_EXCEEDED', `A regular expression can have at most ${MAX_PATTERN_LENGTH} characters.`);
  return new Parser(pattern).parse();
}

/** The parts of a replacement: text, and the numbers of groups. */
export function parseReplacement(replacement: string, { groups }: Regex): (string | number)[] {
  const pieces = replacement.matchAll(/\\([^]?)|\$(?:(\d+)|\{(\w+)\})?|[^\\$]+/g);
  return [...pieces].flatMap(([piece, escaped, digits = '', name]): (string | number)[] => {
    if (escaped || !/^[\\$]/.test(piece)) return [escaped ?? piece];
    if (name && groups.includes(name)) return [groups.indexOf(name) + 1];
    // The number is the longest that names a group.
    for (let end = digits.length; end > 0; end--)
      if (Number(digits.slice(0, end)) <= groups.length) return [Number(digits.slice(0, end)), digits.slice(end)];
    return fail(
      'INVALID_REGEXP_REPLACE',
      escaped === undefined
        ? `The replacement '${replacement}' names a group that the pattern lacks. Write \\\\$ for a dollar sign.`
        : `The replacement '${replacement}' ends in a backslash. Write it twice.`,
    );
  });
}
