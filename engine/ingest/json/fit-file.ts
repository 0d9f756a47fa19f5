// Rewrites a JSON file so that every value fits its column, setting apart those that Spark would not accept.
import { type DataType, type Field, type Schema, simpleString } from '../../core/data-type';
import type { JsonNode } from '../../core/json-parser';
import { holdsVariant } from '../../core/nested-sql';
import { EPOCH_SECONDS_MARK, hasTextLeaf } from '../carrier-types';
import { INTEGER_BITS, fitsInteger, isBeyondDouble, rescuesChanged, wholeNumberOf } from '../exact-numbers';
import { type Fit, arrayFit } from '../fit';
import { type PatchRequest, type Patched, type Patcher, patchLines } from '../plain/patch';
import { type ReaderSettings, nameKey } from '../reader-settings';
import { type RecordKeys, keysByName, keysByPosition } from '../record-keys';
import type { Rewrite } from '../staging/decode';
import { jsonText, writeLines } from '../staging/text-files';
import { sameNameTwice } from '../type-merging';
import { type JsonRecord, type JsonSource, checkEnded, parseRecords, readJsonRecords } from './records';

const NON_NUMBERS = new Map([
  ['NaN', 'NaN'],
  ['Infinity', 'Infinity'],
  ['+Infinity', 'Infinity'],
  ['+INF', 'Infinity'],
  ['-Infinity', '-Infinity'],
  ['-INF', '-Infinity'],
]);

/** A value as compact, standard JSON, which has NaN and the infinities only as strings, unless `keepsNonNumbers`. */
function standardText(node: JsonNode, keepsNonNumbers = false): string {
  const inner = (part: JsonNode): string => standardText(part, keepsNonNumbers);
  switch (node.kind) {
    case 'null':
      return 'null';
    case 'string':
      return jsonText(node.value);
    case 'array':
      return `[${node.items.map(inner).join(',')}]`;
    case 'object':
      return `{${Array.from(node.members, ([name, member]) => `${jsonText(name)}:${inner(member)}`).join(',')}}`;
    default:
      return NON_NUMBERS.has(node.value) && !keepsNonNumbers ? jsonText(node.value) : node.value;
  }
}

/** Whether it is `{}`, or holds nothing else. Inference gives such a value no column, and nothing is lost without it. */
function isHollow(node: JsonNode): boolean {
  if (node.kind === 'array')
    return node.items.some(isHollow) && node.items.every((item) => item.kind === 'null' || isHollow(item));
  return node.kind === 'object' && [...node.members.values()].every(isHollow);
}

function repeatedKeyIn(node: JsonNode): string | undefined {
  if (node.kind !== 'array' && node.kind !== 'object') return undefined;
  let key = node.kind === 'object' ? node.repeatedKey : undefined;
  for (const part of node.kind === 'array' ? node.items : node.members.values()) key ??= repeatedKeyIn(part);
  return key;
}

class RecordFitter {
  /** Whether any record had a field that the schema lacks, a value of another type, or an integer such as `2.0`. */
  readonly seen = { newField: false, otherType: false, respelledInteger: false };
  /** Fields whose name some object has in two spellings, which therefore mean two things. */
  private readonly exactlySpelled = new Set<Field>();
  private readonly fieldsByKey = new WeakMap<Schema, Map<string, Field>>();
  private readonly keepsText: boolean;
  private text = '';
  private mismatch?: string;

  constructor(
    private readonly columns: Schema,
    private readonly settings: ReaderSettings,
    private readonly keys: RecordKeys,
  ) {
    this.keepsText = columns.some(({ type }) => hasTextLeaf(type));
  }

  get hasTwoSpellings(): boolean {
    return this.exactlySpelled.size > 0;
  }

  stage(record: JsonRecord): string {
    const { keys } = this;
    const member = (key: string, json: string | undefined): string => `${jsonText(key)}:${json}`;
    const parts = [member(keys.line, String(record.line))];
    let fault = 'fault' in record ? record.fault : undefined;
    if ('node' in record) {
      this.text = record.text;
      this.mismatch = undefined;
      const { values, rest } = this.fitMembers(record.node.members, this.columns, '');
      for (const [index, column] of this.columns.entries())
        if (values.has(column)) parts.push(member(keys.values[index] as string, values.get(column)));
      if (!this.settings.rescuedColumn) fault = this.mismatch;
      else if (rest.length > 0) parts.push(member(keys.extra, jsonText(rest.join(','))));
    } else parts.push(member(keys.extra, jsonText(member(this.settings.corruptColumn, jsonText(record.text)))));
    if (fault) parts.push(member(keys.fault, jsonText(fault)));
    if (fault || this.keepsText) {
      const text = 'node' in record ? record.text.slice(record.node.start, record.node.end) : record.text;
      parts.push(member(keys.text, jsonText(text)));
    }
    return `{${parts.join(',')}}`;
  }

