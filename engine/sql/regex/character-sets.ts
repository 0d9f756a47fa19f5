// Sets of characters, as Java's regular expressions name them.

type Range = readonly [first: number, last: number];
/** Ranges of code points, in order, that do not touch. */
export type CharacterSet = readonly Range[];

const LAST_CODE_POINT = 0x10ffff;
const PLANE_SIZE = 0x10000;

export function union(...sets: CharacterSet[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().sort(([a], [b]) => a - b)) {
    const open = merged.at(-1);
    if (open && first <= open[1] + 1) open[1] = Math.max(open[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharacterSet): CharacterSet {
  const starts = [0, ...set.map(([, last]) => last + 1)];
  const gaps = starts.map((start, index): Range => [start, (set[index]?.[0] ?? LAST_CODE_POINT + 1) - 1]);
  return gaps.filter(([first, last]) => first <= last);
}

export function intersection(one: CharacterSet, other: CharacterSet): CharacterSet {
  return complement(union(complement(one), complement(other)));
}

export function contains(set: CharacterSet, code: number): boolean {
  let [low, high] = [0, set.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const range = set[middle] as Range;
    if (code < range[0]) high = middle;
    else if (code > range[1]) low = middle + 1;
    else return true;
  }
  return false;
}

export function codeOf(character: string): number {
  return character.codePointAt(0) as number;
}

/** Each part is one character, or the first and the last of a range. */
export function setOf(...parts: string[]): CharacterSet {
  return union(parts.map((part): Range => [codeOf(part), codeOf(part.slice(-1))]));
}

export const ANY_CHARACTER = complement([]);
export const ASCII = setOf('\0\x7f');
export const LINE_ENDS = setOf('\n', '\r', '\x85', '\u2028\u2029');

const scanned = new Map<string, CharacterSet>();

/** The members of a class in JavaScript's syntax, which knows Unicode's tables. */
export function unicodeSet(members: string): CharacterSet {
  const known = scanned.get(members);
  if (known) return known;
  const [run, ranges] = [new RegExp(`[${members}]+`, 'gu'), [] as Range[]];
  // Blocks keep the halves of surrogate pairs apart.
  for (let first = 0; first < LAST_CODE_POINT; first += 1024) {
    const block = String.fromCodePoint(...Array.from({ length: 1024 }, (_, offset) => first + offset));
    const width = first < PLANE_SIZE ? 1 : 2;
    for (const [found] of block.matchAll(run)) ranges.push([codeOf(found), codeOf(found) + found.length / width - 1]);
  }
  const set = union(ranges);
  scanned.set(members, set);
  return set;
}

/** The same for all the cases of a letter. Java folds only ASCII unless it is asked for more. */
export function folded(code: number, isUnicode: boolean): number {
  if (!isUnicode && code > 0x7f) return code;
  const single = (changed: string, otherwise: string): string => ([...changed].length === 1 ? changed : otherwise);
  const character = String.fromCodePoint(code);
  const upper = single(character.toUpperCase(), character);
  return codeOf(upper.toLowerCase());
}

let casedLetters: readonly Range[] | undefined;

export function inAnyCase(set: CharacterSet, isUnicode: boolean): CharacterSet {
  const withFolds = (letters: CharacterSet): Range[] =>
    letters
      .flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, offset) => first + offset))
      .map((code) => [code, folded(code, isUnicode)]);
  const letters = isUnicode ? (casedLetters ??= withFolds(unicodeSet('\\p{CWCM}'))) : withFolds(setOf('AZ', 'az'));
  const folds = new Set(letters.filter(([code]) => contains(set, code)).map(([, fold]) => fold));
  return union(
    set,
    letters.filter(([, fold]) => folds.has(fold)).map(([code]) => [code, code]),
  );
}

const UNICODE_WORD = '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}';

/** By `\d` or `\p{Digit}`: what it holds, and what it holds under the flag `U`. */
const NAMED_CLASSES = new Map<string, readonly [plain: CharacterSet, unicode?: string]>([
  ['d', [setOf('09'), '\\p{Nd}']],
  ['s', [setOf('\t\r', ' '), '\\p{White_Space}']],
  ['w', [setOf('09', 'AZ', 'az', '_'), UNICODE_WORD]],
  ['h', [setOf(' ', '\t', '\xa0', '\u1680', '\u180e', '\u2000\u200a', '\u202f', '\u205f', '\u3000')]],
  ['v', [union(LINE_ENDS, setOf('\v\f'))]],
  ['Lower', [setOf('az'), '\\p{Lowercase}']],
  ['Upper', [setOf('AZ'), '\\p{Uppercase}']],
  ['ASCII', [ASCII]],
  ['Alpha', [setOf('AZ', 'az'), '\\p{Alphabetic}']],
  ['Digit', [setOf('09'), '\\p{Nd}']],
  ['Alnum', [setOf('09', 'AZ', 'az'), '\\p{Alphabetic}\\p{Nd}']],
  ['Punct', [setOf('!/', ':@', '[`', '{~'), '\\p{P}']],
  ['Graph', [setOf('!~'), '^\\p{Z}\\p{Cc}\\p{Cs}\\p{Cn}']],
  ['Print', [setOf(' ~'), '^\\p{Zl}\\p{Zp}\\p{Cc}\\p{Cs}\\p{Cn}']],
  ['Blank', [setOf(' ', '\t'), '\\p{Zs}\\t']],
  ['Cntrl', [setOf('\0\x1f', '\x7f'), '\\p{Cc}']],
  ['XDigit', [setOf('09', 'AF', 'af'), '\\p{Nd}\\p{Hex_Digit}']],
  ['Space', [setOf('\t\r', ' '), '\\p{White_Space}']],
]);

export function namedClass(name: string, isUnicode: boolean): CharacterSet | undefined {
  const [plain, unicode] = NAMED_CLASSES.get(name) ?? [];
  return isUnicode && unicode ? unicodeSet(unicode) : plain;
}

/** Those whose name, without `Is` or `java` and in lower case, is not Unicode's. */
const JAVA_PROPERTIES = new Map([
  ['digit', '\\p{Nd}'],
  ['control', '\\p{Cc}'],
  ['punctuation', '\\p{P}'],
  ['titlecase', '\\p{Lt}'],
  ['letterordigit', '\\p{L}\\p{Nd}'],
  ['word', UNICODE_WORD],
]);

/** A category, a script or a property such as `IsAlphabetic`. */
export function unicodeProperty(name: string): CharacterSet | undefined {
  const [, prefix, bare = ''] = /^(Is|java(?!Whitespace)|(?:sc|script|gc|general_category)=)?(\w+)$/.exec(name) ?? [];
  if (!prefix && bare.length > 2) return undefined;
  const own = JAVA_PROPERTIES.get(bare.toLowerCase());
  if (own) return unicodeSet(own);
  const titled = bare.toLowerCase().replace(/(?<=^|_)./g, (letter) => letter.toUpperCase());
  for (const spelling of [bare, titled, `Script=${titled}`]) {
    try {
      return unicodeSet(`\\p{${spelling}}`);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}
