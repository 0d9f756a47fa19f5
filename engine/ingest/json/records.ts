// Finds the records of a JSON file: one on each line, or in an array or pretty-printed document.
import { StudioError } from '../../core/error';
import { type JsonNode, JsonParser, JsonSyntaxFault } from '../../core/json-parser';
import { cutRecord } from '../dialect';
import { MAX_RECORD_BYTES, recordTooLong } from '../limits';
import type { ReaderSettings } from '../reader-settings';
import { type Line, readChunks, readLines } from '../staging/text-files';
import type { ArrayRows } from './array-rows';
import type { JsonSettings } from './settings';

export type JsonLayout = 'lines' | 'document';

export interface JsonSource {
  readonly source: string;
  readonly layout: JsonLayout;
  readonly arrayRows?: ArrayRows;
  /** Whether a last record that has not ended fails the file, which may be one that is still being written. */
  readonly mustBeWhole?: boolean;
}

interface RecordText {
  readonly line: number;
  readonly text: string;
}

/** A row: an object within `text`, or the reason why `text` is none. */
export type JsonRecord = RecordText & ({ readonly node: JsonNode & { kind: 'object' } } | { readonly fault: string });

export function detectJsonLayout(head: string, { multiLine, json }: ReaderSettings): JsonLayout {
  if (multiLine !== undefined) return multiLine ? 'document' : 'lines';
  const text = head.trim();
  if (/^\[\s*(\{|\]|$)/.test(text)) return 'document';
  if (/^\{\s*[\r\n]\s*["']/.test(text)) return 'document';
  try {
    return /[\r\n]/.test(text.slice(0, new JsonParser(text, json).value().end)) ? 'document' : 'lines';
  } catch {
    return 'lines';
  }
}

/** Cuts a stream of text into top-level values, and a top-level array into its elements, by counting brackets. */
class DocumentCutter {
  private depth = 0;
  private inArray = false;
  private quote = '';
  private comment: '' | '/' | '*' = '';
  private previous = '';
  private line = 1;
  private pending?: { line: number; text: string };

  constructor(private readonly opensArrays = true) {}

  cut(chunk: string): RecordText[] {
    const records: RecordText[] = [];
    let start = 0;
    const close = (end: number): void => {
      if (this.pending) records.push({ line: this.pending.line, text: this.pending.text + chunk.slice(start, end) });
      this.pending = undefined;
    };
    for (let index = 0; index < chunk.length; index++) {
      const char = chunk.charAt(index);
      if (char === '\r' || (char === '\n' && this.previous !== '\r')) this.line++;
      if (this.isInert(char) || char <= ' ') continue;
      if (this.depth === 0 && (char === ',' || (char === ']' && this.inArray))) {
        close(index);
        this.inArray &&= char === ',';
      } else if (this.depth === 0 && char === '[' && this.opensArrays && !this.inArray && !this.pending)
        this.inArray = true;
      else {
        if (!this.pending && char !== '/') [this.pending, start] = [{ line: this.line, text: '' }, index];
        if (char === '"' || char === "'") this.quote = char;
        else if (char === '{' || char === '[') this.depth++;
        else if ((char === '}' || char === ']') && this.depth > 0 && --this.depth === 0) close(index + 1);
      }
    }
    if (this.pending) this.pending.text += chunk.slice(start);
    if ((this.pending?.text.length ?? 0) > MAX_RECORD_BYTES) throw recordTooLong(this.pending?.line);
    return records;
  }

  /** Whether the text so far has a bracket that it has not closed. */
  get isOpen(): boolean {
    return this.depth > 0 || this.inArray;
  }

  finish(): RecordText[] {
    if (this.pending) return [this.pending];
    // The array never closed, so more rows were to come.
    return this.inArray ? [{ line: this.line, text: '[' }] : [];
  }

  /** Whether a character lies in a string or a comment, where brackets do not count. */
  private isInert(char: string): boolean {
    const { previous, quote, comment } = this;
    this.previous = char;
    if (quote) {
      if (previous === '\\') this.previous = '';
      else if (char === quote || char === '\n') this.quote = '';
    } else if (comment) {
      if (comment === '/' ? char === '\n' : previous === '*' && char === '/') [this.comment, this.previous] = ['', ''];
    } else if (previous === '/' && (char === '/' || char === '*')) [this.comment, this.previous] = [char, ''];
    else return false;
    return true;
  }
}

function isOpenAtEnd(line: string): boolean {
  const cutter = new DocumentCutter();
  cutter.cut(line);
  return cutter.isOpen;
}

/** An array as the object that has its values under `names`. */
function namedRow({ line, text }: RecordText, node: JsonNode, names: readonly string[]): JsonRecord {
  if (node.kind === 'object') return { line, text, node };
  if (node.kind !== 'array') return { line, text, fault: 'The record is not a JSON array.' };
  const { items, start, end } = node;
  if (items.length !== names.length)
    return { line, text, fault: `The row has ${items.length} values, and the first has ${names.length}.` };
  const members = new Map(items.map((item, place) => [names[place] as string, item]));
  return { line, text, node: { kind: 'object', members, start, end } };
}

/** With `names`, an array is one row. So it is in a single variant column. Otherwise each of its elements is. */
export function parseRecords(
  { line, text }: RecordText,
  settings: JsonSettings,
  names?: readonly string[],
): JsonRecord[] {
  const parser = new JsonParser(text, settings);
  const column = settings.singleVariantColumn;
  const nodes: JsonNode[] = [];
  try {
    while (!parser.atEnd()) {
      const node = parser.value();
      for (const item of node.kind === 'array' && !names && !column ? node.items : [node]) nodes.push(item);
      parser.take(',');
    }
  } catch (error) {
    if (error instanceof StudioError) throw error.at({ line });
    if (!(error instanceof JsonSyntaxFault)) throw error;
    return [{ line, text, fault: `The record is not valid JSON: ${error.describe(text)}.` }];
  }
  if (column) {
    const row = (node: JsonNode): JsonRecord => {
      return {
        line,
        text,
        node: { kind: 'object', members: new Map([[column, node]]), start: node.start, end: node.end },
      };
    };
    return nodes.map(row);
  }
  if (names) return nodes.map((node) => namedRow({ line, text }, node, names));
  const objects = nodes.filter((node): node is JsonNode & { kind: 'object' } => node.kind === 'object');
  if (objects.length < nodes.length) return [{ line, text, fault: 'The record is not a JSON object.' }];
  return objects.map((node) => ({ line, text, node }));
}

/** Fails for a last line that stops within a record, where the file may be one that is still being written. */
export function checkEnded({ number, text, end }: Line, { mustBeWhole }: JsonSource): void {
  if (mustBeWhole && end === '' && isOpenAtEnd(text)) throw cutRecord(number);
}

/** A file's records, many at a time. */
export async function* readJsonRecords(source: JsonSource, settings: JsonSettings): AsyncGenerator<JsonRecord[]> {
  const { source: path, layout, arrayRows, mustBeWhole } = source;
  let isHeaderAhead = arrayRows?.hasHeader ?? false;
  const parseAll = (texts: readonly RecordText[]): JsonRecord[] => {
    const records = texts.flatMap((text) => parseRecords(text, settings, arrayRows?.names));
    if (isHeaderAhead && records.shift()) isHeaderAhead = false;
    return records;
  };
  if (layout === 'lines') {
    for await (const lines of readLines(path)) {
      for (const last of lines.slice(-1)) checkEnded(last, source);
      yield parseAll(lines.map(({ number, text }) => ({ line: number, text })));
    }
    return;
  }
  const cutter = new DocumentCutter(!settings.singleVariantColumn);
  for await (const chunk of readChunks(path)) yield parseAll(cutter.cut(chunk));
  if (mustBeWhole && cutter.isOpen) throw cutRecord();
  yield parseAll(cutter.finish());
}
