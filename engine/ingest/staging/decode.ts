import { createReadStream } from 'node:fs';
import { writeFile } from '../../core/file-writes';
import { readUnpacked } from '../files/compression';
import { decodeChunks } from '../files/encoding';
import { type EncodingRanking, SAMPLE_BYTES, rankEncodings } from '../files/encoding-ranking';

export interface Rewrite {
  readonly source: string;
  readonly target: string;
}

export async function decompress({ source, target }: Rewrite): Promise<void> {
  await writeFile(target, readUnpacked(source));
}

export function rankFileEncodings({ source }: Pick<Rewrite, 'source'>): Promise<EncodingRanking> {
  return rankEncodings(createReadStream(source, { highWaterMark: SAMPLE_BYTES }));
}

export async function transcode(input: Rewrite & { encoding: string; isStrict: boolean }): Promise<void> {
  const { source, target, encoding, isStrict } = input;
  // Opened only when it is read, or a failure to open it would have no listener.
  async function* read(): AsyncGenerator<Buffer> {
    yield* createReadStream(source);
  }
  await writeFile(target, decodeChunks(read(), encoding, isStrict));
}
