// A script in cases/ has one statement to a line, and beside it the answers that Spark with Delta Lake gave.
// `-- compare a, b.c` after a statement keeps only those columns and members, for answers that vary from run to run.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export type Outcome =
  { columns: { name: string; type: string }[]; rows: unknown[][] } | { error: { code: string; message: string } };

export const casesFolder = 'test/workspace/statements/cases';
export const scriptNames = readdirSync(casesFolder).flatMap((file) => /^(.*)\.sql$/.exec(file)?.[1] ?? []);

export function readScript(name: string) {
  const lines = readFileSync(join(casesFolder, `${name}.sql`), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => {
    const [sql, compared] = line.split(' -- compare ');
    return { sql: sql!, compared: compared === 'nothing' ? [] : compared?.split(', ') };
  });
}

/** What must be equal: the error's class, or the columns and the rows in any order. */
export function answerOf(outcome: Outcome, compared?: string[]) {
  if ('error' in outcome) {
    // Spark wraps an error raised within a task, and then names the class only in the text.
    const { code, message } = outcome.error;
    const named = code || /\[([A-Z_]{8,})[.\]]/.exec(message)?.[1] || '';
    return { error: /^(_LEGACY|INTERNAL_ERROR)/.test(named) ? '' : named.split('.')[0] };
  }
  const pick = (row: unknown[], path: string) => {
    const [column, member] = path.split('.');
    const value = row[outcome.columns.findIndex(({ name }) => name === column)];
    return (member ? (value as Record<string, unknown> | null)?.[member] : value) ?? null;
  };
  const rows = outcome.rows.map((row) => JSON.stringify(compared?.map((path) => pick(row, path)) ?? row));
  // The metrics of OPTIMIZE have members about Spark's cluster, which ours leave out.
  const columns = outcome.columns.map(
    ({ name, type }) => `${name} ${type.replace(/^struct<numFilesAdded.*/, 'struct')}`,
  );
  return { columns: columns.join(', '), rows: rows.sort() };
}
