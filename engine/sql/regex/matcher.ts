// Matches as Java does, by trying one way after another. It serves the patterns and texts that RE2 cannot.
import { StudioError } from '../../core/error';
import { LINE_ENDS, contains, folded, namedClass } from './character-sets';
import { type Anchor, type Backreference, type Look, type Regex, type RegexNode, type Repeat, lengthsOf } from './tree';

/** Gives the step to take next, or nothing if this way fails. */
type Step = (search: Search) => Step | undefined;

export interface Match {
  readonly start: number;
  readonly end: number;
  /** Group 0 is the whole match. */
  readonly groups: readonly (string | undefined)[];
}

const MAX_STEPS = 10_000_000;
const MAX_STEPS_PER_CHARACTER = 20;
const UNSET = -1;
const ARRIVED: Step = () => undefined;

/** In one text. Positions count UTF-16 units, and never part a pair. */
class Search {
  at = 0;
  lastMatchEnd = 0;
  /** The bounds of the groups, then what groups and loops keep while they are open. */
  readonly registers: number[];
  /** Pairs of a register and its earlier value. */
  private readonly trail: number[] = [];
  private readonly untried: Step[] = [];
  /** For each of those, the position and the trail's length. */
  private readonly untriedFrom: number[] = [];
  private stepsLeft: number;

  constructor(
    readonly text: string,
    numRegisters: number,
  ) {
    this.registers = new Array<number>(numRegisters).fill(UNSET);
    this.stepsLeft = MAX_STEPS + MAX_STEPS_PER_CHARACTER * text.length;
  }

  get(register: number): number {
    return this.registers[register] ?? UNSET;
  }

  set(register: number, value: number): void {
    this.trail.push(register, this.get(register));
    this.registers[register] = value;
  }

  either(first: Step, second: Step): Step {
    this.untried.push(second);
    this.untriedFrom.push(this.at, this.trail.length);
    return first;
  }

  /** Whether some way leads from `first` to the end. The other ways are then forgotten. */
  arrives(first: Step, from: number): boolean {
    const [numOuter, trailLength] = [this.untried.length, this.trail.length];
    this.at = from;
    for (let step: Step | undefined = first; step !== ARRIVED; step = step(this) ?? this.back(numOuter)) {
      if (!step) {
        this.undo(trailLength);
        return false;
      }
      if (--this.stepsLeft < 0) throw tooManyWays();
    }
    this.untried.length = numOuter;
    this.untriedFrom.length = 2 * numOuter;
    return true;
  }

  undo(trailLength: number): void {
    while (this.trail.length > trailLength) {
      const value = this.trail.pop() as number;
      this.registers[this.trail.pop() as number] = value;
    }
  }

  private back(numOuter: number): Step | undefined {
    if (this.untried.length === numOuter) return undefined;
    this.undo(this.untriedFrom.pop() as number);
    this.at = this.untriedFrom.pop() as number;
    return this.untried.pop();
  }
}

function tooManyWays(): StudioError {
  return new StudioError('LIMIT_EXCEEDED', {
    message:
      'A regular expression tried too many ways to match one text. Look for a repeat inside another, as in (a+)+.',
  });
}

function after(text: string, at: number): number {
  return at + ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
}

function before(text: string, at: number): number {
  return at - ((text.codePointAt(at - 2) ?? 0) > 0xffff ? 2 : 1);
}

/** An accent that is a character of its own counts with the letter before it. */
const WORD_CHARACTER = /[\p{L}\p{Nd}_]|(?<=[\p{L}\p{Nd}]\p{Mn}*)\p{Mn}/uy;

function isAtWordEdge({ text, at }: Search, hasUnicodeClasses: boolean): boolean {
  const isWord = (position: number): boolean => {
    if (position < 0 || position === text.length) return false;
    WORD_CHARACTER.lastIndex = position;
    const unicode = hasUnicodeClasses && namedClass('w', true);
    return unicode ? contains(unicode, text.codePointAt(position) as number) : WORD_CHARACTER.test(text);
  };
  return isWord(before(text, at)) !== isWord(at);
}

function isAt({ place, hasUnixLines, hasUnicodeClasses }: Anchor, search: Search): boolean {
  const { text, at } = search;
  const isLineEnd = (position: number): boolean =>
    hasUnixLines ? text[position] === '\n' : contains(LINE_ENDS, text.codePointAt(position) ?? UNSET);
  const isPair = (position: number): boolean => !hasUnixLines && text[position] === '\r' && text[position + 1] === '\n';
  switch (place) {
    case 'start':
      return at === 0;
    case 'end':
      return at === text.length;
    case 'lastMatchEnd':
      return at === search.lastMatchEnd;
    case 'lineStart':
      return at < text.length && (at === 0 || (isLineEnd(at - 1) && !isPair(at - 1)));
    case 'lineEnd':
      return at === text.length || (isLineEnd(at) && !isPair(at - 1));
    case 'lastLineEnd':
      return at === text.length || (text.length - at === (isPair(at) ? 2 : 1) && isLineEnd(at) && !isPair(at - 1));
    default:
      return isAtWordEdge(search, hasUnicodeClasses) === (place === 'wordEdge');
  }
}

