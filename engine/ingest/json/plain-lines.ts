// Patterns for the JSON Lines that are strict records of a schema, with no value that DuckDB would coerce.
// A key that stands twice passes them, and is an error to DuckDB.
import type { DataType, Field, Schema } from '../../core/data-type';
import { groupBy, isRecord } from '../../core/records';
import { SAFE_DOUBLE_DIGITS } from '../exact-numbers';
import { type Reach, plainNumberPattern, plainTextPattern } from '../plain/values';
import { type LinePattern, bytesPattern, caselessPattern } from '../plain/walk';
import { type ReaderSettings, nameKey } from '../reader-settings';

/**
 * - `fitting`: every value is known to convert to its column's type.
 * - `parsing`: dates, times, decimals and binaries may be any text, which SQL has to judge.
 * - `inferred`: no value would change the type that inference has given its column.
 */
export type Strictness = 'fitting' | 'parsing' | 'inferred';

const MAX_FREE_DEPTH = 6;
const UNESCAPED = String.raw`[^"\\\x00-\x1f]*`;
const HEX = '[0-9a-fA-F]';
/** Half a surrogate pair is an error to DuckDB alone. */
const ESCAPE = String.raw`["\\/bfnrt]|u(?:[0-9a-cefA-CEF]${HEX}{3}|[dD][0-7]${HEX}{2}|[dD][89abAB]${HEX}{2}\\u[dD][c-fC-F]${HEX}{2})`;
const TEXT = String.raw`"${UNESCAPED}(?:\\(?:${ESCAPE})${UNESCAPED})*"`;
const ANY_NUMBER = String.raw`-?(?:0|[1-9]\d{0,30})(?:\.\d+)?(?:[eE][+-]?\d\d?)?`;
/** These come out of DuckDB as they were written. */
const KEPT_TEXT = String.raw`"${UNESCAPED}(?:\\["\\bfnrt]${UNESCAPED})*"`;
const SHORT = String.raw`(?!-?[\d.]{${SAFE_DOUBLE_DIGITS + 2}})`;
const KEPT_NUMBER = String.raw`0|-?[1-9]\d{0,17}|${SHORT}-?(?!0\.0000)(?:0|[1-9]\d*)\.(?:0|\d*[1-9])`;

/** What follows a comma or a colon, and what stands between other tokens. */
type Spaces = Readonly<Record<'afterMark' | 'elsewhere', string>>;
const ANY_SPACES: Spaces = { afterMark: ' *', elsewhere: ' *' };

function listPattern(open: string, item: string, close: string, { afterMark, elsewhere } = ANY_SPACES): string {
  return `${open}${elsewhere}(?:${item}${elsewhere}(?:,${afterMark}(?!${close}| )|(?=${close})))*${close}`;
}

/** Arrays and objects are not told apart, which would double the length with each level. DuckDB refuses a mix. */
function freePattern(text: string, number: string, spaces: Spaces, depth = MAX_FREE_DEPTH): string {
  const scalar = `${text}|${number}|true|false|null`;
  if (depth === 0) return scalar;
  const item = `(?:${text}${spaces.elsewhere}:${spaces.afterMark})?(?:${freePattern(text, number, spaces, depth - 1)})`;
  return `${scalar}|${listPattern('[[{]', item, String.raw`[\]}]`, spaces)}`;
}

/** What a STRING column takes as its own text. */
const ANY_AS_TEXT = `${TEXT}|(?!")(?:${freePattern(KEPT_TEXT, KEPT_NUMBER, { afterMark: '', elsewhere: '' })})`;
const ANY_IGNORED = freePattern(TEXT, ANY_NUMBER, ANY_SPACES);
/** An object or array as Python writes it. No text in it has what `spacedSql` takes for a mark. */
const SPACED = `(?=[[{n])(?:${freePattern(String.raw`"(?!:)[^",\\\x00-\x1f]*"`, KEPT_NUMBER, { afterMark: ' ', elsewhere: '' })})`;

/** Puts back the spaces that DuckDB takes out of a SPACED value. */
export function spacedSql(text: string): string {
  return `replace(replace(${text}, ',', ', '), '":', '": ')`;
}

/** The STRING columns that, in the first line, take an object or array that has spaces after its marks. */
export function spacedColumns(columns: Schema, head: string): Set<Field> {
  const example = /^\{"[^"]*": /.test(head) ? firstRecord(head) : undefined;
  const isNested = (value: unknown): boolean => typeof value === 'object' && value !== null;
  return new Set(
    columns.filter(({ name, type }) => type.kind === 'string' && isRecord(example) && isNested(example[name])),
  );
}

