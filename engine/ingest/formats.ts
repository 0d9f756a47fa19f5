// The file formats and their names. The page bundles this file, so it never imports Node code.
import { StudioError, notSupportedYet } from '../core/error';
import { didYouMean } from '../core/suggest';

export const FILE_FORMATS = ['json', 'csv', 'parquet', 'text', 'xlsx', 'xml', 'avro'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

const FORMAT_OF_EXTENSION = new Map<string, FileFormat>([
  ['json', 'json'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['parquet', 'parquet'],
  ['xlsx', 'xlsx'],
  ['xml', 'xml'],
  ['avro', 'avro'],
]);

const COMPRESSED_ENDING = /\.(gz|bz2|zst|zstd)$/i;

/** `orders.csv` for `orders.csv.gz`. */
export function unpackedName(fileName: string): string {
  return fileName.replace(COMPRESSED_ENDING, '');
}

/** What a file's name says that it holds. A name such as `notes.txt` says nothing. */
export function formatOfName(fileName: string): FileFormat | undefined {
  return FORMAT_OF_EXTENSION.get(/\.(\w+)$/.exec(unpackedName(fileName).toLowerCase())?.[1] ?? '');
}

/** Whether its files are characters, which have an encoding and may be compressed as a whole. */
export function isTextFormat(format: FileFormat): boolean {
  return format !== 'parquet' && format !== 'xlsx' && format !== 'avro';
}

/** Whether its files say which type each column has. */
export function hasOwnTypes(format: FileFormat): boolean {
  return format === 'parquet' || format === 'avro';
}

/** Whether its columns are strings unless their types are inferred or given. */
export function isUntyped(format: FileFormat): boolean {
  return !hasOwnTypes(format) && format !== 'text';
}

export function isBinaryFormat(format: string): boolean {
  return format.toLowerCase() === 'binaryfile';
}

export function parseFileFormat(name: string): FileFormat {
  if (/^orc$/i.test(name)) throw notSupportedYet(`The format ${name}`);
  const format = FILE_FORMATS.find((known) => known === name.toLowerCase().replace('excel', 'xlsx'));
  if (format) return format;
  if (isBinaryFormat(name)) {
    const fix = 'Read the files in a batch, with binaryFile.`path` or spark.read.format("binaryFile").';
    throw notSupportedYet('The format binaryFile in a stream, in COPY INTO or as a table', { fix });
  }
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `"${name}" is not a file format.${didYouMean(name, FILE_FORMATS)}`,
    fix: `Use one of ${FILE_FORMATS.join(', ')}.`,
  });
}

/** Whether a file is named as Spark names the CSV files that it writes. */
export function isSparksCsv(path: string): boolean {
  return /(^|[\\/])part-\d{5}-.*[-.]c\d{3}\.csv/.test(path);
}
