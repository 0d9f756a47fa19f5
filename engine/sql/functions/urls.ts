// The parts of a URL, and the encoding of a form.
import { STRING } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { type Expression, isConstant } from '../plan/expression';
import { literal, literalOf } from '../types/literal';
import { mapList, matches, once, orElse, raise, when } from '../types/sql-text';
import { binaryToText, joined } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, simple, typed } from './declare';

const URL =
  '^(?:([A-Za-z][A-Za-z\\d+.-]*):)?(?://((?:([^/?#@]*)@)?(\\[[^/?#]*\\]|[^/?#:]*)(?::\\d*)?))?(([^?#]*)(\\?[^#]*)?)(#.*)?$';
const URL_PARTS = new Map(
  ['PROTOCOL', 'AUTHORITY', 'USERINFO', 'HOST', 'FILE', 'PATH', 'QUERY', 'REF'].map((part, index) => [part, index + 1]),
);

function urlDecoder(name: string, help: string): FunctionDeclaration {
  return simple(`${name}(text: string): string`, help, (sql) =>
    once(sql, (text) => {
      const refusal = name.startsWith('try_') ? 'NULL' : raise('CANNOT_DECODE_URL', "'{}' is not URL-encoded.", text);
      const pieces = mapList(`regexp_extract_all(replace(${text}, '+', ' '), '%..|[^%]+')`, (piece) =>
        when(`${piece}[1] = '%'`, `${piece}[2:]`, `hex(${piece})`),
      );
      return orElse(
        when(matches(text, '(?:[^%]|%[\\da-fA-F]{2})*'), binaryToText(`unhex(${joined(pieces)})`)),
        [text],
        refusal,
      );
    }),
  );
}

function parseUrl(site: CallSite): Expression {
  if (!isConstant(site.arg(1))) {
    const ofPart = (name: Expression): Expression[] => [
      name,
      site.call(site.name, site.arg(0), name, ...site.args.slice(2)),
    ];
    return site.call('case value', site.arg(1), ...[...URL_PARTS.keys()].map(literalOf).flatMap(ofPart));
  }
  const part = site.constantText(1, 'The part of a URL') ?? '';
  const group = URL_PARTS.get(part);
  if (group === undefined || (site.args.length > 2 && part !== 'QUERY')) return literal(null, STRING);
  return site.returns(STRING, (url, _, key?: string) => {
    const text = `regexp_extract(${url}, ${quoteText(URL)}, ${group})`;
    let value =
      part === 'PATH' || part === 'FILE'
        ? text
        : `nullif(${text}, '')${part === 'QUERY' || part === 'REF' ? '[2:]' : ''}`;
    if (key !== undefined)
      value = `regexp_extract_all(${value}, '(?:&|^)' || regexp_escape(${key}) || '=([^&]*)', 1)[1]`;
    const refusal = site.isLenient ? 'NULL' : raise('INVALID_URL', "'{}' is not a URL.", url);
    return when(
      `regexp_matches(${url}, '[\\x00-\\x20"<>\\\\^\`{|}]|%([^\\da-fA-F]|.[^\\da-fA-F]|.?$)')`,
      refusal,
      value,
    );
  });
}

export const urlFunctions: FunctionDeclaration[] = [
  simple(
    'url_encode(text: string): string',
    'Encodes text as a form does.',
    (text) => `replace(replace(replace(url_encode(${text}), '%20', '+'), '%2A', '*'), '~', '%7E')`,
  ),
  urlDecoder('url_decode', 'Decodes the text of a form.'),
  urlDecoder('try_url_decode', 'url_decode, giving NULL for text that does not fit.'),
  typed(
    'parse_url(url: string, part: string, key?: string)',
    'The HOST, PATH, QUERY, REF, PROTOCOL, FILE, AUTHORITY or USERINFO of a URL.',
    parseUrl,
  ),
  typed(
    'try_parse_url(url: string, part: string, key?: string)',
    'parse_url, giving NULL for text that is not a URL.',
    parseUrl,
  ),
];