function keyPattern(name: string): string {
  return bytesPattern(JSON.stringify(name));
}

class PatternWriter {
  constructor(
    private readonly settings: ReaderSettings,
    private readonly strictness: Strictness,
    private readonly reach: Reach,
    private readonly spaced: ReadonlySet<Field>,
  ) {}

  /** The parts of an object that has the example's keys in its order. That matches in two thirds of the time. */
  likeExample(fields: Schema, example: unknown): string[] | undefined {
    const entries = Object.entries(isRecord(example) ? example : {});
    const members = entries.flatMap(([key, value], index) => {
      const known = fields.find(({ name }) => name === key);
      const end = index < entries.length - 1 ? ', ?' : '\\}';
      return known ? [`${keyPattern(key)}: ?(?:${this.member(known, value)})${end}`] : [];
    });
    return members.length > 0 && members.length === entries.length ? ['\\{', ...members] : undefined;
  }

  /** With its keys in any order. */
  object(fields: Schema): string {
    const valued = fields.map((field) => ({ key: keyPattern(field.name), value: this.member(field) }));
    const members = groupBy(valued, ({ value }) => value).map(
      (alike) => `(?:${alike.map(({ key }) => key).join('|')}) *: *(?:${alike[0]?.value})`,
    );
    return listPattern('\\{', `(?:${[...members, ...this.ignoredMembers(fields)].join('|') || '[]'})`, '\\}');
  }

  /** Without a column for rescued data, a key that is no field's, in any spelling, is passed over. */
  private ignoredMembers(fields: Schema): string[] {
    if (this.settings.rescuedColumn || this.strictness === 'inferred') return [];
    const names = fields.map(({ name }) => caselessPattern(nameKey(name, { caseSensitive: false })));
    return [String.raw`"(?! *(?:${names.join('|')}) *")[ !#-[\]-~]*" *: *(?:${ANY_IGNORED})`];
  }

  private member(field: Field, example?: unknown): string {
    return this.spaced.has(field) ? SPACED : this.value(field.type, example);
  }

  private value(type: DataType, example?: unknown): string {
    if (type.kind === 'string' && typeof example !== 'string' && this.strictness !== 'inferred') return ANY_AS_TEXT;
    const filled = this.filled(type, example);
    return filled === undefined ? 'null' : `${filled}|null`;
  }

  private filled(type: DataType, example: unknown): string | undefined {
    const { strictness, reach } = this;
    switch (type.kind) {
      case 'string':
        return TEXT;
      case 'boolean':
        return 'true|false';
      case 'array': {
        const element = this.value(type.element, Array.isArray(example) ? example.find(Boolean) : undefined);
        return listPattern('\\[', `(?:${element})`, '\\]');
      }
      case 'map':
        return listPattern('\\{', `${TEXT} *: *(?:${this.value(type.value)})`, '\\}');
      case 'struct':
        return this.likeExample(type.fields, example)?.join('') ?? this.object(type.fields);
      case 'decimal':
      case 'date':
      case 'timestamp':
      case 'timestamp_ntz':
      case 'binary':
        return strictness === 'inferred' ? undefined : this.fromText(type);
      default:
        return plainNumberPattern(type, reach);
    }
  }

  private fromText(type: DataType): string | undefined {
    const plain = plainTextPattern(type, this.settings, this.reach);
    const quoted = this.strictness === 'parsing' ? TEXT : plain && `"${plain}"`;
    // DuckDB takes a number's text from a double.
    return type.kind === 'decimal' ? `${quoted}|${SHORT}${plain}` : quoted;
  }
}

function firstRecord(head: string): unknown {
  try {
    return JSON.parse(head.split('\n', 1)[0] ?? '');
  } catch {
    return undefined;
  }
}

/** For a `LineWalk` through files that begin much like `head`. */
export function plainJsonPatterns(
  columns: Schema,
  head: string,
  settings: ReaderSettings,
  strictness: Strictness,
): LinePattern[] {
  const spaced = strictness === 'inferred' ? new Set<Field>() : spacedColumns(columns, head);
  const writer = new PatternWriter(settings, strictness, strictness === 'inferred' ? 'short' : 'all', spaced);
  const usual = new PatternWriter(settings, strictness, 'usual', spaced).likeExample(columns, firstRecord(head));
  return [...(usual ? [usual] : []), [writer.object(columns)]].map((parts) => [...parts, String.raw` *(?:\r?\n|$)`]);
}
