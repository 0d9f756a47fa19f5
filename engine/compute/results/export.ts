import { join } from 'node:path';
import { type Schema, isNested, isNumeric } from '../../core/data-type';
import { quoteName, quoteText } from '../../core/duck-sql';
import { rename, rm } from '../../core/file-moves';
import { mkdir } from '../../core/file-writes';
import { createFileAtomic, flushFile, hiddenSibling } from '../../core/files';
import { columnAt } from '../../core/relation';
import { type Spool, rewriteLeaves, scanOf } from './spool';
import { textSql } from './text-sql';
import type { ExportFormat } from './types';

/** A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first. */
const FORMULA_START = '^([\\t\\r\\n]| *[=+\\-@＝＋－＠])';
/** A signed number or a telephone number has no name in it, so it can call nothing. */
const NUMBER_LIKE = '^ *[+\\-][0-9 ().,\\-]*([0-9][eE][+\\-]?[0-9]+|%)?$';
const MAX_STEM_LENGTH = 60;

function inertSql(text: string): string {
  const matches = (pattern: string): string => `regexp_matches(${text}, ${quoteText(pattern)})`;
  return `if(${matches(FORMULA_START)} AND NOT ${matches(NUMBER_LIKE)}, '''' || ${text}, ${text})`;
}

function csvCopy(spool: Spool, target: string): string {
  const cells = spool.schema.map(({ type }, index) => {
    const text = textSql(columnAt(index), type);
    // Without the Z, a reader would take it for a time in its own zone.
    if (type.kind === 'timestamp') return `${text} || 'Z'`;
    return isNumeric(type) || isNested(type) ? text : inertSql(text);
  });
  // The header is written by hand, because names can repeat. The byte order mark tells Excel that this is UTF-8.
  const header = spool.schema
    .map(({ name }) =>
      new RegExp(FORMULA_START).test(name) && !new RegExp(NUMBER_LIKE).test(name) ? `'${name}` : name,
    )
    .map((name) => (/[",;\r\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name));
  const prefix = quoteText(`\uFEFF${header.join(',')}\n`);
  return `COPY (SELECT ${cells.join(', ')} FROM ${scanOf(spool)}) TO ${target}
    (FORMAT csv, HEADER false, PREFIX ${prefix}, SUFFIX '\n')`;
}

/** Parquet needs names that differ, so a repeated one gets a number. */
function distinctNames(schema: Schema): string[] {
  const taken = new Set<string>();
  return schema.map(({ name }, index) => {
    let free = name || `_c${index}`;
    for (let number = 2; taken.has(free.toLowerCase()); number++) free = `${name}_${number}`;
    taken.add(free.toLowerCase());
    return free;
  });
}

function parquetCopy(spool: Spool, target: string): string {
  const names = distinctNames(spool.schema);
  const columns = spool.schema.map(({ type }, index) => {
    // Spark cannot read a calendar interval from Parquet, so it goes as text.
    const value = rewriteLeaves(columnAt(index), type, (sql, leaf) =>
      leaf.kind === 'interval' ? textSql(sql, leaf) : undefined,
    );
    return `${value} AS ${quoteName(names[index] ?? '')}`;
  });
  return `COPY (SELECT ${columns.join(', ')} FROM ${scanOf(spool)} AS spool) TO ${target} (FORMAT parquet)`;
}

/** Writes the rows to a file that did not exist, named after `name`. */
export async function exportRows(
  spool: Spool,
  { folder, name, format }: { folder: string; name: string; format: ExportFormat },
  signal?: AbortSignal,
): Promise<{ path: string; fileName: string }> {
  const stem =
    name
      .replace(/[^\p{L}\p{N}._-]+/gu, '_')
      .replace(/^[._]+/, '')
      .slice(0, MAX_STEM_LENGTH) || 'result';
  const [extension, copy] = format === 'csv' ? ['csv', csvCopy] : ['parquet', parquetCopy];
  await mkdir(folder, { recursive: true });
  const draft = hiddenSibling(join(folder, stem));
  try {
    await spool.compute.run(copy(spool, quoteText(draft)), signal);
    await flushFile(draft);
    for (let number = 1; ; number++) {
      const fileName = `${stem}${number > 1 ? `-${number}` : ''}.${extension}`;
      const path = join(folder, fileName);
      if (!(await createFileAtomic(path, ''))) continue;
      await rename(draft, path);
      return { path, fileName };
    }
  } finally {
    await rm(draft, { force: true });
  }
}
