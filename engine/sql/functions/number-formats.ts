// Numbers as formatted text, and back.
import { DOUBLE, STRING, decimal, isDateTime, isFloating, isIntegral } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { duckType, quoteText } from '../../core/duck-sql';
import { asDecimal } from '../../core/type-widening';
import { fail, unsupported } from '../errors';
import type { Expression } from '../plan/expression';
import { bitsOf } from '../types/coercion';
import { withGroups } from '../types/datetime-text';
import { escapeRegex } from '../regex/re2';
import { literal, literalOf } from '../types/literal';
import { matches, once, orElse, raise, unlessNull, when } from '../types/sql-text';
import { asUnsigned } from './bits';
import { type CallSite, type FunctionDeclaration, typed } from './declare';

const SPECIFIER = /%(?:(\d+)\$)?([-+ 0,(#]*)(\d*)(?:\.(\d+))?([a-zA-Z%]?)|[^%]+/g;
const NUMBER_FORMAT = /^(S|MI)?(\$|L)?([09][09,G]*)?(?:([.D])([09]*))?(\$|L)?(S|MI|PR)?$/;
const MAX_WIDTH = 10_000;

function grouped(digits: string): string {
  return `ltrim(reverse(regexp_replace(reverse(${digits}), '(...)', '\\1,', 'g')), ',')`;
}

/** Splits the text of a plain decimal number, and gives `body` its sign, whole digits and exactly `scale` fraction digits. */
function withDigits(
  text: string,
  scale: number,
  body: (sign: string, whole: string, fraction: string) => string,
): string {
  return withGroups(text, '^(-?)0*(\\d*)\\.?(\\d*)$', ['sign', 'whole', 'part'], (group) =>
    body(group('sign'), group('whole'), `rpad(${group('part')}, ${scale}, '0')`),
  );
}

/** Java rounds the exact value of a double half to even, as C does. */
function halfEvenText(site: CallSite, value: Expression, scale: number): Expression {
  if (isFloating(value.type))
    return site.returns(STRING, (number) => `printf('%.${scale}f', CAST(${number} AS DOUBLE))`, [value]);
  return site.cast(site.call('bround', value, literalOf(scale)), STRING);
}

function formatNumber(site: CallSite): Expression {
  const format = site.constantText(1, 'A number format');
  if (format === null || Number(format) < 0) return literal(null, STRING);
  const pattern =
    site.type(1).kind === 'string' ? format || '#,##0' : `#,##0.${'0'.repeat(Math.min(Number(format), 100))}`;
  const [, prefix = '', whole = '', fixed = '', optional = '', suffix = ''] =
    /^([^#0,.;'%E]*)((?:#*,)*#*0*)(?:\.(0*)(#*))?([^#0,.;'E]*)$/.exec(pattern) ??
    unsupported(`The number format "${pattern}"`);
  if (whole.includes(',') && !/,...$/.test(whole)) unsupported(`The number format "${pattern}"`);
  const scale = fixed.length + optional.length;
  const value = suffix.includes('%') ? site.call('*', site.arg(0), literalOf(100)) : site.arg(0);
  const least = whole.replace(/[#,]/g, '').length || (fixed === '' ? 1 : 0);
  return site.returns(
    STRING,
    (text, number) => {
      const written = withDigits(text, scale, (_, digits, fraction) => {
        const padded = `lpad(${digits}, CAST(greatest(length(${digits}), ${least}) AS INTEGER), '0')`;
        const kept = `rtrim('.' || left(${fraction}, ${fixed.length}) || rtrim(substring(${fraction}, ${fixed.length + 1}), '0'), '.')`;
        return `${when(`${number} < 0`, "'-'", "''")} || ${quoteText(prefix)} || ${whole.includes(',') ? grouped(padded) : padded} || ${kept} || ${quoteText(suffix)}`;
      });
      return when(`isfinite(${number})`, written, `replace(replace(${text}, 'inf', '∞'), 'nan', 'NaN')`);
    },
    [halfEvenText(site, value, scale), site.cast(value, DOUBLE)],
  );
}

interface Specifier {
  readonly flags: string;
  readonly width: number;
  readonly precision?: number;
  readonly conversion: string;
}

function formattedNumber(
  site: CallSite,
  value: Expression,
  { flags, width, precision = 6, conversion }: Specifier,
): Expression {
  const scale = conversion === 'd' ? 0 : precision;
  const rounded =
    scale > 0 || conversion === 'f'
      ? site.call('round', isFloating(value.type) ? site.cast(value, decimal(38, 18)) : value, literalOf(scale))
      : value;
  return site.returns(
    STRING,
    (text, given) =>
      unlessNull(
        [text],
        withDigits(text, scale, (minus, whole, fraction) => {
          // A double that rounds to zero keeps its sign.
          const sign = when(
            isFloating(value.type) ? `signbit(${given})` : `${minus} = '-'`,
            "'-'",
            quoteText(flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : ''),
          );
          const digits = `coalesce(nullif(${whole}, ''), '0')`;
          return once(
            `${flags.includes(',') ? grouped(digits) : digits}${scale > 0 ? ` || '.' || ${fraction}` : ''}`,
            (size) =>
              `${sign} || repeat('0', ${flags.includes('0') ? width : 0} - length(${sign} || ${size})) || ${size}`,
          );
        }),
      ),
    [site.cast(rounded, STRING), value],
  );
}

function formatted(site: CallSite, value: Expression, specifier: Specifier): Expression {
  const { flags, width, precision, conversion } = specifier;
  const { type } = value;
  const letter = conversion.toLowerCase();
  if (/[(#]/.test(flags) || !'sdfxoeb'.includes(letter) || (letter === 's' && isDateTime(type)))
    unsupported(`The format %${flags}${conversion} of ${typeDdl(type)}`);
  const fits =
    'sb'.includes(letter) || type.kind === 'void' || ('dxo'.includes(letter) ? isIntegral(type) : isFloating(type));
  if (!fits)
    fail(
      'INVALID_FORMAT.CONVERSION',
      `%${conversion} cannot format ${typeDdl(type)}.${type.kind === 'decimal' ? ' Cast it to DOUBLE.' : ''}`,
    );
  let text = site.cast(value, STRING);
  if (letter === 's' && precision !== undefined) text = site.call('left', text, literalOf(precision));
  else if (letter === 'b')
    text = site.cast(
      type.kind === 'boolean' ? site.call('<=>', value, literalOf(true)) : site.call('isnotnull', value),
      STRING,
    );
  else if (type.kind !== 'void' && 'df'.includes(letter)) text = formattedNumber(site, value, specifier);
  else if (type.kind !== 'void' && letter !== 's') {
    const digits = `%${flags.includes('0') ? `0${width}` : ''}${letter === 'e' ? `.${precision ?? 6}` : ''}${letter}`;
    text = site.returns(
      STRING,
      (number) =>
        `printf('${digits}', ${letter === 'e' ? `CAST(${number} AS DOUBLE)` : `CAST(${asUnsigned(number, bitsOf(type))} AS UBIGINT)`})`,
      [value],
    );
  }
  return site.returns(
    STRING,
    (sql) =>
      once(`coalesce(${sql}, '${'null'.slice(0, precision)}')`, (shown) => {
        const [cased, padding] = [
          conversion === letter ? shown : `upper(${shown})`,
          `repeat(' ', ${width} - length(${shown}))`,
        ];
        return flags.includes('-') ? `${cased} || ${padding}` : `${padding} || ${cased}`;
      }),
    [text],
  );
}

function formatString(site: CallSite): Expression {
  const format = site.constantText(0, 'A format');
  if (format === null) return literal(null, STRING);
  let next = 1;
  const parts = [...format.matchAll(SPECIFIER)].map(([text, position, flags = '', width, precision, conversion]) => {
    if (conversion === undefined || conversion === '%' || conversion === 'n')
      return literalOf(conversion === undefined ? text : conversion === 'n' ? '\n' : '%');
    const value =
      conversion === '' || position === '0' ? undefined : site.args[position === undefined ? next++ : Number(position)];
    if (!value) return fail('INVALID_FORMAT.CONVERSION', `The format has ${text}, but no value for it.`);
    if (Math.max(Number(width), Number(precision ?? 0)) > MAX_WIDTH)
      fail('LIMIT_EXCEEDED', `A format can be at most ${MAX_WIDTH} characters wide.`);
    return formatted(site, value, {
      flags,
      width: Number(width),
      precision: precision === undefined ? undefined : Number(precision),
      conversion,
    });
  });
  return site.call('concat', ...parts);
}

/** A format such as `S$9,999.00`. */
function readNumberFormat(
  site: CallSite,
  written: string,
): {
  before: string;
  dollar: string;
  whole: string;
  point: boolean;
  scale: number;
  dollarAfter: string;
  after: string;
} {
  const [, before = '', dollar, whole = '', point, fraction = '', dollarAfter, after = ''] =
    NUMBER_FORMAT.exec(written.toUpperCase()) ?? [];
  if (whole + fraction === '' || /[,G]($|[,G])/.test(whole))
    fail('INVALID_FORMAT.UNEXPECTED_TOKEN', `"${written}" is not a number format for ${site.name}, such as S9,999.00.`);
  return {
    before,
    dollar: dollar ? '$' : '',
    whole: whole.replaceAll('G', ','),
    point: point !== undefined,
    scale: fraction.length,
    dollarAfter: dollarAfter ? '$' : '',
    after,
  };
}

function toNumber(site: CallSite): Expression {
  if (site.constant(1) === null) return literal(null, decimal(10, 0));
  const written = String(site.constant(1));
  const { before, dollar, whole, point, scale, dollarAfter, after } = readNumberFormat(site, written);
  const type = decimal(whole.replaceAll(',', '').length + scale, scale);
  const sign = (kind: string): string => ({ S: '[+-]?', MI: '-?' })[kind] ?? '';
  const groups = whole.split(',').map(({ length }) => length);
  const spellings = groups.map((size, index) =>
    [
      `\\d{${whole.startsWith('0') ? size : index === groups.length - 1 ? 0 : 1},${size}}`,
      ...groups.slice(index + 1).map((later) => `\\d{${later}}`),
    ].join(','),
  );
  const number = `${sign(before)}${escapeRegex(dollar)}(?:${(whole.startsWith('0') ? spellings.slice(0, 1) : spellings).join('|')})${point ? `(?:\\.\\d{0,${scale}})?` : ''}${escapeRegex(dollarAfter)}${sign(after)}`;
  return site.returns(
    type,
    (text) => {
      const size = `TRY_CAST(regexp_replace(${text}, '[^\\d.]', '', 'g') AS ${duckType(type)})`;
      const value = when(
        matches(`replace(${text}, ' ', '')`, after === 'PR' ? `${number}|<${number}>` : number),
        when(`regexp_matches(${text}, '[-<]')`, `-${size}`, size),
      );
      return orElse(
        value,
        [text],
        site.name.startsWith('try_')
          ? 'NULL'
          : raise('INVALID_FORMAT.MISMATCH_INPUT', `'{}' does not fit the format ${written}.`, text),
      );
    },
    [site.arg(0)],
  );
}

function toChar(site: CallSite): Expression {
  const type = site.type(0);
  if (isDateTime(type)) return site.call('date_format', ...site.args);
  if (site.constant(1) === null) return literal(null, STRING);
  const written = String(site.constant(1));
  if (type.kind === 'binary') {
    const form = written.toLowerCase();
    if (form === 'hex' || form === 'base64') return site.call(form, site.arg(0));
    if (form === 'utf-8') return site.cast(site.arg(0), STRING);
    fail('INVALID_PARAMETER_VALUE', `Bytes are formatted as 'hex', 'base64' or 'utf-8', and not as '${written}'.`);
  }
  const { before, dollar, whole, point, scale, dollarAfter, after } = readNumberFormat(site, written);
  if (after === 'PR') unsupported('PR in a number format');
  const exact = site.cast(site.arg(0), isFloating(type) ? decimal(30, 15) : asDecimal(type));
  const places = whole.replaceAll(',', '').length;
  return site.returns(
    STRING,
    (text) =>
      unlessNull(
        [text],
        withDigits(text, 38, (minus, digits, fraction) => {
          const sign = (kind: string): string =>
            kind === '' ? "''" : when(`${minus} = '-'`, "'-'", kind === 'S' ? "'+'" : "' '");
          const overflows = `length(${digits}) > ${places} OR length(rtrim(${fraction}, '0')) > ${scale}`;
          const padded = when(
            overflows,
            `repeat('#', ${places})`,
            `lpad(coalesce(nullif(${digits}, ''), '0'), ${places}, '${whole.startsWith('0') ? 0 : ' '}')`,
          );
          return once(padded, (all) => {
            let at = 0;
            const cells = [...whole].map((cell) =>
              cell === ',' ? when(`${all}[${at}] = ' '`, "' '", "','") : `${all}[${++at}]`,
            );
            const decimals = point
              ? `'.' || ${when(overflows, `repeat('#', ${scale})`, `left(${fraction}, ${scale})`)}`
              : "''";
            const body = `concat(${[sign(before), quoteText(dollar), ...cells, decimals, quoteText(dollarAfter), sign(after)].join(', ')})`;
            return `regexp_replace(${body}, '^([+-])( +)', '\\2\\1')`;
          });
        }),
      ),
    [site.cast(exact, STRING)],
  );
}

export const numberFormatFunctions: FunctionDeclaration[] = [
  typed(
    'format_number(x: numeric, digits: int|string)',
    "A number with thousands separators and some fraction digits, or by a pattern such as '#,##0.00'.",
    formatNumber,
  ),
  typed(
    'format_string|printf(format: string, ...values?: any)',
    "Formats values as Java's printf does, with %s, %d, %f, %e, %x, %o and %b.",
    formatString,
  ),
  typed('to_number(text: string, format: string)', "Parses a decimal by a format such as '$9,999.99'.", toNumber),
  typed('try_to_number(text: string, format: string)', 'to_number, giving NULL for text that does not fit.', toNumber),
  typed(
    'to_char|to_varchar(value: numeric|date|timestamp|timestamp_ntz|binary, format: string)',
    "Formats a number ('9,999.00'), a date ('yyyy-MM') or bytes ('hex').",
    toChar,
    ([value, format], site) =>
      isDateTime(site.type(0))
        ? `date_format(${value}, ${format})`
        : site.type(0).kind === 'binary' && format !== 'utf-8'
          ? `${format}(${value})`
          : `to_char(${value}, ${format})`,
  ),
];
