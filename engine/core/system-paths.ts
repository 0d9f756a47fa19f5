// Where systems spell paths differently. `rules` is this system's, unless a test gives another's.
import nativeRules, { type PlatformPath } from 'node:path';
import { StudioError } from './error';

const DEVICE_NAME = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)/i;
/** Node can go past this on Windows, but DuckDB cannot. */
const MAX_WINDOWS_PATH = 259;

function isWindows(rules: PlatformPath): boolean {
  return rules.sep === '\\';
}

/** Decodes once, and leaves alone a percent sign that starts no escape. */
export function decodePath(uri: string): string {
  if (!uri.includes('%')) return uri;
  return uri.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/** Names with one key are one file on Windows or macOS. */
export function nameKey(name: string): string {
  return name.toLowerCase().normalize();
}

/** Fails on a path that Windows would take for a device or a hidden stream, would shorten, or finds too long. Globs pass. */
export function checkPath(path: string, rules = nativeRules): void {
  if (!isWindows(rules)) return;
  if (path.length > MAX_WINDOWS_PATH)
    throw new StudioError('FILE_SYSTEM_ERROR', {
      message: `${path} has ${path.length} characters, and Windows allows ${MAX_WINDOWS_PATH}.`,
      fix: 'Move the workspace to a shorter path, such as C:\\lake.',
    });
  for (const name of path.slice(rules.parse(path).root.length).split(/[\\/]/)) {
    if (!DEVICE_NAME.test(name) && !/[<>:"|\p{Cc}]|[ .]$/u.test(name)) continue;
    throw new StudioError('FILE_SYSTEM_ERROR', {
      message: `${JSON.stringify(name)} cannot name a file or a folder on Windows.`,
      fix: 'Choose a name without < > : " | or a final dot or space, and not a device\'s, such as CON, AUX, NUL or COM1.',
    });
  }
}

/** An absolute path as Spark prints it: `file:/data/a`, `file:/C:/data/a` or `file://server/share/a`. */
export function sparkPath(path: string, rules = nativeRules): string {
  const slashed = isWindows(rules) ? path.replaceAll('\\', '/') : path;
  return `file:${slashed.startsWith('/') ? '' : '/'}${slashed}`;
}

/** `sparkPath`, escaped as Java's URI does it: letters beyond ASCII stay as they are. */
export function sparkUri(path: string, rules = nativeRules): string {
  return sparkPath(path, rules).replace(/["#%<>?[\\\]^`{|}\p{Cc}\p{Z}]/gu, encodeURIComponent);
}

/** The path of a `file:` URI, with any number of slashes. On Windows, two or four lead to a share. */
export function pathOfUri(uri: string, rules = nativeRules): string {
  const [, slashes = '', rest = ''] = /^file:(?:\/\/localhost(?=\/))?(\/*)(.*)$/is.exec(uri) ?? [];
  const path = decodePath(rest);
  if (!isWindows(rules)) return rules.resolve(`/${path}`);
  if (/^[a-z]:/i.test(path)) return rules.resolve(path);
  return rules.resolve(`${slashes.length === 2 || slashes.length > 3 ? '//' : '/'}${path}`);
}

/** Python has POSIX paths, so `C:\work` is `/C:/work`, and `\\server\share` is `/UNC/server/share`. */
export function pythonPath(path: string, rules = nativeRules): string {
  return isWindows(rules) ? `/${path.replaceAll('\\', '/').replace(/^\/\//, 'UNC/')}` : path;
}

/**
 * A path as a program on Windows writes it, in Python's form. `os.path` takes `C:\work` for a relative path, and may have
 * put a folder before it.
 */
export function asPythonPath(written: string): string {
  const [, drive, rest = ''] = /^(?:.*\/)?([a-z]):([\\/].*)$/is.exec(written) ?? [];
  const whole = drive ? `/${drive.toUpperCase()}:${rest}` : written.replace(/^\\\\/, '/UNC/');
  return whole.replaceAll('\\', '/');
}

/** A path as one word of a command for this system's shell. On Windows, a lone backslash would escape the last quote. */
export function shellWord(path: string, rules = nativeRules): string {
  if (isWindows(rules)) return /^[\w.:/\\-]+$/.test(path) ? path : `"${path.replace(/\\+$/, '$&$&')}"`;
  return /^[\w.:/-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
}

/** Windows takes the end of `"C:\my lake\"` for a quote within the word, which then runs on into the next arguments. */
export function hasEscapedQuote(argument: string, rules = nativeRules): boolean {
  return isWindows(rules) && /^(?:[a-z]:|\.{0,2})\\[^"]*"(?: |$)|^[^"']*"(?: -[^"]*)?$/i.test(argument);
}

/** Undoes `pythonPath`, and leaves any other path as it is. */
export function hostPath(path: string, rules = nativeRules): string {
  return isWindows(rules) ? path.replace(/^\/([a-z]:)(\/|$)/i, '$1/').replace(/^\/UNC\//, '//') : path;
}
