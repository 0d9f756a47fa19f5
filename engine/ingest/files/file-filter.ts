// Which of a folder's files are read, and why the others are not.
import { basename } from 'node:path';
import picomatch from 'picomatch';
import type { Options } from '../../core/options';
import { isTimeZone, offsetSecondsAt } from '../../sql';
import type { ReaderSettings } from '../reader-settings';
import type { ListedFile } from './listing';

/** Names that no rule below passes over. */
const PLAIN_NAME = /^[a-z0-9][\w-]*\.(?:json|csv|parquet)$/i;

/** What Hadoop, browsers and Office call a file that they are still writing. */
export const UNFINISHED_NAME = /\.(_COPYING_|crdownload|crswap|part)$|(^|\/)~\$[^/]*$/;
/** What other uploaders call one, and what editors call the copy that they keep. */
const TEMPORARY_NAME =
  /(\.(tmp|temp|filepart|partial|download|opdownload|downloading|upload|uploading|incomplete|in-?progress|writing|!ut|!qb|aria2|swp|bak|bkp|backup|old|orig|lock|lck)(\.?\d+)?|~)$|^#.*#$/i;
/** What Windows leaves in a folder, and beside a file that was downloaded. */
export const SYSTEM_NAME = /(^|\/)(Thumbs\.db|desktop\.ini)$|[:\uf03a]Zone\.Identifier$/i;
/** What often comes with data, and is about it. */
const COMPANION_NAME = /\.(md5|sha1|sha256|sha512|crc|sig)$|^(readme|licen[sc]e)(\.(txt|md))?$/i;

/** Hadoop's globs: `*`, `?`, `[a-z]`, `[^a]` and `{a,b}`. */
export function globMatcher(glob: string): (path: string) => boolean {
  return picomatch(glob.replace(/[()|+@!]/g, '\\$&'), { dot: true, noextglob: true, nonegate: true });
}

/** Says why a file is not read, or gives undefined when it is. */
export type FileFilter = (file: ListedFile) => string | undefined;

/** The instant that `modifiedAfter` or `modifiedBefore` names. A time without an offset is one in `timeZone`. */
export function modifiedBoundMs(options: Options, key: string, timeZone: string): number | undefined {
  const text = options.get(key)?.trim();
  if (text === undefined) return undefined;
  const hasOffset = /(Z|[+-]\d\d:\d\d)$/.test(text);
  const ms = Date.parse(hasOffset ? text : `${text}Z`);
  if (Number.isNaN(ms)) return options.refuse(key, 'a time such as 2024-06-01T13:00:00');
  if (!isTimeZone(timeZone)) return options.refuse('timeZone', 'a time zone such as Asia/Tokyo or +09:00');
  return hasOffset ? ms : ms - offsetSecondsAt(timeZone, ms) * 1000;
}

export type ListingSettings = Pick<ReaderSettings, 'recursive' | 'timeZone'> &
  Partial<Pick<ReaderSettings, 'detect' | 'isSparkRead' | 'basePath'>>;

export function fileFilter(options: Options, { recursive, timeZone, detect }: ListingSettings): FileFilter {
  const glob = options.get('pathGlobFilter') ?? options.get('fileNamePattern');
  const matchesGlob = glob ? globMatcher(glob) : undefined;
  const after = modifiedBoundMs(options, 'modifiedAfter', timeZone) ?? -Infinity;
  const before = modifiedBoundMs(options, 'modifiedBefore', timeZone) ?? Infinity;
  const isUnrestricted = !glob && after === -Infinity && before === Infinity;
  const filter: FileFilter = ({ path, size, mtimeMs, leadsOutside, linksTo }) => {
    if (isUnrestricted && !leadsOutside && !linksTo && PLAIN_NAME.test(path)) return undefined;
    const parts = path.split('/');
    const folders = parts.slice(0, -1);
    const hidden = parts.find((part) => part.startsWith('.') || (part.startsWith('_') && !part.includes('=')));
    if (hidden) return `Spark passes over names that start with "${hidden[0]}". Rename "${hidden}" to load it.`;
    if (UNFINISHED_NAME.test(path)) return 'Its name marks it as still being written.';
    const temporary = detect ? TEMPORARY_NAME.exec(basename(path))?.[0] : undefined;
    if (temporary && !glob?.includes(temporary))
      return `Its name marks it as an unfinished upload or a backup. Rename it, or put "${temporary}" in pathGlobFilter, to load it.`;
    if (SYSTEM_NAME.test(path)) return 'Windows keeps it for itself.';
    const companion = detect ? COMPANION_NAME.exec(basename(path))?.[0] : undefined;
    if (companion && !glob?.includes(companion))
      return `Its name marks it as a checksum or a note about the data. Rename it, or put "${companion}" in pathGlobFilter, to load it.`;
    if (detect && linksTo !== undefined && !filter({ path: linksTo, size, mtimeMs }))
      return `It is a link to ${linksTo}, which gives its rows once.`;
    if (leadsOutside) return 'It is a link to a file outside this folder. Copy the file in to load it.';
    if (!recursive && !folders.every((name) => name.includes('='))) {
      return 'It is in a subfolder. Set the option recursiveFileLookup to "true" to load it.';
    }
    if (matchesGlob && !matchesGlob(basename(path))) return `Its name does not match pathGlobFilter (${glob}).`;
    if (mtimeMs <= after || mtimeMs >= before)
      return 'Its modification time is outside modifiedAfter and modifiedBefore.';
    return undefined;
  };
  return filter;
}

/** Whether it is one of the files that writers and operating systems leave beside the data. */
export function isBookkeeping(path: string): boolean {
  return (
    /(^|\/)(\.|_SUCCESS|_started_|_committed_|_temporary|_spark_metadata)/.test(path) ||
    UNFINISHED_NAME.test(path) ||
    SYSTEM_NAME.test(path)
  );
}

/** Whether a file that is passed over may be one that the user meant to load. */
export function isUnexpectedSkip(path: string, reason: string): boolean {
  return !/does not match|modifiedAfter/.test(reason) && !isBookkeeping(path);
}
