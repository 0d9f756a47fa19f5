import { expect, test } from 'vitest';
import { parseSchema } from '../../engine/core/ddl-parse';
import { CALCULATIONS, TESTS, fittedParts, isId, partsOfSql, sqlOfParts } from '../../renderer/pipeline/steps/formulas';

test('an id is known by its last word, however the words are parted', () => {
  const ids = ['id', 'order_id', 'Order ID', 'order-id', 'orderId', 'CustomerID', 'Invoice No.', 'Order #'];
  expect([...ids, 'paid', 'Casino', 'Number of items', 'Unit Price'].filter(isId)).toEqual(ids);
});

test('a calculation is first offered with a measure, never with an id', () => {
  const otherIn = (ddl: string) => fittedParts(CALCULATIONS, parseSchema(ddl), 'Qty').other;
  expect(otherIn('`Order ID` INT, Qty INT, Price DOUBLE')).toEqual({ column: 'Price' });
  expect(otherIn('`Order ID` INT, Qty INT')).toEqual({ value: '0' });
});

test.each(['.5', '1.', '+5', '-1e3', '-', '1,5'])('the value %s comes back from the SQL as it was typed', (value) => {
  const columns = parseSchema('n INT');
  for (const formula of TESTS.filter(({ sql }) => sql.includes('{b}'))) {
    const parts = { formula, column: 'n', other: { value } };
    expect(partsOfSql(sqlOfParts(parts, columns), TESTS)).toEqual(parts);
  }
});