  private fitMembers(
    members: ReadonlyMap<string, JsonNode>,
    fields: Schema,
    path: string,
  ): { values: Map<Field, string>; rest: string[] } {
    let byKey = this.fieldsByKey.get(fields);
    if (!byKey)
      this.fieldsByKey.set(
        fields,
        (byKey = new Map(fields.map((field) => [nameKey(field.name, this.settings), field]))),
      );
    const values = new Map<Field, string>();
    const spellings = new Map<Field, string>();
    const rest: string[] = [];
    for (const [name, node] of members) {
      const named = byKey.get(name) ?? byKey.get(nameKey(name, this.settings));
      const field =
        named && (name === named.name || this.takesSpelling(named, name, members, spellings.get(named)))
          ? named
          : undefined;
      if (field && name !== field.name) spellings.set(field, name);
      const fit = field && this.fit(node, field.type, path + name);
      if (field && fit) values.set(field, fit.value);
      else if (isHollow(node)) continue;
      this.seen.newField ||= !named;
      const left = fit ? fit.rest : node.kind === 'null' ? undefined : standardText(node);
      if (left !== undefined) rest.push(`${jsonText(name)}:${left}`);
    }
    return { values, rest };
  }

  /** Whether a key that is not spelled as its field fills it all the same. `earlier` has filled it already. */
  private takesSpelling(field: Field, name: string, members: ReadonlyMap<string, JsonNode>, earlier?: string): boolean {
    const twin = members.has(field.name) ? field.name : earlier;
    if (twin === undefined) return !this.exactlySpelled.has(field);
    const { rescuedColumn, givenSchema } = this.settings;
    if (!rescuedColumn && !(givenSchema && members.has(field.name))) throw sameNameTwice(twin, name);
    this.exactlySpelled.add(field);
    return false;
  }

  private fitInteger(kind: JsonNode['kind'], value: string, bits: number): string | undefined {
    if (kind === 'integer') return fitsInteger(value, bits) ? value : undefined;
    // In quotes, "12E3" is more likely a code than a number.
    const isLenient = this.settings.lenientIntegers && (kind === 'fraction' || !/e/i.test(value));
    const whole = isLenient ? wholeNumberOf(value) : undefined;
    if (whole === undefined || !fitsInteger(whole, bits)) return undefined;
    this.seen.respelledInteger = true;
    return whole;
  }

  private fit(node: JsonNode, type: DataType, path: string): Fit {
    const fit = this.tryFit(node, type, path);
    if (fit) return fit;
    const key = repeatedKeyIn(node);
    // As it was written, so that both values of a repeated key are rescued.
    const isRepeating = key !== undefined && holdsVariant(type);
    const rest = isRepeating ? jsonText(this.text.slice(node.start, node.end)) : standardText(node);
    this.seen.otherType = true;
    this.mismatch ??= isRepeating
      ? `An object in "${path}" has the key ${jsonText(key)} twice, which a variant cannot hold.`
      : `${rest.slice(0, 60)} in "${path}" is not of type ${simpleString(type)}.`;
    return { value: 'null', rest };
  }

  private tryFit(node: JsonNode, type: DataType, path: string): Fit | undefined {
    if (type.kind === 'variant')
      return repeatedKeyIn(node) === undefined ? { value: jsonText(standardText(node, true)) } : undefined;
    if (node.kind === 'null') return { value: 'null' };
    if (type.kind === 'string')
      return { value: jsonText(node.kind === 'string' ? node.value : this.text.slice(node.start, node.end)) };
    if (node.kind === 'array') {
      const fits = type.kind === 'array' ? this.fitAll(node.items, type.element, path) : undefined;
      return fits && arrayFit(fits);
    }
    if (node.kind === 'object') return this.fitObject(node.members, type, path);
    const value = this.fitScalar(node.kind, node.value, type);
    if (value === undefined) return undefined;
    const isRounded = type.kind === 'double' && rescuesChanged(this.settings) && isBeyondDouble(node.value);
    return { value, rest: isRounded ? node.value : undefined };
  }

