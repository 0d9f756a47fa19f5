// JavaScript's regular expressions are Java's for these patterns, so they are the judge.
import { afterAll, expect, test } from 'vitest';
import { openSql } from './harness';

const sql = await openSql();
afterAll(() => sql.close());

const TEXTS = ['', 'a', '1234567', 'Hello World, é☕ 12345', 'aaab aab', null];

test.each(['(.)(?=.{4})', '(\\w+)(?=\\s|,)', '(l)+(?=(o|d))', '(\\d)(?=(\\d{3})+$)', '(a+)(?=a)', '(\\w)(?=\\b)'])(
  'regexp_replace looks ahead in %s',
  async (pattern) => {
    const values = TEXTS.map((text) => `(${JSON.stringify(text)})`).join();
    const rows = await sql.rows(`SELECT regexp_replace(s, r'${pattern}', '<$0|$1>') FROM VALUES ${values} AS t(s)`);
    expect(rows).toEqual(TEXTS.map((text) => [text && text.replace(new RegExp(pattern, 'gu'), '<$&|$1>')]));
  },
);

test.each(['a|b(?=c)', 'a(?=b)(c)', '^a(?=b)', 'a*(?=b)', 'a(?!b)', '(a(?=b))'])('%s is refused', async (pattern) => {
  await expect(sql.rows(`SELECT regexp_replace('abc', r'${pattern}', '')`)).rejects.toMatchObject({
    code: 'NOT_SUPPORTED_YET',
  });
});

test('lookahead in a long text is refused', async () => {
  await expect(sql.rows("SELECT regexp_replace(repeat('a', 10001), 'a(?=a)', '')")).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});
