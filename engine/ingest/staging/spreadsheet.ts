import { stat, writeFile } from 'node:fs/promises';
import { sameName } from '../../core/data-type';
import { StudioError, systemCode } from '../../core/error';
import { MAX_SPREADSHEET_BYTES } from '../limits';
import type { Rewrite } from './decode';

interface Sheet {
  readonly sheet: string;
  readonly data: readonly (readonly unknown[])[];
}

/** Excel has no such date: a cell on it holds a time of day alone. */
const DAY_ZERO = '1899-12-30';

function cellText(cell: unknown): string {
  if (cell === null || cell === undefined) return '';
  if (!(cell instanceof Date))
    return /[",\r\n]/.test(String(cell)) ? `"${String(cell).replaceAll('"', '""')}"` : String(cell);
  // Excel holds times as fractions of a day, which fall just short of whole seconds.
  const nearestSecond = Math.round(cell.getTime() / 1000) * 1000;
  const time = new Date(Math.abs(nearestSecond - cell.getTime()) <= 1 ? nearestSecond : cell.getTime());
  const [day = '', clock = ''] = time
    .toISOString()
    .replace(/(\.000)?Z$/, '')
    .split('T');
  if (day === DAY_ZERO) return clock;
  return clock === '00:00:00' ? day : `${day} ${clock}`;
}

async function readSheets(path: string): Promise<readonly Sheet[]> {
  if ((await stat(path)).size > MAX_SPREADSHEET_BYTES) {
    throw new StudioError('LIMIT_EXCEEDED', {
      message: `The workbook is larger than ${MAX_SPREADSHEET_BYTES / 1024 / 1024} MB.`,
      fix: 'Save the sheet as CSV.',
    });
  }
  const { default: readWorkbook } = await import('read-excel-file/node');
  try {
    return await readWorkbook(path, { trim: false });
  } catch (error) {
    if (systemCode(error)) throw error;
    throw new StudioError('FAILED_READ_FILE.NO_HINT', {
      message: 'The file is not a whole Excel workbook.',
      fix: 'Save it again as .xlsx, or set it aside.',
      cause: error,
    });
  }
}

/** Writes one sheet as CSV: the one named, or the only one that holds anything. */
export async function sheetToCsv({ source, target, sheetName }: Rewrite & { sheetName?: string }): Promise<void> {
  const sheets = await readSheets(source);
  const fitting = sheets.filter(({ sheet, data }) =>
    sheetName === undefined ? data.length > 0 : sameName(sheet, sheetName),
  );
  if (fitting.length > 1 || (fitting.length === 0 && sheetName !== undefined)) {
    const names = sheets.map(({ sheet }) => `"${sheet}"`).join(', ');
    const fault = sheetName === undefined ? 'has several sheets with data' : `has no sheet "${sheetName}"`;
    throw new StudioError('SHEET_NOT_FOUND', { message: `The workbook ${fault}. Its sheets are ${names}.` });
  }
  await writeFile(target, (fitting[0]?.data ?? []).map((row) => `${row.map(cellText).join(',')}\n`).join(''));
}
