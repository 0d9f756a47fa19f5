// Chooses among the encodings that the detection library finds likely, or asks.
import { isUtf8 } from 'node:buffer';
import { StudioError } from '../../core/error';
import { type Dialect, question } from '../dialect';
import { markOf } from './byte-order-mark';
import { type EncodingRanking, type Reading, WESTERN, rankEncodings } from './encoding-ranking';

/**
 * How many times likelier than the next a reading has to be. Less will do for the commonest, and for the zone's own,
 * unless that is only the commonest, which shares many letters with the others.
 */
const LEADS = { any: 2, western: 1.25, zones: 0.5, zonesWestern: 0.75 };
/** These older Western ones are rare, and score near Windows-1252 on any text, because the same letters stand around theirs. */
const OLD_WESTERN = { names: ['macintosh', 'cp850'], weight: 0.85 };
/** With fewer bytes beyond ASCII, any lead is chance. */
const LEAST_EVIDENCE_BYTES = 8;
const MAX_ANSWERS = 3;

function nameOf({ encodings }: Reading, preferred: readonly string[]): string {
  return preferred.find((name) => encodings.includes(name)) ?? encodings[0];
}

/** For a text that is not valid UTF-8 or UTF-16. */
export function chooseEncoding(ranking: EncodingRanking, dialect: Dialect): string {
  const { readings, numEvidenceBytes, isPartlyUtf8 } = ranking;
  if (isPartlyUtf8) {
    throw new StudioError('FILE_ENCODING_MISMATCH', {
      message: 'Parts of the file are UTF-8, and others are in another encoding or damaged.',
      fix: 'Save all of it as UTF-8. Or set the option encoding to "UTF-8", which reads the other bytes as "\ufffd".',
    });
  }
  if (ranking.hasOnlyCurrencySigns && (dialect.encoding ?? []).every((name) => name === WESTERN)) return WESTERN;
  const preferred = [...(dialect.encoding ?? []), WESTERN];
  const has = (names: readonly string[]) => (reading: Reading) =>
    names.some((name) => reading.encodings.includes(name));
  const asRival = (reading: Reading): number =>
    reading.confidence * (has(OLD_WESTERN.names)(reading) ? OLD_WESTERN.weight : 1);
  const leadOf = (reading: Reading): number =>
    reading.confidence / Math.max(0, ...readings.filter((other) => other !== reading).map(asRival));
  const western = readings.find(has([WESTERN]));
  const chosen =
    readings
      .filter(has(dialect.encoding ?? []))
      .find((reading) => leadOf(reading) >= (reading === western ? LEADS.zonesWestern : LEADS.zones)) ??
    readings.find((reading) => reading === western && leadOf(reading) >= LEADS.western) ??
    readings.find((reading) => numEvidenceBytes >= LEAST_EVIDENCE_BYTES && leadOf(reading) >= LEADS.any);
  if (chosen) return nameOf(chosen, preferred);

  const likeliest = readings.filter((reading) => reading !== western).slice(0, MAX_ANSWERS - (western ? 1 : 0));
  const answers = readings
    .filter((reading) => reading === western || likeliest.includes(reading))
    .map((reading) => ({
      label: reading.example,
      options: { encoding: nameOf(reading, preferred) },
      scope: 'zone' as const,
    }));
  if (answers.length === 0)
    throw new StudioError('FILE_ENCODING_MISMATCH', { message: 'The file is in no known encoding.' });
  throw question(
    'AMBIGUOUS_ENCODING',
    'The file is not UTF-8, and its words do not show which encoding it has.',
    answers,
  );
}

async function decodeAs(bytes: Buffer, encoding: string): Promise<string> {
  return (await import('iconv-lite')).decode(bytes, encoding);
}

/** With `isStrict`, a byte that the encoding lacks is an error. Otherwise it is read as "\ufffd", as in Spark. */
export async function* decodeChunks(
  chunks: AsyncIterable<Buffer>,
  encoding: string,
  isStrict: boolean,
): AsyncGenerator<string> {
  const decoder = (await import('iconv-lite')).getDecoder(encoding, { fatal: isStrict });
  try {
    for await (const chunk of chunks) yield decoder.write(chunk);
    yield decoder.end() ?? '';
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new StudioError('FILE_ENCODING_MISMATCH', { message: `The file has bytes that are not ${encoding}.` });
  }
}

/** Drops a byte order mark, and turns the UTF-16 or UTF-32 that it marks into UTF-8. All other bytes stay as they are. */
export async function* markedAsUtf8(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const first = await chunks.next();
  if (first.done) return;
  const head = first.value;
  const mark = markOf(head);
  async function* unmarked(): AsyncGenerator<Buffer> {
    yield head.subarray(mark?.bytes.length);
    yield* chunks;
  }
  try {
    if (!mark || mark.encoding === 'utf-8') yield* unmarked();
    else for await (const text of decodeChunks(unmarked(), mark.encoding, true)) yield Buffer.from(text);
  } finally {
    await chunks.return(undefined);
  }
}

/** The start of a file, in the encoding that it is read in, or else in the likeliest. */
export async function decodeForShowing(head: Buffer, named: string | undefined): Promise<string> {
  // The head may end within a character.
  if (isUtf8(head.subarray(0, head.lastIndexOf('\n') + 1 || undefined)) && !head.includes(0))
    return new TextDecoder().decode(head);
  const { unicode, readings } = await rankEncodings([head]);
  return decodeAs(head, unicode ?? named ?? readings[0]?.encodings[0] ?? 'utf-8');
}

/** The text of a script or a notebook, which has no options to name its encoding with. */
export async function decodeScript(bytes: Buffer, source: string): Promise<string> {
  if (isUtf8(bytes) && !bytes.includes(0)) return new TextDecoder().decode(bytes);
  const ranking = await rankEncodings([bytes]);
  try {
    return await decodeAs(bytes, ranking.unicode ?? chooseEncoding(ranking, {}));
  } catch (error) {
    if (!(error instanceof StudioError)) throw error;
    throw new StudioError(error.code, { message: error.message, fix: 'Save it as UTF-8.', place: { source } });
  }
}
