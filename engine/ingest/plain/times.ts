// Dates and times in a Java format of numbers and marks, such as `d/M/yyyy H:mm`.

type Tokens = Readonly<Record<string, string>>;

const TOKEN = /'T'|([a-zA-Z])\1*|[^]/g;
const MARK = /^[-/. :]$/;
const YEAR = String.raw`(?:19|20)\d\d`;
const LEAP_YEAR = '(?:19|20)(?:0[48]|[2468][048]|[13579][26])';

/** The days that exist, from the commonest. `~` is the zero before a single digit. */
const DAYS = [
  { year: YEAR, month: '(?:~[1-9]|1[0-2])', day: String.raw`(?:~[1-9]|1\d|2[0-8])` },
  { year: YEAR, month: '(?:~[13-9]|1[0-2])', day: '(?:29|30)' },
  { year: YEAR, month: '(?:~[13578]|1[02])', day: '31' },
  { year: LEAP_YEAR, month: '~2', day: '29' },
];
const CLOCK: Tokens = {
  H: String.raw`(?:~\d|1\d|2[0-3])`,
  h: '(?:~[1-9]|1[0-2])',
  m: String.raw`[0-5]\d`,
  s: String.raw`[0-5]\d`,
  a: '[AP]M',
};
const SPECIFIERS: Tokens = { y: '%Y', M: '%m', d: '%d', H: '%H', h: '%I', m: '%M', s: '%S', a: '%p' };

const DATE_FORMAT = String.raw`yyyy([-/.])MM?\1dd?|(?:dd?([-/.])MM?\2|MM?([-/.])dd?\3)yyyy`;
const TIME_FORMAT = `(?: |'T')(?:HH?:mm(?::ss)?|hh?:mm(?::ss)? a)`;

export function isPlainFormat(format: string, mayHaveTime: boolean): boolean {
  return new RegExp(`^(?:${DATE_FORMAT})${mayHaveTime ? `(?:${TIME_FORMAT})?` : ''}$`).test(format);
}

/** For a format that `isPlainFormat`. */
export function timePattern(format: string): string {
  const forms = DAYS.map(({ year, month, day }) => {
    const fields: Tokens = { ...CLOCK, y: year, M: month, d: day };
    return format.replace(TOKEN, (token) => {
      if (MARK.test(token)) return `[${token}]`;
      return fields[token.charAt(0)]?.replaceAll('~', token.length > 1 ? '0' : '0?') ?? 'T';
    });
  });
  return `(?:${forms.join('|')})`;
}

/** The same format, for DuckDB. */
export function strptimeFormat(format: string): string {
  return format.replace(TOKEN, (token) => (MARK.test(token) ? token : (SPECIFIERS[token.charAt(0)] ?? 'T')));
}
