// Reads types and schemas from Spark's DDL.
import { lengthMetadata } from './char';
import {
  type AtomicKind,
  type DataType,
  type DayTimeUnit,
  type Field,
  MAX_DECIMAL_PRECISION,
  type Schema,
  arrayOf,
  decimal,
  mapOf,
  structOf,
} from './data-type';
import { type ErrorCode, StudioError, placeInText } from './error';
import { didYouMean } from './suggest';

const MAX_TYPE_DEPTH = 100;

const ATOMIC_NAMES = new Map<string, AtomicKind>([
  ['void', 'void'],
  ['boolean', 'boolean'],
  ['tinyint', 'tinyint'],
  ['byte', 'tinyint'],
  ['smallint', 'smallint'],
  ['short', 'smallint'],
  ['int', 'int'],
  ['integer', 'int'],
  ['bigint', 'bigint'],
  ['long', 'bigint'],
  ['float', 'float'],
  ['real', 'float'],
  ['double', 'double'],
  ['string', 'string'],
  ['binary', 'binary'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['timestamp_ltz', 'timestamp'],
  ['timestamp_ntz', 'timestamp_ntz'],
  ['variant', 'variant'],
]);
const SPARK_ONLY_TYPES = ['time', 'geometry', 'geography'];
export const DAY_TIME_UNITS: readonly DayTimeUnit[] = ['day', 'hour', 'minute', 'second'];

const SPACE = /(?:\s+|--[^\n]*|\/\*[^]*?\*\/)*/y;
const WORD = /[\p{L}\p{N}_]+/uy;
const BACKTICKED = /`((?:[^`]|``)*)`/y;
const QUOTED = /'((?:[^'\\]|\\[^])*)'|"((?:[^"\\]|\\[^])*)"/y;

class DdlReader {
  constructor(
    private readonly text: string,
    public offset: number,
    /** A table's own columns keep the length of a CHAR or a VARCHAR. */
    private readonly keepsLengths = false,
  ) {}

  type(depth: number): DataType {
    if (depth > MAX_TYPE_DEPTH) this.fail(`A type nests deeper than ${MAX_TYPE_DEPTH} levels.`, 'LIMIT_EXCEEDED');
    const start = this.nextOffset();
    const name = this.match(WORD)?.[0].toLowerCase() ?? this.expected('a data type');
    const atomic = ATOMIC_NAMES.get(name);
    if (atomic) return { kind: atomic };
    switch (name) {
      case 'decimal':
      case 'dec':
      case 'numeric':
        return this.decimalType();
      case 'varchar':
      case 'char':
      case 'character':
        if (!this.symbol('(')) this.fail(`${name.toUpperCase()} needs a length.`, 'DATATYPE_MISSING_SIZE');
        this.integer();
        this.expect(')');
        return { kind: 'string' };
      case 'interval':
        return this.intervalType();
      case 'array':
      case 'map':
      case 'struct':
        return this.nestedType(name, depth + 1);
    }
    this.offset = start;
    if (SPARK_ONLY_TYPES.includes(name)) {
      this.fail(`The type ${name.toUpperCase()} is not supported yet.`, 'NOT_SUPPORTED_YET');
    }
    return this.fail(`"${name}" is not a data type.${didYouMean(name, ATOMIC_NAMES.keys())}`, 'UNSUPPORTED_DATATYPE');
  }

  fields(depth: number): Field[] {
    const fields = [this.field(depth)];
    while (this.symbol(',')) fields.push(this.field(depth));
    return fields;
  }

  /** Entries of a schema hint, whose names may be dotted paths. */
  hints(): TypeHint[] {
    const hints: TypeHint[] = [];
    do {
      const path = [this.name()];
      while (this.symbol('.')) path.push(this.name());
      hints.push({ path, type: this.type(0) });
    } while (this.symbol(','));
    return hints;
  }

  end(): void {
    if (this.nextOffset() < this.text.length) this.expected('a comma or the end of the text');
  }

  private nestedType(name: 'array' | 'map' | 'struct', depth: number): DataType {
    if (!this.symbol('<')) {
      this.fail(
        `${name.toUpperCase()} needs its contents in angle brackets.`,
        `INCOMPLETE_TYPE_DEFINITION.${name.toUpperCase()}`,
      );
    }
    if (name === 'struct' && this.symbol('>')) return structOf([]);
    let type: DataType;
    if (name === 'struct') type = structOf(this.fields(depth));
    else if (name === 'array') type = arrayOf(this.type(depth));
    else {
      const key = this.type(depth);
      this.expect(',');
      type = mapOf(key, this.type(depth));
    }
    this.expect('>');
    return type;
  }

  private name(): string {
    return (
      this.match(BACKTICKED)?.[1]?.replaceAll('``', '`') ?? this.match(WORD)?.[0] ?? this.expected('a column name')
    );
  }

  private field(depth: number): Field {
    const name = this.name();
    this.symbol(':');
    const start = this.nextOffset();
    const type = this.type(depth);
    const metadata = this.keepsLengths && depth === 0 ? lengthMetadata(this.text.slice(start, this.offset)) : {};
    const nullable = this.word(['not']) === undefined;
    if (!nullable && !this.word(['null'])) this.expected('NULL');
    if (this.word(['comment'])) {
      const quoted = this.match(QUOTED) ?? this.expected('a quoted comment');
      metadata.comment = (quoted[1] ?? quoted[2] ?? '').replace(/\\(.)/g, '$1');
    }
    return { name, type, nullable, ...(Object.keys(metadata).length > 0 && { metadata }) };
  }

  private decimalType(): DataType {
    if (!this.symbol('(')) return decimal(10, 0);
    const precision = this.integer();
    const scale = this.symbol(',') ? this.integer() : 0;
    this.expect(')');
    if (precision > MAX_DECIMAL_PRECISION) {
      this.fail(`A decimal holds at most 38 digits, not ${precision}.`, 'DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION');
    }
    if (precision < 1 || scale > precision) {
      this.fail(
        `DECIMAL(${precision},${scale}) needs a precision of at least 1 and at least its scale.`,
        'UNSUPPORTED_DATATYPE',
      );
    }
    return decimal(precision, scale);
  }

  private intervalType(): DataType {
    const yearMonth = this.word(['year', 'month'] as const);
    if (yearMonth) {
      const to = this.word(['to']) ? (this.word(['month'] as const) ?? this.expected('MONTH')) : yearMonth;
      return { kind: 'yearMonthInterval', from: yearMonth, to };
    }
    const from = this.word(DAY_TIME_UNITS);
    if (!from) return { kind: 'interval' };
    const smaller = DAY_TIME_UNITS.slice(DAY_TIME_UNITS.indexOf(from) + 1);
    const to = this.word(['to']) ? (this.word(smaller) ?? this.expected('a smaller unit')) : from;
    return { kind: 'dayTimeInterval', from, to };
  }

  private integer(): number {
    return Number(this.match(/\d+/y)?.[0] ?? this.expected('a whole number'));
  }

  private word<Word extends string>(choices: readonly Word[]): Word | undefined {
    const before = this.offset;
    const seen = this.match(WORD)?.[0].toLowerCase();
    const choice = choices.find((candidate) => candidate === seen);
    if (choice === undefined) this.offset = before;
    return choice;
  }

  private symbol(symbol: string): boolean {
    const at = this.nextOffset();
    if (!this.text.startsWith(symbol, at)) return false;
    this.offset = at + symbol.length;
    return true;
  }

  private expect(symbol: string): void {
    if (!this.symbol(symbol)) this.expected(`"${symbol}"`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.nextOffset();
    const found = pattern.exec(this.text);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }

  private nextOffset(): number {
    SPACE.lastIndex = this.offset;
    SPACE.exec(this.text);
    return SPACE.lastIndex;
  }

  private expected(what: string): never {
    const seen = this.text.slice(this.nextOffset(), this.nextOffset() + 20);
    return this.fail(
      `Expected ${what}, but found ${seen ? `"${seen}"` : 'the end of the text'}.`,
      'PARSE_SYNTAX_ERROR',
    );
  }

  private fail(message: string, code: ErrorCode): never {
    const start = this.nextOffset();
    throw new StudioError(code, {
      message,
      fix: 'Write types as Spark does, such as "id BIGINT, price DECIMAL(10,2), tags ARRAY<STRING>".',
      place: placeInText(this.text, start, start + 1),
    });
  }
}

