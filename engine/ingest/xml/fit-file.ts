// Rewrites an XML file's records as JSON in which every value fits its column, setting apart those that do not.
import { type DataType, type Field, type Schema, isFloating, simpleString } from '../../core/data-type';
import { hasTextLeaf } from '../carrier-types';
import { INTEGER_BITS, fitsInteger, isBeyondDouble, rescuesChanged, wholeNumberOf } from '../exact-numbers';
import { type Fit, arrayFit } from '../fit';
import { type ReaderSettings, nameKey } from '../reader-settings';
import type { Rewrite } from '../staging/decode';
import { jsonText, writeLines } from '../staging/text-files';
import { CODE, NUMBER } from './inference';
import {
  type XmlRecord,
  type XmlValue,
  contentOf,
  hasElements,
  hasMarkup,
  markupOf,
  membersOf,
  readXmlRecords,
  rescuedJson,
} from './records';

const BOOLEANS = new Map(Object.entries({ true: 'true', 1: 'true', false: 'false', 0: 'false' }));

function jsonObject(members: readonly string[]): string {
  return `{${members.join(',')}}`;
}

function floatingJson(text: string, type: DataType): string | undefined {
  if (/^(NaN|[-+]?(Infinity|INF))$/.test(text)) return text.replace('+', '').replace('INF', 'Infinity');
  if (!NUMBER.test(text)) return undefined;
  const number = type.kind === 'float' ? Math.fround(Number(text)) : Number(text);
  return Object.is(number, -0) ? '-0.0' : String(number);
}

class RecordFitter {
  /** Whether any record had a field that the schema lacks, and whether any had a value of another type. */
  readonly seen = { numRows: 0, newField: false, otherType: false };
  private readonly fieldsByKey = new WeakMap<Schema, Map<string, Field>>();
  private readonly keepsText: boolean;
  private mismatch?: string;

  constructor(
    private readonly columns: Schema,
    private readonly settings: ReaderSettings,
  ) {
    this.keepsText = columns.some(({ type }) => hasTextLeaf(type));
  }

  stage({ line, element }: XmlRecord): string {
    this.seen.numRows++;
    this.mismatch = undefined;
    const { values, rest } = this.fitMembers(element, this.columns, '');
    const parts = [`"line":${line}`];
    this.columns.forEach((column, index) => values.has(column) && parts.push(`"r${index}":${values.get(column)}`));
    const fault = this.settings.rescuedColumn ? undefined : (this.mismatch as string | undefined);
    if (this.settings.rescuedColumn && rest.length > 0) parts.push(`"extra":${jsonText(rest.join(','))}`);
    if (fault) parts.push(`"fault":${jsonText(fault)}`);
    if (fault || this.keepsText) parts.push(`"text":${jsonText(markupOf(element))}`);
    return jsonObject(parts);
  }

  private fitMembers(value: XmlValue, fields: Schema, path: string): { values: Map<Field, string>; rest: string[] } {
    const { settings } = this;
    const byKey =
      this.fieldsByKey.get(fields) ?? new Map(fields.map((field) => [nameKey(field.name, settings), field]));
    this.fieldsByKey.set(fields, byKey);
    const wildcard = byKey.get(nameKey(settings.xml.wildcardColName, settings));
    const bound = new Map<Field, XmlValue[]>();
    const rest: string[] = [];
    for (const [key, member] of membersOf(value, settings)) {
      const field = byKey.get(key) ?? (typeof member.values[0] === 'string' ? undefined : wildcard);
      if (field) bound.set(field, bound.get(field)?.concat(member.values) ?? member.values);
      else if (settings.rescuedColumn) rest.push(`${jsonText(member.name)}:${rescuedJson(member.values, settings)}`);
      this.seen.newField ||= !field;
    }
    const values = new Map<Field, string>();
    for (const [field, all] of bound) {
      const fit = this.fitAll(all, field.type, path + field.name);
      values.set(field, fit.value);
      if (fit.rest) rest.push(`${jsonText(field.name)}:${fit.rest}`);
    }
    return { values, rest };
  }

