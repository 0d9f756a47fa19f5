// A workbook's ZIP archive. Its parts may have any names, and are found through their relationships.
import { readFile, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { unzipSync } from 'fflate';
import { SaxesParser } from 'saxes';
import { StudioError } from '../../core/error';
import { cutShort } from '../../core/file-damage';
import { markOf } from '../files/byte-order-mark';
import { MAX_SPREADSHEET_BYTES, MAX_UNPACKED_SPREADSHEET_BYTES } from '../limits';

const END_OF_DIRECTORY = 'PK\x05\x06';
const END_RECORD_BYTES = 22;
const MAX_COMMENT_BYTES = 65_535;
const PIECE_BYTES = 256 * 1024;

/** Names come without their prefixes, which differ between programs. */
export interface PartListener {
  open(name: string, attribute: (name: string) => string | undefined): void;
  text?(text: string): void;
  close?(name: string): void;
  /** Whether the rest of the part can be left unread. */
  isDone?(): boolean;
}

export interface Relationship {
  readonly id: string;
  /** The last word of its type, which strict and transitional workbooks share. */
  readonly kind: string;
  readonly part: string;
}

export function notAWorkbook(cause: string, error?: unknown): StudioError {
  return new StudioError('FAILED_READ_FILE.NO_HINT', {
    message: `The file is not a whole Excel workbook: ${cause}.`,
    fix: 'Save it again as .xlsx, or set it aside.',
    cause: error,
  });
}

function checkSize(bytes: number, maxBytes: number, state = ''): void {
  if (bytes <= maxBytes) return;
  throw new StudioError('LIMIT_EXCEEDED', {
    message: `The workbook is larger than ${maxBytes / 1024 / 1024} MB${state}.`,
    fix: 'Save the sheet as CSV.',
  });
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** Part names ignore case and escapes, and some programs write them with backslashes. */
function partKey(name: string): string {
  const plain = name.replace(/(%[0-7][\da-f])/gi, decodeURIComponent).replaceAll('\\', '/');
  return posix.join('/', plain).toLowerCase();
}

export class WorkbookPackage {
  private constructor(private readonly zip: Buffer) {}

  static async open(path: string): Promise<WorkbookPackage> {
    checkSize((await stat(path)).size, MAX_SPREADSHEET_BYTES);
    const zip = await readFile(path);
    const end = zip.lastIndexOf(END_OF_DIRECTORY, undefined, 'latin1');
    const afterEnd = zip.length - end - END_RECORD_BYTES;
    if (end < 0 || afterEnd < 0 || afterEnd > MAX_COMMENT_BYTES) throw cutShort('workbook');
    const opened = new WorkbookPackage(zip);
    let unpackedBytes = 0;
    opened.unzip(({ originalSize }) => {
      unpackedBytes += originalSize;
      return false;
    });
    checkSize(unpackedBytes, MAX_UNPACKED_SPREADSHEET_BYTES, ' when unpacked');
    return opened;
  }

  /** Those of a part, or of the package itself for `/`. */
  relationships(owner: string): Relationship[] {
    const folder = posix.dirname(owner);
    const found: Relationship[] = [];
    this.read(posix.join(folder, '_rels', `${posix.basename(owner)}.rels`), {
      open(name, attribute) {
        const target = attribute('Target')?.replaceAll('\\', '/');
        if (name !== 'Relationship' || target === undefined) return;
        const part = posix.join(target.startsWith('/') ? '/' : folder, target);
        found.push({ id: attribute('Id') ?? '', kind: posix.basename(attribute('Type') ?? ''), part });
      },
    });
    return found;
  }

  /** Gives false when there is no such part. */
  read(part: string, listener: PartListener): boolean {
    const [bytes] = this.unzip(({ name }) => partKey(name) === partKey(part));
    if (!bytes) return false;
    const parser = new SaxesParser({ position: false, xmlns: false });
    parser.on('error', (error) => {
      throw notAWorkbook(`its part ${part} is not well-formed XML`, error);
    });
    parser.on('opentag', ({ name, attributes }) => {
      const prefixed = (wanted: string): string | undefined =>
        Object.entries(attributes).find(([key]) => localName(key) === wanted && !key.startsWith('xmlns'))?.[1];
      listener.open(localName(name), (wanted) => attributes[wanted] ?? prefixed(wanted));
    });
    parser.on('text', (text) => listener.text?.(text));
    parser.on('cdata', (text) => listener.text?.(text));
    parser.on('closetag', ({ name }) => listener.close?.(localName(name)));
    // A part is in UTF-8 or UTF-16.
    const marked = markOf(bytes)?.encoding;
    const decoder = new TextDecoder(marked?.startsWith('utf-16') ? marked : 'utf-8');
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      const text = decoder.decode(bytes.subarray(start, start + PIECE_BYTES), { stream: true });
      parser.write(start === 0 ? text.trimStart() : text);
      if (listener.isDone?.()) return true;
    }
    if (bytes.length > 0) parser.close();
    return true;
  }

  private unzip(filter: (entry: { name: string; originalSize: number }) => boolean): Uint8Array[] {
    try {
      return Object.values(unzipSync(this.zip, { filter }));
    } catch (error) {
      throw notAWorkbook('its archive is damaged', error);
    }
  }
}
