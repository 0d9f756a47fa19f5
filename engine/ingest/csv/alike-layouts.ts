// The files of one export mostly repeat one layout, and a few searches show that sooner than working it out again.
import type { Schema } from '../../core/data-type';
import { bytesPattern } from '../plain/walk';
import type { ReaderSettings } from '../reader-settings';
import { splitLines } from '../staging/text-files';
import { type TextEnds, detectLayout } from './layout';
import { anyCellPattern, hasPlainMarks, lineEndOf } from './plain-lines';
import { readRecords, splitCells } from './records';
import { BODY_ROWS } from './row-shapes';
import { mayMentionTotal } from './totals';

type Found = ReturnType<typeof detectLayout>;

interface Model extends Found {
  readonly csv: ReaderSettings['csv'];
  /** With its line end. */
  readonly headerLine: string;
  /** Matches whole lines that have a value in one column, and so are no header, title or units. */
  readonly rows: RegExp;
}

const VALUE = String.raw`(?:\d{4}-\d\d-\d\d|-?\d+(?:\.\d+)?)`;

/** Only a table that is a header and rows, with nothing in doubt about its syntax, can be a model. */
function modelOf(found: Found, head: string, { csv }: ReaderSettings): Model | undefined {
  const { syntax, headerText, header = [], width, usualWidth, skipLines, asideTexts, sample } = found.layout;
  const { sep, quote, escape, trimLeading, comment } = syntax;
  const column = sample[0]?.cells.findIndex((cell) => new RegExp(`^${VALUE}$`).test(cell ?? '')) ?? -1;
  const isBare = skipLines === 1 && asideTexts.size === 0 && !found.layout.isJoined && !found.layout.seeksSubtotals;
  const isOrdinary = hasPlainMarks(syntax) && quote === '"' && escape === quote && !trimLeading && !comment;
  if (!isBare || !isOrdinary || column < 0 || usualWidth !== width || header.length !== width) return undefined;
  if (headerText === undefined || headerText.includes(`${sep} `) || header.some((name) => /^-?\d/.test(name)))
    return undefined;
  const [cell, comma, end] = [anyCellPattern(syntax), bytesPattern(sep), lineEndOf(head)];
  const row = `(?:${cell}${comma}){${column}}${VALUE}(?:${comma}${cell}){${width - column - 1}}${end}`;
  return { ...found, csv, headerLine: headerText + end, rows: new RegExp(`^\\r?\\n?(?:${row})+$`) };
}

function isLike({ head, tail, escape }: TextEnds, { headerLine, rows, layout }: Model): boolean {
  if (tail === undefined || escape === '\\' || !head.startsWith(headerLine)) return false;
  const top = head.slice(headerLine.length);
  if (/^[\r\n]/.test(top) || ![top, tail].every((text) => rows.test(text) && !mayMentionTotal(text))) return false;
  // Notes under a table reach to its end, and do not fill their rows.
  const last = tail.slice(tail.lastIndexOf('\n', tail.length - 2) + 1);
  return splitCells(last.trimEnd(), layout.syntax).cells.every((cell) => cell?.trim());
}

export class AlikeLayouts {
  private model?: Model;

  /** As `detectLayout`, but its sample may have only the first rows. */
  detect(file: TextEnds, settings: ReaderSettings, columns: Schema, mayGuess: boolean): Found {
    const { model } = this;
    if (model?.csv === settings.csv && isLike(file, model)) {
      const lines = splitLines(file.head.split('\n', BODY_ROWS + 1).join('\n')).slice(1);
      return { detected: model.detected, layout: { ...model.layout, sample: readRecords(lines, model.layout.syntax) } };
    }
    const found = detectLayout(file, settings, columns, mayGuess);
    if (file.tail !== undefined) this.model = modelOf(found, file.head, settings) ?? model;
    return found;
  }
}
