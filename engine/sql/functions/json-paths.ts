// Follows a path into JSON text or a variant.
import { STRING } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { fail, unsupported } from '../errors';
import { lastFieldOf } from '../parse/portable';
import type { Expression } from '../plan/expression';
import { jsonText, memberPath, readableJson, respelledJson, standardJson } from '../types/json-text';
import { literal } from '../types/literal';
import { fill, filterList, mapList, once, when } from '../types/sql-text';
import { joinList } from '../types/to-text';
import type { CallSite, Labeller } from './declare';
import { variantPart } from './variants';

const PATH_STEP = /\.([^.[]+)|\['([^'?]+)'\]|\[(\d+|\*)\]/y;

function jsonList(items: string): string {
  return `'[' || ${fill([`CAST(${items} AS VARCHAR[])`], (list) => joinList(list, "','"))} || ']'`;
}

/** Follows steps from a JSON value. Each `*` maps the rest of the steps over an array, and keeps what they find. */
function follow(json: string, steps: readonly string[], gather: (found: string) => string): string {
  const [step, ...rest] = steps;
  if (step === undefined) return json;
  if (step === '*')
    return gather(
      filterList(
        mapList(`json_extract(${json}, '$[*]')`, (item) => follow(item, rest, jsonList)),
        (found) => `${found} IS NOT NULL`,
      ),
    );
  const name = quoteText(step.slice(1));
  if (step.startsWith('#')) return follow(`json_extract(${json}, '$[${Number(step.slice(1))}]')`, rest, gather);
  const member = once(json, (object) => {
    const anyCase = `${filterList(`json_keys(${object})`, (key) => `lower(${key}) = lower(${name})`)}[1]`;
    const read = (key: string): string => `json_extract(${object}, ${memberPath(key)})`;
    // Of a repeated key, Spark passes over a null.
    const isLater = (value: string, at: string): string =>
      `json_keys(${object})[${at}] = ${name} AND ${value} <> 'null'`;
    const later = `${filterList(`json_extract(${object}, '$.*')`, isLater)}[1]`;
    const exact = once(read(name), (first) => when(`${first} = 'null'`, `coalesce(${later}, ${first})`, first));
    return when(
      `json_type(${object}) = 'OBJECT'`,
      step.startsWith('.') ? `coalesce(${read(name)}, ${read(anyCase)})` : exact,
    );
  });
  return follow(member, rest, gather);
}

export function getJsonObject(site: CallSite): Expression {
  if (site.type(0).kind === 'variant') site.mismatch('it reads JSON text, and variant_get reads a variant');
  const path = site.constantText(1, 'A JSON path');
  const steps: string[] = [];
  for (PATH_STEP.lastIndex = 1; path?.startsWith('$') && PATH_STEP.lastIndex < path.length;) {
    const [step, name, quotedName, index] = PATH_STEP.exec(path) ?? [];
    if (step === undefined || name === '*') return literal(null, STRING);
    steps.push(index === undefined ? `'${name ?? quotedName}` : index === '*' ? index : `#${index}`);
  }
  if (!path?.startsWith('$')) return literal(null, STRING);
  if (steps.length === 0)
    return site.returns(
      STRING,
      (text) => once(standardJson(text), (json) => `coalesce(${jsonText(json)}, trim(${json}))`),
      [site.arg(0)],
    );
  if (steps.filter((step) => step === '*').length > 1) unsupported('A JSON path with more than one [*]');
  // Spark leaves the brackets off a single match, and keeps its quotes.
  const gather = (list: string): string =>
    once(list, (found) =>
      when(`len(${found}) = 1`, `CAST(${found}[1] AS VARCHAR)`, `len(${found}) > 1`, jsonList(found)),
    );
  return site.returns(
    STRING,
    (text) => (steps.includes('*') ? respelledJson : jsonText)(follow(standardJson(text), steps, gather)),
    [site.arg(0)],
  );
}

function pathSteps(site: CallSite): string[] {
  return site.args.slice(1).map((step) => String(site.evaluate(step)));
}

export function pathInto(site: CallSite): Expression {
  const steps = pathSteps(site);
  if (site.type(0).kind === 'variant') {
    if (steps.includes('*'))
      fail('INVALID_USAGE_OF_STAR_OR_REGEX', 'A path into a variant takes no [*]. variant_explode gives each element.');
    return variantPart(
      site,
      steps.map((step) => (step.startsWith('#') ? Number(step.slice(1)) : step.slice(1))),
    );
  }
  const gather = (list: string): string => once(list, (found) => when(`len(${found}) > 0`, jsonList(found)));
  return site.returns(STRING, (text) => jsonText(follow(readableJson(text), steps, gather)), [site.arg(0)]);
}

export const pathLabel: Labeller = ([column = ''], site) => {
  const steps = pathSteps(site);
  const name = lastFieldOf(steps);
  if (site.type(0).kind !== 'variant') return name ?? column;
  const path = steps.map((step) =>
    step.startsWith('.') ? step : step.startsWith('#') ? `[${step.slice(1)}]` : `[${step}']`,
  );
  return `variant_get(${column}, $${path.join('')})${name === undefined ? '' : ` AS ${name}`}`;
};
