import type { ZoneConfig } from '../../engine/api/contract';

export type ZoneFormat = ZoneConfig['format'];

export const FORMAT_LABELS: Readonly<Record<ZoneFormat, string>> = {
  json: 'JSON',
  csv: 'CSV',
  parquet: 'Parquet',
  text: 'Text',
  xlsx: 'Excel',
};

export const FORMAT_CHOICES = Object.entries(FORMAT_LABELS) as [ZoneFormat, string][];

const FORMAT_OF_EXTENSION = new Map<string, ZoneFormat>([
  ['json', 'json'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['parquet', 'parquet'],
  ['xlsx', 'xlsx'],
]);

/** What a file's name says that it holds. A name such as `notes.txt` says nothing. */
export function formatOfName(fileName: string): ZoneFormat | undefined {
  return FORMAT_OF_EXTENSION.get(/\.(\w+)(\.gz)?$/.exec(fileName.toLowerCase())?.[1] ?? '');
}
