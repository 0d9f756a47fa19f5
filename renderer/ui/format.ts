const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 1 });
const TIME_OF_DAY = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat('en-CA');
const BYTE_UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

/** `4.8K`, where there is little room. */
export function formatCompact(count: number): string {
  return COMPACT.format(count);
}

/** `1 row`, `2,000 rows`. */
export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(numBytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(numBytes, 1)) / 3), BYTE_UNITS.length - 1);
  const size = numBytes / 1000 ** power;
  return `${size.toFixed(power > 0 && size < 100 ? 1 : 0)} ${BYTE_UNITS[power]}`;
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 60_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.floor(ms / 60_000)} min ${Math.floor(ms / 1000) % 60} s`;
}

/** The local time of day, after the date unless that is today. */
export function formatMoment(ms: number): string {
  const moment = new Date(ms);
  if (Number.isNaN(moment.getTime())) return '';
  const time = TIME_OF_DAY.format(moment);
  return moment.toDateString() === new Date().toDateString() ? time : `${DAY.format(moment)} ${time}`;
}

/** The last part of a path, on any system. */
export function baseName(path: string): string {
  return path.split(/[\\/]/).findLast(Boolean) ?? path;
}

/** A path below `folder` without it; any other path whole. */
export function shortPath(folder: string, path: string): string {
  const isBelow = path.startsWith(folder) && /[\\/]/.test(path.charAt(folder.length));
  return isBelow ? path.slice(folder.length + 1) : path;
}

export function classes(...names: (string | false | undefined)[]): string {
  return names.filter(Boolean).join(' ');
}

/** `a, b, and c`. */
export function listed(names: readonly string[]): string {
  return new Intl.ListFormat('en').format(names);
}
