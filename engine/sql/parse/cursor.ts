import type { DataType } from '../../core/data-type';
import { readType } from '../../core/ddl-parse';
import type { ErrorCode } from '../../core/error';
import { didYouMean } from '../../core/suggest';
import type { Span } from '../ast';
import { fail } from '../errors';
import { type Token, tokenize } from './lexer';

/** How deep brackets, subqueries and chains of operators may nest. */
export const MAX_NESTING = 200;

/** Walks the tokens of one statement. Keywords and symbols are given in upper case, one token for each argument. */
export class Cursor {
  private readonly tokens: Token[];
  private readonly last: Token;
  private depth = 0;
  /** The index of the next token. Set it back to try another reading. */
  position = 0;

  constructor(readonly text: string) {
    this.tokens = tokenize(text);
    this.last = { kind: 'end', value: '', key: '', start: text.length, end: text.length };
  }

  peek(ahead = 0): Token {
    return this.tokens[this.position + ahead] ?? this.last;
  }

  next(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.position++;
    return token;
  }

  /** Whether these tokens come next. */
  at(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.peek(ahead).key === key);
  }

  /** Takes these tokens if all of them come next. */
  accept(...keys: string[]): boolean {
    if (!this.at(...keys)) return false;
    this.position += keys.length;
    return true;
  }

  /** Takes the next token if it is one of these. */
  acceptOneOf<Key extends string>(...keys: Key[]): Key | undefined {
    return keys.find((key) => this.accept(key));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) this.expected(/\w/.test(key) ? key : `"${key}"`, [key]);
  }

  /** Allows closing semicolons, and nothing else. */
  expectEnd(keywords: readonly string[] = []): void {
    while (this.accept(';'));
    if (this.peek().kind !== 'end') this.expected('the end of the statement', keywords);
  }

  atIdentifier(ahead = 0): boolean {
    const { kind } = this.peek(ahead);
    return kind === 'word' || kind === 'quotedName';
  }

  identifier(what = 'a name'): string {
    if (!this.atIdentifier()) this.expected(what);
    const token = this.next();
    if (token.kind === 'word' && /\W/.test(token.value)) {
      fail('INVALID_IDENTIFIER', `The name ${token.value} must be written in backticks.`, this.spanFrom(token.start));
    }
    return token.value;
  }

  /** `a.b.c`, or `IDENTIFIER('a.b.c')`. */
  multipartName(what = 'a name'): string[] {
    if (this.at('IDENTIFIER', '(') && this.peek(2).kind === 'string') {
      this.next();
      const inner = new Cursor(this.parenthesized(() => this.constantText()));
      const parts = inner.multipartName(what);
      inner.expectEnd();
      return parts;
    }
    const parts = [this.identifier(what)];
    while (this.at('.') && this.atIdentifier(1)) {
      this.next();
      parts.push(this.identifier(what));
    }
    return parts;
  }

  /** A string literal. Neighbouring ones are joined. */
  string(what = 'a quoted string'): string {
    if (this.peek().kind !== 'string') this.expected(what);
    let value = '';
    while (this.peek().kind === 'string') value += this.next().value;
    return value;
  }

  integer(): number {
    if (this.peek().kind !== 'number' || !/^\d+$/.test(this.peek().value)) this.expected('a whole number');
    return Number(this.next().value);
  }

  dataType(): DataType {
    const { type, end } = readType(this.text, this.peek().start);
    while (this.peek().kind !== 'end' && this.peek().end <= end) this.next();
    // The type's last ">" may have been read as the start of a longer symbol.
    const straddling = this.peek();
    if (straddling.start < end) {
      const value = this.text.slice(end, straddling.end);
      this.tokens[this.position] = { ...straddling, value, key: value, start: end };
    }
    return type;
  }

  /** One or more, separated by commas. */
  list<Item>(read: () => Item): Item[] {
    const items = [read()];
    while (this.accept(',')) items.push(read());
    return items;
  }

  parenthesized<Result>(read: () => Result): Result {
    this.expect('(');
    const result = this.nested(read);
    this.expect(')');
    return result;
  }

  /** `(a, b)` */
  identifierList(): string[] {
    return this.parenthesized(() => this.list(() => this.identifier()));
  }

  /** `(key = 'value', 'other.key' 5)`, as after OPTIONS, TBLPROPERTIES and WITH. */
  properties(): Record<string, string> {
    const entries = this.parenthesized(() =>
      this.list((): [string, string] => {
        const key = this.peek().kind === 'string' ? this.next().value : this.multipartName('an option name').join('.');
        this.acceptOneOf('=', '==');
        if (this.peek().kind === 'number') return [key, this.next().value];
        return [key, this.acceptOneOf('TRUE', 'FALSE')?.toLowerCase() ?? this.string('the value of the option')];
      }),
    );
    return Object.fromEntries(entries);
  }

  /** Counts one level of nesting around `read`. */
  nested<Result>(read: () => Result): Result {
    if (this.depth >= MAX_NESTING)
      this.fail(`The statement nests deeper than ${MAX_NESTING} levels.`, 'LIMIT_EXCEEDED');
    this.depth++;
    try {
      return read();
    } finally {
      this.depth--;
    }
  }

  /** From an offset, usually an earlier `peek().start`, to the end of the last token taken. */
  spanFrom(start: number): Span {
    return { text: this.text, start, end: Math.max(start, this.tokens[this.position - 1]?.end ?? 0) };
  }

  /** Fails at the next token. */
  fail(message: string, code: ErrorCode = 'PARSE_SYNTAX_ERROR'): never {
    const { start, end } = this.peek();
    return fail(code, message, { text: this.text, start, end });
  }

  /** Fails at the next token, suggesting the one of `keywords` that it resembles. */
  expected(what: string, keywords: readonly string[] = []): never {
    const { kind, start, end, value } = this.peek();
    const found =
      kind === 'end' ? 'the end of the statement' : `"${this.text.slice(start, Math.min(end, start + 40))}"`;
    return this.fail(`Expected ${what}, but found ${found}.${kind === 'word' ? didYouMean(value, keywords) : ''}`);
  }

  private constantText(): string {
    let text = this.string();
    while (this.accept('||')) text += this.string();
    return text;
  }
}

export function sourceText({ text, start, end }: Span): string {
  return text.slice(start, end);
}