export class Matcher {
  private numRegisters: number;
  private readonly first: Step;

  constructor(readonly regex: Regex) {
    this.numRegisters = 2 * (regex.groups.length + 1);
    this.first = this.stepOf({ kind: 'group', body: regex.root, group: 0 }, ARRIVED);
  }

  *matchesIn(text: string): Generator<Match, undefined> {
    const search = new Search(text, this.numRegisters);
    for (let start = 0; start <= text.length;) {
      const end = search.arrives(this.first, start) ? search.at : UNSET;
      if (end !== UNSET) {
        const groups = Array.from({ length: this.regex.groups.length + 1 }, (_, group) => this.textOf(group, search));
        yield { start, end, groups };
        search.lastMatchEnd = end;
        search.undo(0);
      }
      start = end > start ? end : after(text, start);
    }
  }

  private textOf(group: number, search: Search): string | undefined {
    const start = group > this.regex.groups.length ? UNSET : search.get(2 * group);
    return start === UNSET ? undefined : search.text.slice(start, search.get(2 * group + 1));
  }

  private stepOf(node: RegexNode, next: Step): Step {
    switch (node.kind) {
      case 'character':
        return (search) => {
          if (!contains(node.set, search.text.codePointAt(search.at) ?? UNSET)) return undefined;
          search.at = after(search.text, search.at);
          return next;
        };
      case 'sequence':
        return node.parts.reduceRight((rest, part) => this.stepOf(part, rest), next);
      case 'choice':
        return node.parts
          .map((part) => this.stepOf(part, next))
          .reduceRight((rest, step) => (search) => search.either(step, rest));
      case 'group':
        return this.group(node.body, node.group, next);
      case 'atomic': {
        const body = this.stepOf(node.body, ARRIVED);
        return (search) => (search.arrives(body, search.at) ? next : undefined);
      }
      case 'anchor':
        return (search) => (isAt(node, search) ? next : undefined);
      case 'repeat':
        return this.repeat(node, next);
      case 'look':
        return this.look(node, next);
      case 'backreference':
        return (search) => (this.takesAgain(node, search) ? next : undefined);
    }
  }

  private group(body: RegexNode, group: number, next: Step): Step {
    const start = this.numRegisters++;
    const inside = this.stepOf(body, (search) => {
      search.set(2 * group, search.get(start));
      search.set(2 * group + 1, search.at);
      return next;
    });
    return (search) => {
      search.set(start, search.at);
      return inside;
    };
  }

  private repeat({ body, least, most, isLazy }: Repeat, next: Step): Step {
    const [numRounds, roundStart] = [this.numRegisters++, this.numRegisters++];
    const round: Step = (search) => {
      search.set(numRounds, search.get(numRounds) + 1);
      search.set(roundStart, search.at);
      return inside;
    };
    const decide: Step = (search) => {
      if (search.get(numRounds) < least) return round;
      if (search.get(numRounds) >= most) return next;
      return isLazy ? search.either(next, round) : search.either(round, next);
    };
    const inside = this.stepOf(body, (search) => (search.at > search.get(roundStart) ? decide : next));
    return (search) => {
      search.set(numRounds, 0);
      return decide;
    };
  }

  private look({ body, isBehind, isNegated }: Look, next: Step): Step {
    let origin = 0;
    const inside = this.stepOf(body, isBehind ? (search) => (search.at === origin ? ARRIVED : undefined) : ARRIVED);
    const most = isBehind ? lengthsOf(body)[1] : 0;
    return (search) => {
      origin = search.at;
      let isFound = false;
      for (let from = origin, length = 0; !isFound && from >= 0 && length <= most; length++) {
        isFound = search.arrives(inside, from);
        from = before(search.text, from);
      }
      search.at = origin;
      return isFound === isNegated ? undefined : next;
    };
  }

  private takesAgain({ group, ignoresCase, hasUnicodeCase }: Backreference, search: Search): boolean {
    const earlier = this.textOf(group, search);
    if (earlier === undefined) return false;
    const comparable = (text: string): string =>
      ignoresCase ? [...text].map((one) => folded(one.codePointAt(0) as number, hasUnicodeCase)).join() : text;
    const found = search.text.slice(search.at, (search.at += earlier.length));
    return comparable(found) === comparable(earlier);
  }
}
