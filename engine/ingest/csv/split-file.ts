// The records of a CSV file that DuckDB cannot split itself, written for it as JSON.
import { type PatchRequest, type Patched, patchLines } from '../plain/patch';
import type { ReaderSettings } from '../reader-settings';
import type { Rewrite } from '../staging/decode';
import { jsonText, readLines, writeLines } from '../staging/text-files';
import type { CsvLayout, Section } from './layout';
import { oddLine, plainWidth } from './plain-lines';
import { type CsvRecord, CsvRecordReader } from './records';
import { type PlacedRecord, SectionSplitter, bareHeader } from './sections';

/** As hex, it stays within the longest line that DuckDB reads by default. */
const MAX_ODD_RECORD_BYTES = 900_000;

function staged({ record: { line, text, cells }, section, aside }: PlacedRecord): string {
  const values = cells.map((cell) => (cell === null ? 'null' : jsonText(cell)));
  const cause = aside === undefined ? '' : `,"aside":${jsonText(aside)}`;
  return `{"line":${line},"text":${jsonText(text)},"cells":[${values.join(',')}],"section":${section}${cause}}`;
}

/** Rewrites a CSV file as JSON Lines of `line`, `text`, `cells`, `section` and `aside`. Gives the sections. */
export async function splitCsv(input: Rewrite & { layout: CsvLayout; settings: ReaderSettings }): Promise<Section[]> {
  const { source, target, layout, settings } = input;
  const splitter = new SectionSplitter(layout, settings);
  async function* records(): AsyncGenerator<string[]> {
    const reader = new CsvRecordReader(layout.syntax);
    for await (const batch of readLines(source))
      yield splitter.take(reader.read(batch.filter(({ number }) => number > layout.skipLines))).map(staged);
    yield [...splitter.take(reader.finish()), ...splitter.finish()].map(staged);
  }
  await writeLines(target, records());
  return splitter.sections;
}

export interface CsvPatchRequest extends PatchRequest {
  readonly layout: CsvLayout;
  readonly settings: ReaderSettings;
  readonly lineEnd: string;
  /** Whether DuckDB can skip the lines above the rows. */
  readonly hasPlainHeading: boolean;
}

/** Does so for the odd records alone, and leaves them among the plain lines. Undefined also for joined exports. */
export function patchCsv(request: CsvPatchRequest): Promise<Patched | undefined> {
  const { layout, settings, lineEnd, hasPlainHeading } = request;
  const { syntax, skipLines } = layout;
  const reader = new CsvRecordReader(syntax);
  let splitter: SectionSplitter | undefined;
  const linesFor = (records: readonly CsvRecord[]): string[] | undefined => {
    const isJoined = (record: CsvRecord): boolean =>
      record.text !== bareHeader(layout) && (splitter ??= new SectionSplitter(layout, settings)).isHeader(record);
    const texts = records.map((record) => staged({ record, section: 0 }));
    if (records.some(isJoined) || texts.some((text) => Buffer.byteLength(text) > MAX_ODD_RECORD_BYTES))
      return undefined;
    return texts.map((text) => oddLine(text, plainWidth(layout), syntax, lineEnd));
  };
  return patchLines(request, {
    heading: { numLines: skipLines, text: skipLines > 0 ? `header${lineEnd}` : '', needsCopy: !hasPlainHeading },
    isMidRecord: () => reader.isMidRecord,
    take(line, followsPlain) {
      if (followsPlain) reader.notePlainRows(plainWidth(layout));
      const isComment = !reader.isMidRecord && syntax.comment && line.text.startsWith(syntax.comment);
      // The ledger counts the comments that were passed over.
      return linesFor(isComment ? [{ line: line.number, text: line.text, cells: [] }] : reader.read([line]));
    },
    finish: () => linesFor(reader.finish()),
  });
}

/** As `splitCsv`, for a text file, of which each line is a record. */
export async function splitText({ source, target }: Rewrite): Promise<void> {
  async function* records(): AsyncGenerator<string[]> {
    for await (const lines of readLines(source))
      yield lines.map(({ number, text }) => staged({ record: { line: number, text, cells: [] }, section: 0 }));
  }
  await writeLines(target, records());
}
