import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  type DataType,
  INT,
  STRING,
  TIMESTAMP,
  arrayOf,
  decimal,
  field,
  mapOf,
  simpleString,
  structOf,
} from '../../engine/core/data-type';
import { schemaDdl } from '../../engine/core/ddl';
import { parseSchema, parseType } from '../../engine/core/ddl-parse';
import { quoteText } from '../../engine/core/duck-sql';
import { dateText, dayTimeIntervalText, decimalText, timestampText } from '../../engine/core/value-text';
import { openCompute } from '../support/temp';

test('any schema reads back from its DDL', () => {
  const { fields } = fc.letrec<{ type: DataType; fields: ReturnType<typeof field>[] }>((tie) => ({
    type: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(INT, STRING, TIMESTAMP, decimal(9, 2)),
      tie('type').map((type) => arrayOf(type)),
      tie('type').map((type) => mapOf(STRING, type)),
      tie('fields').map(structOf),
    ),
    fields: fc.array(
      fc.tuple(fc.string({ unit: 'grapheme', minLength: 1 }), tie('type')).map(([name, type]) => field(name, type)),
      { minLength: 1, maxLength: 3 },
    ),
  }));
  fc.assert(
    fc.property(fields, (schema) => void expect(parseSchema(schemaDdl(schema))).toEqual(schema)),
    { seed: 1, numRuns: 200 },
  );
});

test("Spark's other spellings of types", () => {
  expect(simpleString(parseType('Map<varchar(3), ARRAY<struct<a LONG, `b c`: Numeric>>>'))).toBe(
    'map<string,array<struct<a:bigint,b c:decimal(10,0)>>>',
  );
  expect(() => parseSchema('id INT,\nname STRNG')).toThrow(
    expect.objectContaining({
      message: expect.stringContaining('Did you mean "string"?'),
      place: expect.objectContaining({ line: 2, column: 6 }),
    }),
  );
});

test('values beyond what JavaScript holds are spelled exactly', () => {
  expect(decimalText(-5n, 3)).toBe('-0.005');
  expect(timestampText(-1n)).toBe('1969-12-31T23:59:59.999999');
  expect([dateText(-719_162), dateText(2_932_897)]).toEqual(['0001-01-01', '+10000-01-01']);
  expect(dayTimeIntervalText(-93_784_500_000n, { kind: 'dayTimeInterval', from: 'day', to: 'second' })).toBe(
    "INTERVAL '-1 02:03:04.5' DAY TO SECOND",
  );
});

test('any text stays text in DuckDB', async () => {
  const compute = await openCompute();
  const texts = [
    ...fc.sample(fc.string({ unit: 'binary' }), { seed: 2, numRuns: 200 }),
    "'; SELECT 1; --",
    "\\'",
    'a\0b',
  ];
  expect(await compute.records(`SELECT [${texts.map(quoteText).join(', ')}] AS texts`)).toEqual([{ texts }]);
});
