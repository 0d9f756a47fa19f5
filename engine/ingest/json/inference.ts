// Spark's type inference for JSON. VOID stands for "only nulls so far".
import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  type DataType,
  MAX_DECIMAL_PRECISION,
  STRING,
  VOID,
  arrayOf,
  decimal,
  field,
  structOf,
} from '../../core/data-type';
import { checkColumnCount } from '../limits';
import type { JsonSettings, ReaderSettings } from '../reader-settings';
import { mergeTypes } from '../type-merging';
import type { JsonNode } from './parser';
import { type JsonLayout, readJsonRecords } from './records';

function numberType(kind: 'integer' | 'fraction', value: string, settings: JsonSettings): DataType {
  if (kind === 'integer' && (value.length < 19 || BigInt.asIntN(64, BigInt(value)) === BigInt(value))) return BIGINT;
  const [, whole, fraction = ''] = /^-?0*(\d*)(?:\.(\d+))?$/.exec(value) ?? [];
  if (whole === undefined || (kind === 'fraction' && !settings.prefersDecimal)) return DOUBLE;
  const precision = whole.length + fraction.length;
  return precision > MAX_DECIMAL_PRECISION ? DOUBLE : decimal(precision, fraction.length);
}

/** `known` widened so that it also holds `node`; the very same object when it already does. */
function widen(known: DataType, node: JsonNode, settings: ReaderSettings): DataType {
  if (node.kind === 'null' || known.kind === 'string') return known;
  if (node.kind === 'array') {
    if (known.kind !== 'array' && known.kind !== 'void') return STRING;
    const element = node.items.reduce(
      (type, item) => widen(type, item, settings),
      known.kind === 'array' ? known.element : VOID,
    );
    return known.kind === 'array' && element === known.element ? known : arrayOf(element);
  }
  if (node.kind === 'object') {
    if (known.kind !== 'struct' && known.kind !== 'void') return STRING;
    checkColumnCount(node.members.size);
    const fields = known.kind === 'struct' ? known.fields : [];
    const changed = [...node.members].flatMap(([name, member]) => {
      const before = fields.find((candidate) => candidate.name === name)?.type;
      const type = widen(before ?? VOID, member, settings);
      return type === before ? [] : [field(name, type)];
    });
    if (changed.length === 0 && known.kind === 'struct') return known;
    checkColumnCount(fields.length);
    const byName = new Map([...fields, ...changed].map((member) => [member.name, member]));
    return structOf([...byName.values()]);
  }
  if (node.kind === 'string' || settings.json.primitivesAsString) return STRING;
  return mergeTypes(
    known,
    node.kind === 'boolean' ? BOOLEAN : numberType(node.kind, node.value, settings.json),
    settings,
  );
}

export interface JsonSample {
  /** A struct, with its fields in order of appearance and every spelling of a name. */
  readonly type: DataType;
  readonly hasFaults: boolean;
}

export async function inferJson(input: {
  source: string;
  layout: JsonLayout;
  maxRows: number;
  settings: ReaderSettings;
}): Promise<JsonSample> {
  const { source, layout, maxRows, settings } = input;
  let type: DataType = structOf([]);
  let hasFaults = false;
  let numRows = 0;
  for await (const records of readJsonRecords(source, layout, settings.json)) {
    for (const record of records) {
      if (numRows++ >= maxRows) return { type, hasFaults };
      if ('node' in record) type = widen(type, record.node, settings);
      else hasFaults = true;
    }
  }
  return { type, hasFaults };
}