/** One entry of `cloudFiles.schemaHints`: `user.dob DATE` has the path `['user', 'dob']`. */
export interface TypeHint {
  readonly path: readonly string[];
  readonly type: DataType;
}

function readWhole<Result>(text: string, read: (reader: DdlReader) => Result, keepsLengths = false): Result {
  const reader = new DdlReader(text, 0, keepsLengths);
  const result = read(reader);
  reader.end();
  return result;
}

/** Reads the type that starts at `offset` inside a longer text, and says where it ends. */
export function readType(text: string, offset: number): { type: DataType; end: number } {
  const reader = new DdlReader(text, offset);
  return { type: reader.type(0), end: reader.offset };
}

export function parseType(text: string): DataType {
  return readWhole(text, (reader) => reader.type(0));
}

/** Parses `a INT, b STRING` or `STRUCT<a: INT, b: STRING>`. */
export function parseSchema(text: string, { keepsLengths = false } = {}): Schema {
  if (!/^\s*struct\s*</i.test(text)) return readWhole(text, (reader) => reader.fields(0), keepsLengths);
  const type = parseType(text);
  return type.kind === 'struct' ? type.fields : [];
}

export function parseTypeHints(text: string): TypeHint[] {
  return readWhole(text, (reader) => reader.hints());
}
