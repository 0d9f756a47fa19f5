// What the detection library makes of a text that is not UTF-8.
import { isUtf8 } from 'node:buffer';
import { markOf } from './byte-order-mark';
import { encodingNamed } from './encoding-names';

/** Encodings that give the same text. */
export interface Reading {
  readonly encodings: readonly [string, ...string[]];
  readonly confidence: number;
  /** A few of its words. */
  readonly example: string;
}

export interface EncodingRanking {
  /** Set when the text is plainly UTF-16 or UTF-32. */
  readonly unicode?: string;
  readonly isBinary: boolean;
  readonly isPartlyUtf8: boolean;
  /** The likeliest first. */
  readonly readings: readonly Reading[];
  readonly numEvidenceBytes: number;
  /** Whether it has nothing beyond ASCII but the signs of Western currencies. */
  readonly hasOnlyCurrencySigns: boolean;
}

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Those in which programs still export tables. Each rarer one would make all the others less sure. */
const CANDIDATES =
  `cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 gb18030 big5 cp932 euc-jp cp949 koi8-r cp866
  iso8859-2 cp850 mac-roman`.split(/\s+/);
export const WESTERN = 'windows-1252';
/** The euro and the pound in Windows-1252, apart from any letter. */
const CURRENCY_SIGN = /^[\x80\xa3]$/;
const CONTROL_CODE = /[\x80-\x9f]/;
export const SAMPLE_BYTES = 64 * 1024;
const EXAMPLE_WORDS = 3;

/** The start of a file, and its words that are not ASCII. The digits and plain words of a table would drown those out. */
async function sampleOf(chunks: Chunks): Promise<{ head: Buffer; words: Buffer[] }> {
  // One that comes again is no more evidence.
  const words = new Set<string>();
  let head: Buffer | undefined;
  let numBytes = 0;
  for await (const chunk of chunks) {
    head ??= chunk;
    const parts = chunk.toString('latin1').split(/[^@-\xff]+/);
    // The edge of a chunk can cut a character in two.
    for (const word of parts.slice(chunk === head ? 0 : 1, chunk.length < SAMPLE_BYTES ? undefined : -1)) {
      if (!/[\x80-\xff]/.test(word)) continue;
      words.add(word);
      numBytes += word.length;
    }
    if (numBytes >= SAMPLE_BYTES) break;
  }
  return { head: head ?? Buffer.alloc(0), words: Array.from(words, (word) => Buffer.from(word, 'latin1')) };
}

export async function rankEncodings(chunks: Chunks): Promise<EncodingRanking> {
  const [{ detect, detectAll }, { decode }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  const { head, words } = await sampleOf(chunks);
  const { encoding: ofHead } = detect(head);
  const detected = /^utf-(16|32)/i.test(ofHead ?? '') ? ofHead?.toLowerCase().replace(/-([lb]e)$/, '$1') : undefined;
  // The library leaves out the byte order of a marked text, and the decoder takes a name without one for little-endian.
  const marked = markOf(head)?.encoding;
  const unicode = marked?.endsWith('be') ? marked : detected;
  const sample = Buffer.concat(words.flatMap((word) => [word, Buffer.from('\n')]));
  const byText = new Map<string, Reading>();
  const ranked = sample.length > 0 ? detectAll(sample, { minimumThreshold: 0, detectEncodings: CANDIDATES }) : [];
  // The library passes over the commonest where a text has signs and no letters, but the user must be able to choose it.
  for (const { encoding, confidence } of [...ranked, { encoding: WESTERN, confidence: 0 }]) {
    const name = encoding && encodingNamed(encoding.replace('MacRoman', 'macintosh'));
    if (!name) continue;
    const text = decode(sample, name);
    if (CONTROL_CODE.test(text) || (confidence === 0 && text.includes('\ufffd'))) continue;
    const known = byText.get(text);
    const example = text.trim().split('\n').slice(0, EXAMPLE_WORDS).join(' ').slice(0, 60);
    byText.set(
      text,
      known ? { ...known, encodings: [...known.encodings, name] } : { encodings: [name], confidence, example },
    );
  }
  return {
    unicode,
    isBinary: ofHead === null,
    isPartlyUtf8: words.filter((word) => isUtf8(word)).length * 10 > words.length,
    readings: [...byText.values()],
    numEvidenceBytes: sample.filter((byte) => byte > 0x7f).length,
    hasOnlyCurrencySigns: words.length > 0 && words.every((word) => CURRENCY_SIGN.test(word.toString('latin1'))),
  };
}
