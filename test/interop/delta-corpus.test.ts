import { readFileSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { systemClock } from '../../engine/core/clock';
import type { DataType } from '../../engine/core/data-type';
import { DeltaTable } from '../../engine/delta';
import { sharedPath } from '../support/outside';
import { openCompute } from '../support/temp';

const corpus = sharedPath('corpus', 'delta');
const names = readdirSync(corpus).flatMap((file) => /^(.*)\.expected\.json$/.exec(file)?.[1] ?? []);

/** The corpus spells a float as its exact double, and a long as a number however large. */
function comparable(value: unknown, type: DataType): unknown {
  if (value === null) return null;
  const record = value as Record<string, unknown>;
  if (type.kind === 'float') return String(Math.fround(Number(value)));
  if (type.kind === 'bigint') return String(value);
  if (type.kind === 'array') return (value as unknown[]).map((item) => comparable(item, type.element));
  if (type.kind === 'struct') return type.fields.map((member) => comparable(record[member.name], member.type));
  if (type.kind !== 'map') return value;
  const keyType = type.key;
  const keyOf = (key: string) => (keyType.kind === 'float' ? comparable(key, keyType) : key);
  return Object.entries(record)
    .map(([key, item]) => JSON.stringify([keyOf(key), comparable(item, type.value)]))
    .sort();
}

function readExpected(name: string) {
  const text = readFileSync(sharedPath('corpus', 'delta', `${name}.expected.json`), 'utf8');
  return JSON.parse(
    text.replace(/"(?:[^"\\]|\\.)*"|-?[\d.e+-]+/gi, (token) => (/^-?\d{16,19}$/.test(token) ? `"${token}"` : token)),
  );
}

test('the corpus is all there', () => expect(names.length).toBeGreaterThanOrEqual(37));

test.each(names)('%s gives its rows at every version', async (name) => {
  const compute = await openCompute(corpus);
  const table = new DeltaTable(sharedPath('corpus', 'delta', name), compute, systemClock);
  for (const { version, rowCount, columns, rows } of readExpected(name).versions) {
    const snapshot = await table.snapshot({ version });
    const relation = await snapshot.scan();
    const actual = await compute.jsonRows(relation);
    const multiset = (all: unknown[][]) =>
      all.map((row) => JSON.stringify(relation.schema.map(({ type }, index) => comparable(row[index], type)))).sort();
    expect(relation.schema.map((column) => column.name)).toEqual(columns);
    expect(actual.length, `version ${version}`).toBe(rowCount);
    expect(snapshot.numRows ?? rowCount).toBe(rowCount);
    if (!rows) continue;
    const expected = rows.map((row: Record<string, unknown>) =>
      Array.isArray(row) ? row : columns.map((column: string) => row[column]),
    );
    expect(multiset(actual), `version ${version}`).toEqual(multiset(expected));
  }
});
