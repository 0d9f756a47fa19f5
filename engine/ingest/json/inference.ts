// Spark's type inference for JSON. VOID stands for "only nulls so far".
import {
  BOOLEAN,
  DOUBLE,
  type DataType,
  type Field,
  STRING,
  type Schema,
  VOID,
  arrayOf,
  field,
  structOf,
} from '../../core/data-type';
import type { JsonNode } from '../../core/json-parser';
import { checkColumnCount } from '../limits';
import { LineWalk } from '../plain/walk';
import { type ReaderSettings, nameKey } from '../reader-settings';
import { mergeTypes, numberType } from '../type-merging';
import { plainJsonPatterns } from './plain-lines';
import { type JsonRecord, type JsonSource, checkEnded, parseRecords, readJsonRecords } from './records';

/** After each of these counts of parsed lines, the patterns are made anew from the type so far. */
const LINES_BEFORE_PATTERNS = [16, 256, 4096];

function scalarType(
  kind: 'boolean' | 'integer' | 'fraction',
  value: string,
  { json, detect }: ReaderSettings,
): DataType {
  if (kind === 'boolean') return BOOLEAN;
  if (!/\d$/.test(value)) return DOUBLE;
  return numberType(value, { prefersDecimal: json.prefersDecimal, keepsDigits: detect });
}

/** The fields that an object adds or widens. Of a key that it has in two spellings, the second shapes no column. */
function changedFields(fields: Schema, members: ReadonlyMap<string, JsonNode>, settings: ReaderSettings): Field[] {
  const changed: Field[] = [];
  let takenKeys: Set<string> | undefined;
  for (const [name, member] of members) {
    const before = fields.find((candidate) => candidate.name === name)?.type;
    if (!before) {
      takenKeys ??= new Set(
        fields.flatMap((known) => (members.has(known.name) ? [nameKey(known.name, settings)] : [])),
      );
      if (takenKeys.has(nameKey(name, settings))) continue;
      takenKeys.add(nameKey(name, settings));
    }
    const type = widen(before ?? VOID, member, settings);
    if (type !== before) changed.push(field(name, type));
  }
  return changed;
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
    const changed = changedFields(fields, node.members, settings);
    if (changed.length === 0 && known.kind === 'struct') return known;
    checkColumnCount(fields.length);
    const byName = new Map([...fields, ...changed].map((member) => [member.name, member]));
    return structOf([...byName.values()]);
  }
  if (node.kind === 'string' || settings.json.primitivesAsString) return STRING;
  return mergeTypes(known, scalarType(node.kind, node.value, settings), settings);
}

export interface JsonSample {
  /** A struct, with its fields in order of appearance and every spelling of a name. */
  readonly type: DataType;
  readonly firstFault?: { readonly line: number; readonly cause: string };
}

interface SampleRequest extends JsonSource {
  readonly maxRows: number;
  readonly settings: ReaderSettings;
}

class Sample implements JsonSample {
  type: DataType;
  firstFault: JsonSample['firstFault'];
  numRows = 0;

  constructor(private readonly request: SampleRequest) {
    this.type = structOf((request.arrayRows?.names ?? []).map((name) => field(name, VOID)));
  }

  get isFull(): boolean {
    return this.numRows >= this.request.maxRows;
  }

  add(records: readonly JsonRecord[]): void {
    for (const record of records) {
      if (this.isFull) return;
      this.numRows++;
      if ('node' in record) this.type = widen(this.type, record.node, this.request.settings);
      else this.firstFault ??= { line: record.line, cause: record.fault };
    }
  }
}

/** Parses only the lines that may show more than the first ones do. */
async function sampleLines(request: SampleRequest, sample: Sample): Promise<void> {
  const { source, settings } = request;
  const walk = new LineWalk(source);
  let numParsed = 0;
  for await (const block of walk.blocks()) {
    for (const piece of block) {
      if (sample.isFull) return;
      if ('bytes' in piece) sample.numRows += piece.numLines;
      else {
        checkEnded(piece, request);
        sample.add(parseRecords({ line: piece.number, text: piece.text }, settings.json));
        if (LINES_BEFORE_PATTERNS.includes(++numParsed) && sample.type.kind === 'struct')
          walk.expect(plainJsonPatterns(sample.type.fields, piece.text, settings, 'inferred'));
      }
    }
  }
}

export async function inferJson(request: SampleRequest): Promise<JsonSample> {
  const { layout, arrayRows, settings } = request;
  const sample = new Sample(request);
  if (layout === 'lines' && !arrayRows) await sampleLines(request, sample);
  else {
    for await (const records of readJsonRecords(request, settings.json)) {
      sample.add(records);
      if (sample.isFull) break;
    }
  }
  return { type: sample.type, firstFault: sample.firstFault };
}
