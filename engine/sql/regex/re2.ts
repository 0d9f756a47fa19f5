// A regular expression in the syntax of RE2, which DuckDB runs, where that finds what Java does.
import { ASCII, type CharacterSet, LINE_ENDS, complement } from './character-sets';
import { type Anchor, type Regex, type RegexNode, lengthsOf } from './tree';

export interface Re2Form {
  readonly source: string;
  /** Finds the texts in which it may differ after all. Empty if there are none. */
  readonly unusualText: string;
  /** Whether the text before a match counts, as it does for `^`. */
  readonly looksBack: boolean;
}

/** Of counts inside one another, multiplied. */
const MAX_REPEAT = 1000;
/** Of ranges, with counts written out. RE2 refuses a pattern that is too large. */
const MAX_SIZE = 20_000;

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|-]/g, '\\$&');
}

function codeSource(code: number): string {
  return code >= 0x20 && code < 0x7f ? escapeRegex(String.fromCharCode(code)) : `\\x{${code.toString(16)}}`;
}

function onlyCodeOf([range, other]: CharacterSet): number | undefined {
  return range && !other && range[0] === range[1] ? range[0] : undefined;
}

function setSource(set: CharacterSet): string {
  const code = onlyCodeOf(set);
  if (code !== undefined) return codeSource(code);
  const members = (own: CharacterSet): string =>
    own.map(([first, last]) => codeSource(first) + (last > first ? `-${codeSource(last)}` : '')).join('');
  return set.length > 0 ? `[${members(set)}]` : `[^${members(complement(set))}]`;
}

const BEYOND_ASCII = setSource(complement(ASCII));
const ANCHORS: Partial<Record<Anchor['place'], Re2Form>> = {
  start: { source: '^', unusualText: '', looksBack: true },
  end: { source: '\\z', unusualText: '', looksBack: false },
  lastLineEnd: { source: '\\z', unusualText: `${setSource(LINE_ENDS)}\\z`, looksBack: false },
  wordEdge: { source: '\\b', unusualText: BEYOND_ASCII, looksBack: true },
  noWordEdge: { source: '\\B', unusualText: BEYOND_ASCII, looksBack: true },
};

export function re2FormOf({ root }: Regex): Re2Form | undefined {
  const anchors = new Set<Re2Form>();
  let [isPossible, size] = [true, 0];
  const sourceOf = (node: RegexNode, times: number): string => {
    switch (node.kind) {
      case 'character':
        size += node.set.length * times;
        return setSource(node.set);
      case 'sequence':
        return node.parts.map((part) => sourceOf(part, times)).join('');
      case 'choice':
        return `(?:${node.parts.map((part) => sourceOf(part, times)).join('|')})`;
      case 'group':
        return `(${sourceOf(node.body, times)})`;
      case 'repeat': {
        const { body, least, most, isLazy } = node;
        const within = times * Math.max(1, most === Infinity ? least : most);
        // The two leave a loop differently after a round that took nothing.
        if (within > MAX_REPEAT || (most > 1 && lengthsOf(body)[0] === 0)) isPossible = false;
        return `(?:${sourceOf(body, within)}){${least},${most === Infinity ? '' : most}}${isLazy ? '?' : ''}`;
      }
      default: {
        const anchor = node.kind === 'anchor' ? ANCHORS[node.place] : undefined;
        if (anchor) anchors.add(anchor);
        else isPossible = false;
        return anchor?.source ?? '';
      }
    }
  };
  const source = sourceOf(root, 1);
  if (!isPossible || size > MAX_SIZE) return undefined;
  const unusualText = [...anchors].flatMap((anchor) => anchor.unusualText || []).join('|');
  return { source, unusualText, looksBack: [...anchors].some((anchor) => anchor.looksBack) };
}

/** The one text that it matches, if there is no other. */
export function plainTextOf({ root }: Regex): string | undefined {
  if (root.kind !== 'sequence') return undefined;
  const codes = root.parts.map((part) => (part.kind === 'character' ? onlyCodeOf(part.set) : undefined));
  return codes.every((code) => code !== undefined) ? String.fromCodePoint(...codes) : undefined;
}

/** Straight after a match, Java can match the empty string again, and RE2 cannot. */
export function findsSameMatches({ root }: Regex): boolean {
  const [first] = root.kind === 'sequence' ? root.parts : [];
  return lengthsOf(root)[0] > 0 || (first?.kind === 'anchor' && first.place === 'start');
}
