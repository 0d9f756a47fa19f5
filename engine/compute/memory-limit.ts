import { totalmem } from 'node:os';
import { StudioError } from '../core/error';

const LEAST_MEMORY_MIB = 256;
/** DuckDB's limit does not cover its Parquet buffers, its allocator's slack or our own files, so it gets only this share. */
const ACCOUNTED_SHARE = 0.6;

export function limitOrDefault(limit = process.env.MILLPOND_MEMORY_LIMIT): string {
  return limit || `${Math.max(1, Math.round(totalmem() / 2 ** 30)) / 2}GB`;
}

export const MEMORY_LIMIT_HINT = `Give a size from ${LEAST_MEMORY_MIB}MB up, such as 2GB.`;

/** Undefined for what cannot be a limit. */
export function limitMib(limit: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([MG])i?B$/i.exec(limit.trim()) ?? [];
  const size = Number(amount) * (unit.toUpperCase() === 'G' ? 1024 : 1);
  return size >= LEAST_MEMORY_MIB ? size : undefined;
}

export function accountedShare(limit: string): string {
  const size = limitMib(limit);
  if (size !== undefined) return `${Math.floor(size * ACCOUNTED_SHARE)}MiB`;
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `The memory limit cannot be "${limit}".`,
    fix: MEMORY_LIMIT_HINT,
  });
}
