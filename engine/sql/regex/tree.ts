// A regular expression after it was read. Its flags are already applied.
import type { CharacterSet } from './character-sets';

export type Place =
  | 'start'
  | 'end'
  | 'lastMatchEnd'
  | 'lineStart'
  | 'lineEnd'
  /** At the end, or before a line end that ends the text. */
  | 'lastLineEnd'
  | 'wordEdge'
  | 'noWordEdge';

export interface Anchor {
  readonly kind: 'anchor';
  readonly place: Place;
  /** The flags `d` and `U`. */
  readonly hasUnixLines: boolean;
  readonly hasUnicodeClasses: boolean;
}

export interface Repeat {
  readonly kind: 'repeat';
  readonly body: RegexNode;
  readonly least: number;
  readonly most: number;
  readonly isLazy: boolean;
}

export interface Look {
  readonly kind: 'look';
  readonly body: RegexNode;
  readonly isBehind: boolean;
  readonly isNegated: boolean;
}

export interface Backreference {
  readonly kind: 'backreference';
  readonly group: number;
  readonly ignoresCase: boolean;
  readonly hasUnicodeCase: boolean;
}

export type RegexNode =
  | { readonly kind: 'character'; readonly set: CharacterSet }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly RegexNode[] }
  | { readonly kind: 'group'; readonly body: RegexNode; readonly group: number }
  | { readonly kind: 'atomic'; readonly body: RegexNode }
  | Anchor
  | Repeat
  | Look
  | Backreference;

export interface Regex {
  readonly root: RegexNode;
  /** The name of each capturing group, or undefined where it has none. */
  readonly groups: readonly (string | undefined)[];
}

/** The fewest and the most characters that it takes. */
export function lengthsOf(node: RegexNode): readonly [least: number, most: number] {
  switch (node.kind) {
    case 'character':
      return [1, 1];
    case 'sequence':
      return node.parts.map(lengthsOf).reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0]);
    case 'choice':
      return node.parts.map(lengthsOf).reduce(([a, b], [c, d]) => [Math.min(a, c), Math.max(b, d)]);
    case 'group':
    case 'atomic':
      return lengthsOf(node.body);
    case 'repeat': {
      const [least, most] = lengthsOf(node.body);
      return [least * node.least, most === 0 || node.most === 0 ? 0 : most * node.most];
    }
    case 'backreference':
      return [0, Infinity];
    case 'anchor':
    case 'look':
      return [0, 0];
  }
}
