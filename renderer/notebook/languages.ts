import { type Cell, withMagic } from '../../engine/api/contract';

export const LANGUAGES = { sql: 'SQL', python: 'Python', md: 'Markdown' } as const;

const PYTHON_START =
  /^\s*(#|import \w|from [\w.]+ import |def |class |for \w.* in |while |print\(|display\(|\(?\s*(spark|dbutils)\b|[\w.]+ ?= ?\S|\w+\.\w+[.(])/;
const SQL_START =
  /^\s*(--|(select|insert|create|merge|describe|show|update|delete|drop|alter|copy|optimize|vacuum)\s+[^=\s])/i;

export function isProse({ language }: Cell): boolean {
  return language === 'md' || language === 'md-sandbox';
}

export function isRunnable(cell: Cell): boolean {
  return !isProse(cell) && cell.text.trim() !== '';
}

/** A cell after an edit. It takes the language of what is pasted into it while it is empty, or of a first line such as `%sql`. */
export function retyped(cell: Cell, text: string): Pick<Cell, 'language' | 'text'> {
  const isPasted = cell.text.trim() === '' && text.trim().length > 2;
  if (isProse(cell)) return { language: cell.language, text };
  if (/^\s*%[\w-]+\s/.test(text)) return withMagic({ language: cell.language, text });
  const guess = SQL_START.test(text) ? 'sql' : PYTHON_START.test(text) ? 'python' : undefined;
  return { language: (isPasted && cell.language in LANGUAGES && guess) || cell.language, text };
}