  /** Fits all that an element has under one name. */
  private fitAll(values: readonly XmlValue[], type: DataType, path: string): Fit {
    if (type.kind === 'array') return arrayFit(values.map((value) => this.fitAll([value], type.element, path)));
    const fit = this.fitOne(values.at(-1) ?? '', type, path);
    if (fit && values.length === 1) return fit;
    const rest = rescuedJson(values, this.settings);
    this.seen.otherType = true;
    this.mismatch ??=
      values.length > 1
        ? `"${path}" is there ${values.length} times, but is not an array.`
        : `${rest.slice(0, 60)} in "${path}" is not of type ${simpleString(type)}.`;
    // Spark keeps the last of several.
    return { value: fit && !this.settings.detect ? fit.value : 'null', rest };
  }

  private fitOne(value: XmlValue, type: DataType, path: string): Fit | undefined {
    const { settings } = this;
    if (type.kind === 'struct') {
      const { values, rest } = this.fitMembers(value, type.fields, `${path}.`);
      const members = Array.from(values, ([field, json]) => `${jsonText(field.name)}:${json}`);
      return { value: jsonObject(members), rest: rest.length > 0 ? jsonObject(rest) : undefined };
    }
    if (type.kind === 'map') return this.fitMap(value, type.value, path);
    if (hasElements(value) && type.kind !== 'string') return undefined;
    const text = contentOf(value, settings.xml);
    const json = this.fitText(text, type);
    if (json === undefined) return undefined;
    if (type.kind === 'double' && rescuesChanged(settings) && isBeyondDouble(text))
      return { value: json, rest: rescuedJson([value], settings) };
    const hasAttributes = typeof value !== 'string' && hasMarkup({ ...value, children: [] }, settings.xml);
    return { value: json, rest: hasAttributes ? rescuedJson([{ ...value, children: [] }], settings) : undefined };
  }

  private fitMap(value: XmlValue, type: DataType, path: string): Fit {
    const members = [...membersOf(value, { ...this.settings, caseSensitive: true }).values()];
    const fits = members.map(({ name, values }) => ({
      key: jsonText(name),
      ...this.fitAll(values, type, `${path}.${name}`),
    }));
    const rest = fits.flatMap((fit) => (fit.rest ? [`${fit.key}:${fit.rest}`] : []));
    return {
      value: fits.length > 0 ? jsonObject(fits.map((fit) => `${fit.key}:${fit.value}`)) : 'null',
      rest: rest.length > 0 ? jsonObject(rest) : undefined,
    };
  }

  private fitText(text: string, type: DataType): string | undefined {
    const { xml, lenientIntegers, autoLoader, givenSchema } = this.settings;
    if (text === xml.nullValue) return 'null';
    if (type.kind === 'string') return jsonText(text);
    if (text.trim() === '') return 'null';
    if (type.kind === 'boolean') return BOOLEANS.get(text.toLowerCase());
    const bits = INTEGER_BITS[type.kind];
    // SQL converts the others.
    if (!bits && !isFloating(type)) return jsonText(text);
    if (autoLoader && !givenSchema && CODE.test(text)) return undefined;
    if (!bits) return floatingJson(text, type);
    const whole = /^[-+]?\d{1,40}$/.test(text)
      ? String(BigInt(text))
      : lenientIntegers
        ? wholeNumberOf(text)
        : undefined;
    return whole !== undefined && fitsInteger(whole, bits) ? whole : undefined;
  }
}

/** Writes the lines that `stagedRecords` reads. */
export async function fitXml(
  request: Rewrite & { columns: Schema; settings: ReaderSettings },
): Promise<RecordFitter['seen']> {
  const { source, target, columns, settings } = request;
  const fitter = new RecordFitter(columns, settings);
  async function* staged(): AsyncGenerator<string[]> {
    for await (const records of readXmlRecords(source, settings.xml))
      yield records.map((record) => fitter.stage(record));
  }
  await writeLines(target, staged());
  return fitter.seen;
}
