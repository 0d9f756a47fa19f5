// The rows that add up other rows of their table: at its end, at its top, or after each group.
import type { Cell, CsvRecord } from './records';
import { Body, kindOf, kindsOf } from './row-shapes';

const TOTAL_WORDS = String.raw`(grand |sub[- ]?)?(total(s|e|es|t|i)?|totaal|sum|summ?[ae]|somme|gesamt(summe)?|insgesamt|celkem|razem|toplam|итого|всего|[合总總小][計计]|計|합계)|zwischensumme|sous-total`;
const TOTAL = new RegExp(`^(${TOTAL_WORDS})( général| general| geral)? ?[:：]?$`, 'i');
const MAY_BE_TOTAL = new RegExp(`^(${TOTAL_WORDS}|all|overall)(?![\\p{L}])|\\s(sub-?)?totals?:?$`, 'iu');
const HAS_TOTAL_WORD = new RegExp(`(?<![a-z])(${TOTAL_WORDS}|all|overall)(?![a-z])`, 'i');
const SUBTOTAL = /^(sub[- ]?total|zwischensumme|sous-total|小[計计])/i;
/** A total may be a rounding away from the sum. */
const TOLERANCE = 0.006;

/** The number, whichever mark it has. Where the mark could be either, it groups thousands. */
function numberIn(cell: Cell | undefined): number {
  const text = (cell ?? '').replace(/[^\d.,]/g, '');
  const [, whole = '', fraction = ''] = /^(.*?)(?:[.,](\d{1,2}|\d{4,}))?$/.exec(text) ?? [];
  return Number(`${whole.replace(/\D/g, '')}.${fraction}0`) * (/[-−(]/.test(cell ?? '') ? -1 : 1);
}

function sumOf(numbers: readonly number[]): number {
  return numbers.reduce((sum, one) => sum + one, 0);
}

/** A row's first words. */
export function labelOf(record: CsvRecord): string {
  return record.cells[kindsOf(record).indexOf('text')]?.trim() ?? '';
}

export function mayBeTotal(label: string): boolean {
  return MAY_BE_TOTAL.test(label);
}

/** False only where no cell of the text may be the label of a total. */
export function mayMentionTotal(text: string): boolean {
  return HAS_TOTAL_WORD.test(text);
}

/** The columns in which a row says that it is a total. */
function totalColumns({ text, cells }: CsvRecord): number[] {
  if (!mayMentionTotal(text)) return [];
  return cells.flatMap((cell, column) => (cell && mayBeTotal(cell.trim()) ? [column] : []));
}

/** Each of a row's numbers, with those of the body in its column. */
function numbersBeside(record: CsvRecord, body: Body): { own: number; others: number[] }[] {
  const columns = body.compare(record).alike.filter((column) => kindsOf(record)[column] === 'number');
  return columns.map((column) => ({
    own: numberIn(record.cells[column]),
    others: body.rows.filter((row) => kindsOf(row)[column] === 'number').map(({ cells }) => numberIn(cells[column])),
  }));
}

function addsUp(record: CsvRecord, body: Body): boolean {
  return numbersBeside(record, body).some(({ own, others }) => own !== 0 && Math.abs(sumOf(others) - own) < TOLERANCE);
}

/** Whether a row has words or dates besides its label. */
function hasOtherWords(record: CsvRecord): boolean {
  return kindsOf(record).includes('date') || kindsOf(record).filter((kind) => kind === 'text').length > 1;
}

/** In statistics, "Total" is often a category that comes again and again. */
function isCategory(record: CsvRecord, body: Body): boolean {
  const column = kindsOf(record).indexOf('text');
  return body.rows.some(({ cells }) => cells[column] === record.cells[column]);
}

/** `isWhole` says that the body has all the rows of the table. */
export function isClosingTotal(record: CsvRecord, body: Body, isWhole: boolean): boolean {
  const label = labelOf(record);
  const hasGap = body.compare(record).unlike.length > 0 || body.hasGapIn(record);
  if (!hasGap && !mayBeTotal(label)) return false;

  const isSum = isWhole && addsUp(record, body);
  const isLarge = numbersBeside(record, body).some(
    ({ own, others }) => others.every((one) => one <= own) || others.some((one) => one < 0),
  );
  const hasOthers = hasOtherWords(record);
  if (TOTAL.test(label)) return isSum || hasGap || (isLarge && !hasOthers && !isCategory(record, body));
  if (mayBeTotal(label)) return (isSum && body.rows.length > 1) || (hasGap && isLarge && !hasOthers);
  // Without a label, only the sum tells it from a row that lacks its key.
  return label === '' && !hasOthers && kindsOf(record)[0] === 'none' && isSum && body.rows.length > 1;
}

/** Whether the first row of a table is the total of those below. A report of nothing has only its total of zero. */
export function isOpeningTotal(record: CsvRecord, below: readonly CsvRecord[], isWhole: boolean): boolean {
  if (!TOTAL.test(labelOf(record)) || hasOtherWords(record)) return false;
  if (below.length === 0) return record.cells.length > 1 && !/[1-9]/.test(record.text);
  const body = new Body(below);
  if (below.length < 2 || isCategory(record, body)) return false;
  if (isWhole) return addsUp(record, body);
  return numbersBeside(record, body).some(({ own, others }) => own > 0 && own >= sumOf(others.map(Math.abs)));
}

/** Whether the rows at a table's two ends give cause to look through all of it for subtotals. */
export function mayHaveSubtotals(rows: readonly CsvRecord[]): boolean {
  const lastTotal = rows.findLast((row) => totalColumns(row).length > 0);
  return rows.some((row, index) => {
    const before = rows[index - 1];
    const isOfAll = row.text === lastTotal?.text && TOTAL.test(labelOf(row)) && !SUBTOTAL.test(labelOf(row));
    return before !== undefined && !isOfAll && looksLikeSubtotal(row, before);
  });
}

/** It says "total" and no more than the group of the row before it, where a product or a category of that name would be a full row. */
function looksLikeSubtotal(record: CsvRecord, before: CsvRecord): boolean {
  const [labelColumn] = totalColumns(record);
  if (labelColumn === undefined) return false;
  const label = record.cells[labelColumn]?.trim() ?? '';
  const isOfGroup = (column: number): boolean => record.cells[column] === before.cells[column];
  const kinds = kindsOf(record);
  if (kinds.some((kind, column) => column !== labelColumn && /text|date/.test(kind) && !isOfGroup(column)))
    return false;
  const hasGap = kindsOf(before).some((kind, column) => /text|date/.test(kind) && !record.cells[column]?.trim());
  const key = before.cells[labelColumn]?.trim();
  return hasGap || SUBTOTAL.test(label) || label.toLowerCase() === `${key} total`.toLowerCase();
}

/** Follows the rows of one table, and knows those that add up the rows since its start, or since an earlier subtotal. */
export class Subtotals {
  /** By column: the sum of the data so far, and what it was at the start and at each subtotal, in hundredths. */
  private readonly columns: Map<number, { sum: number; starts: Set<number> }>;
  private lastRow?: CsvRecord;

  constructor(body: Body) {
    const numeric = [...body.valueColumns].filter(([, kind]) => kind === 'number');
    this.columns = new Map(numeric.map(([column]) => [column, { sum: 0, starts: new Set([0]) }]));
  }

  /** Whether the next row is a subtotal. */
  take(record: CsvRecord): boolean {
    const numbers = Array.from(this.columns, ([column, running]) => {
      const cell = record.cells[column];
      return { running, own: kindOf(cell) === 'number' ? numberIn(cell) * 100 : 0 };
    });
    const isSum = numbers.some(({ running, own }) => own !== 0 && running.starts.has(Math.round(running.sum - own)));
    const isZero = numbers.every(({ running, own }) => own === 0 && running.starts.has(Math.round(running.sum)));
    if (this.lastRow && (isSum || isZero) && looksLikeSubtotal(record, this.lastRow)) {
      for (const { running } of numbers) running.starts.add(Math.round(running.sum));
      return true;
    }
    for (const { running, own } of numbers) running.sum += own;
    if (!isZero) this.lastRow = record;
    return false;
  }
}