  /** As in Spark, one element of the wrong type spoils the whole array or map. */
  private fitAll(nodes: readonly JsonNode[], type: DataType, path: string): Fit[] | undefined {
    const fits = nodes.map((node) => this.tryFit(node, type, path));
    return fits.every((fit): fit is Fit => fit !== undefined) ? fits : undefined;
  }

  private fitObject(members: ReadonlyMap<string, JsonNode>, type: DataType, path: string): Fit | undefined {
    const object = (entries: readonly string[]): string => `{${entries.join(',')}}`;
    if (type.kind === 'struct') {
      const { values, rest } = this.fitMembers(members, type.fields, `${path}.`);
      const value = object(Array.from(values, ([field, text]) => `${jsonText(field.name)}:${text}`));
      return { value, rest: rest.length > 0 ? object(rest) : undefined };
    }
    const fits = type.kind === 'map' ? this.fitAll([...members.values()], type.value, path) : undefined;
    if (!fits) return undefined;
    const keys = Array.from(members.keys(), jsonText);
    const rest = fits.flatMap((fit, index) => (fit.rest ? [`${keys[index]}:${fit.rest}`] : []));
    return {
      value: object(fits.map((fit, index) => `${keys[index]}:${fit.value}`)),
      rest: rest.length > 0 ? object(rest) : undefined,
    };
  }

  private fitScalar(kind: JsonNode['kind'], value: string, type: DataType): string | undefined {
    const isNumber = kind === 'integer' || kind === 'fraction';
    const bits = INTEGER_BITS[type.kind];
    if (bits) return this.fitInteger(kind, value, bits);
    switch (type.kind) {
      case 'boolean':
        return kind === 'boolean' ? value : undefined;
      case 'float':
      case 'double': {
        if (!isNumber)
          return kind === 'string' && this.settings.json.allowNonNumericNumbers ? NON_NUMBERS.get(value) : undefined;
        const number = type.kind === 'float' ? Math.fround(Number(value)) : Number(value);
        return Number.isFinite(number) ? value : String(number);
      }
      case 'decimal':
        return isNumber || kind === 'string' ? jsonText(value) : undefined;
      case 'timestamp':
        if (kind === 'integer') return jsonText(EPOCH_SECONDS_MARK + value);
        return kind === 'string' ? jsonText(value) : undefined;
      case 'date':
      case 'timestamp_ntz':
      case 'binary':
        return kind === 'string' ? jsonText(value) : undefined;
      default:
        return undefined;
    }
  }
}

export interface FitRequest extends Rewrite, JsonSource {
  readonly columns: Schema;
  readonly settings: ReaderSettings;
}

export type Seen = RecordFitter['seen'];

/** Writes the lines that `stagedRecords` reads. */
export async function fitJson(request: FitRequest): Promise<Seen> {
  const { target, columns, settings } = request;
  const fitter = new RecordFitter(columns, settings, keysByPosition(columns));
  async function* staged(): AsyncGenerator<string[]> {
    for await (const records of readJsonRecords(request, settings.json))
      yield records.map((record) => fitter.stage(record));
  }
  await writeLines(target, staged());
  // Records above the first that has both spellings of a key took one for the other.
  if (fitter.hasTwoSpellings) await writeLines(target, staged());
  return fitter.seen;
}

/** Does so for the odd lines of JSON Lines alone, and leaves them among the plain ones. */
export async function patchJson(request: FitRequest & PatchRequest): Promise<(Patched & { seen: Seen }) | undefined> {
  const { columns, settings } = request;
  const fitter = new RecordFitter(columns, settings, keysByName(columns));
  const patcher: Patcher = {
    take(line) {
      checkEnded(line, request);
      const records = parseRecords({ line: line.number, text: line.text }, settings.json);
      return records.map((record) => `${fitter.stage(record)}\n`);
    },
  };
  let patched = await patchLines(request, patcher);
  if (patched && fitter.hasTwoSpellings) patched = await patchLines(request, patcher);
  return patched && { ...patched, seen: fitter.seen };
}
