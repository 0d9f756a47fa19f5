import {
  type DataType,
  STRING,
  type Schema,
  arrayOf,
  field,
  findField,
  mapOf,
  sameName,
  structOf,
} from '../core/data-type';
import type { TypeHint } from '../core/ddl-parse';

function below(hints: readonly TypeHint[], name: string): TypeHint[] {
  return hints
    .filter(({ path }) => sameName(path[0] ?? '', name))
    .map((hint) => ({ ...hint, path: hint.path.slice(1) }));
}

function hintType(inferred: DataType | undefined, hints: readonly TypeHint[], keepsTypes: boolean): DataType {
  const type = hints.find(({ path }) => path.length === 0)?.type;
  const deeper = hints.filter(({ path }) => path.length > 0);
  if (deeper.length === 0) return type ?? (keepsTypes ? inferred : undefined) ?? STRING;
  const base = type ?? inferred;
  const keeps = keepsTypes || type !== undefined;
  if (base?.kind === 'array' || (base?.kind !== 'struct' && below(deeper, 'element').length > 0)) {
    return arrayOf(hintType(base?.kind === 'array' ? base.element : undefined, below(deeper, 'element'), keeps));
  }
  if (base?.kind === 'map')
    return mapOf(hintType(base.key, below(deeper, 'key'), true), hintType(base.value, below(deeper, 'value'), true));
  return structOf(applyHints(base?.kind === 'struct' ? base.fields : [], deeper, keeps));
}

/** Retypes and adds columns as `schemaHints` says. Without `keepsTypes`, whatever has no hint becomes a string. */
export function applyHints(columns: Schema, hints: readonly TypeHint[], keepsTypes: boolean): Schema {
  const names = columns.map(({ name }) => name);
  for (const { path } of hints) {
    const [name = ''] = path;
    if (!names.some((other) => sameName(other, name))) names.push(name);
  }
  return names.map((name) => field(name, hintType(findField(columns, name)?.type, below(hints, name), keepsTypes)));
}
