import { type ErrorCode, type QuickFix, StudioError, placeInText } from '../../core/error';

export const MAX_STATEMENT_LENGTH = 1_000_000;

export interface Token {
  /** A `word` is a keyword or a plain name; a `quotedName` was in backticks. */
  readonly kind: 'word' | 'quotedName' | 'string' | 'number' | 'symbol' | 'end';
  /** Without quotes and escapes. */
  readonly value: string;
  /** A word in upper case, or a symbol: what the grammar matches. Empty for other tokens. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

/** As in Spark, a backslash at the end of a line carries a comment on to the next. */
const SPACE = /\s+|--(?:\\\n|[^\n])*/y;
const NUMBER = /(?:\d+\.\d*|\.\d+|\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\p{N}_])/iuy;
const WORD = /[\p{L}\p{N}_]+/uy;
const SYMBOL = /<=>|>>>|<<|>>|<>|!=|<=|>=|==|=>|->|::|\|\||\|>|!<|!>|[-+*/%=<>!~&|^()[\]{},.;:@?$]/y;
/** A function's body in another language. It is one token, so that the parser gets as far as refusing it by name. */
const FOREIGN_BODY = /(?=\$\$)(?<=\bAS\s*)\$\$[^]*?\$\$/iy;
const CURLY_QUOTES = /[‘’“”]/g;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([01][0-7]{2})|([^]))/;
const ESCAPED: Readonly<Record<string, string>> = {
  '0': '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0];
}

/** The offset after the comment that opens at `start`, or -1 if it never closes. Comments nest. */
function commentEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text.startsWith('/*', at)) depth++;
    else if (text.startsWith('*/', at)) depth--;
    else continue;
    at++;
    if (depth === 0) return at + 1;
  }
  return -1;
}

/** The offset after the quoted text that opens at `start`, or -1 if it never closes. */
function quoteEnd(text: string, start: number, raw: boolean): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\' && !raw && quote !== '`') at++;
    else if (text[at] === quote) {
      if (raw || text[at + 1] !== quote) return at + 1;
      at++;
    }
  }
  return -1;
}

function unescape(body: string, quote: string): string {
  const pattern = new RegExp(`${ESCAPE.source}|${quote}${quote}`, 'g');
  return body.replace(pattern, (_, short?: string, long?: string, octal?: string, other?: string) => {
    if (other !== undefined) return ESCAPED[other] ?? other;
    const hex = short ?? long;
    if (hex !== undefined) return String.fromCodePoint(parseInt(hex, 16));
    return octal === undefined ? quote : String.fromCharCode(parseInt(octal, 8));
  });
}

function lexicalError(text: string, start: number, message: string, code: ErrorCode = 'PARSE_SYNTAX_ERROR'): never {
  throw new StudioError(code, { message, place: placeInText(text, start, start + 1) });
}

function refuseCharacter(text: string, start: number): never {
  const character = String.fromCodePoint(text.codePointAt(start) ?? 0);
  if (!character.match(CURLY_QUOTES)) lexicalError(text, start, `The character "${character}" has no meaning here.`);
  const edits: QuickFix['edits'][number][] = [];
  // Curly quotes inside straight ones are the user's text, and stay.
  for (const piece of pieces(text, start)) {
    if (piece.kind !== 'other' || !text.charAt(piece.start).match(CURLY_QUOTES)) continue;
    edits.push({ start: piece.start, end: piece.end, text: '‘’'.includes(text.charAt(piece.start)) ? "'" : '"' });
  }
  throw new StudioError('PARSE_SYNTAX_ERROR', {
    message: `${character} is a curly quote, as web pages and word processors write them. SQL needs straight quotes.`,
    fix: 'Replace the curly quotes with \' or ".',
    place: placeInText(text, start, start + 1),
    quickFix: { label: 'Straighten the quotes', edits },
  });
}

interface Piece {
  readonly kind: Exclude<Token['kind'], 'end'> | 'unclosed' | 'other';
  readonly start: number;
  readonly end: number;
}

/** Cuts text into pieces, leaving out spaces and comments. It never fails. */
function* pieces(text: string, from: number): Generator<Piece> {
  let afterName = false;
  for (let start = from; start < text.length;) {
    const piece = pieceAt(text, start, afterName);
    if (piece.kind !== 'space') yield { ...piece, kind: piece.kind, start };
    afterName = piece.kind === 'word' || piece.kind === 'quotedName';
    start = piece.end;
  }
}

function pieceAt(text: string, start: number, afterName: boolean): { kind: Piece['kind'] | 'space'; end: number } {
  const closed = (kind: Piece['kind'] | 'space', end: number): ReturnType<typeof pieceAt> =>
    end < 0 ? { kind: 'unclosed', end: text.length } : { kind, end };
  const first = text.charAt(start);
  if (text.startsWith('/*', start)) return closed('space', commentEnd(text, start));
  if (first === '`') return closed('quotedName', quoteEnd(text, start, false));
  if (first === "'" || first === '"') return closed('string', quoteEnd(text, start, false));
  if (/^r['"]/i.test(text.slice(start, start + 2))) return closed('string', quoteEnd(text, start + 1, true));
  for (const [kind, pattern] of [
    ['space', SPACE],
    ['number', NUMBER],
    ['word', WORD],
    ['symbol', FOREIGN_BODY],
    ['symbol', SYMBOL],
  ] as const) {
    if (kind === 'number' && first === '.' && afterName) continue;
    const found = matchAt(pattern, text, start);
    if (found !== undefined) return { kind, end: start + found.length };
  }
  return { kind: 'other', end: start + 1 };
}

function toToken(text: string, { kind, start, end }: Piece): Token {
  const source = text.slice(start, end);
  switch (kind) {
    case 'other':
      return refuseCharacter(text, start);
    case 'unclosed':
      return source.startsWith('/*')
        ? lexicalError(text, start, 'This comment is never closed.', 'UNCLOSED_BRACKETED_COMMENT')
        : lexicalError(text, start, 'This quote is never closed.');
    case 'quotedName':
      return { kind, value: source.slice(1, -1).replaceAll('``', '`'), key: '', start, end };
    case 'string': {
      const value = /^r/i.test(source) ? source.slice(2, -1) : unescape(source.slice(1, -1), source.charAt(0));
      // UTF-8 cannot hold half of a surrogate pair; Java writes a question mark for it.
      return { kind, value: value.replace(/\p{Surrogate}/gu, '?'), key: '', start, end };
    }
    default:
      return { kind, value: source, key: kind === 'number' ? '' : source.toUpperCase(), start, end };
  }
}

export function tokenize(text: string): Token[] {
  if (text.length > MAX_STATEMENT_LENGTH) {
    lexicalError(text, 0, `A statement can have at most ${MAX_STATEMENT_LENGTH} characters.`, 'LIMIT_EXCEEDED');
  }
  return Array.from(pieces(text, 0), (piece) => toToken(text, piece));
}

export interface StatementText {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** Splits at the semicolons outside quotes and comments, and leaves out empty statements. It never fails. */
export function splitStatements(script: string): StatementText[] {
  const statements: StatementText[] = [];
  let start: number | undefined;
  let end = 0;
  const finish = (): void => {
    if (start !== undefined) statements.push({ text: script.slice(start, end), start, end });
    start = undefined;
  };
  for (const piece of pieces(script, 0)) {
    if (piece.kind === 'symbol' && script[piece.start] === ';') finish();
    else [start, end] = [start ?? piece.start, piece.end];
  }
  finish();
  return statements;
}
