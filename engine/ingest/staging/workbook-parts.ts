// What the workbook library does not tell: which cells are durations or codes, the epoch, and formulas that were never computed.
import { strFromU8, unzipSync } from 'fflate';

/** Excel's own number for the format `[h]:mm:ss`. */
const ELAPSED_FORMAT_ID = '46';
export const ELAPSED = 'elapsed';
const CELL = /<(?:\w+:)?c\s([^>]*?)(?:\/>|>(.*?)<\/(?:\w+:)?c>)/gs;

export interface SheetFacts {
  /** By address, such as `B2`: `ELAPSED`, or the mask of a code with leading zeros, such as `00000`. */
  readonly formats: ReadonlyMap<string, string>;
  /** The address of a formula whose result the file lacks. */
  readonly uncomputed?: string;
}

function tags(xml: string, name: string): string[] {
  return xml.match(new RegExp(String.raw`<(?:\w+:)?${name}(?=[\s/>])[^>]*>`, 'g')) ?? [];
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(String.raw`(?:^|[\s:])${name}=(["'])(.*?)\1`).exec(tag)?.[2];
}

function formatOf(code: string): string | undefined {
  if (/\[(h+|m+|s+)\]/i.test(code)) return ELAPSED;
  const mask = code.replace(/\\|&quot;/g, '');
  return /^0[0 -]*0$/.test(mask) ? mask : undefined;
}

/** As the archive's directory states it, without unpacking anything. */
export function unpackedBytes(zip: Uint8Array): number {
  let total = 0;
  const filter = ({ originalSize }: { originalSize: number }): boolean => {
    total += originalSize;
    return false;
  };
  unzipSync(zip, { filter });
  return total;
}

export class WorkbookParts {
  private readonly workbook: string;

  constructor(private readonly zip: Uint8Array) {
    this.workbook = this.part('xl/workbook.xml');
  }

  /** Old Mac workbooks count days from 1904. */
  get countsFrom1904(): boolean {
    return this.isSet('workbookPr', 'date1904');
  }

  sheet(position: number): SheetFacts {
    const id = attribute(tags(this.workbook, 'sheet')[position] ?? '', 'id');
    const link = tags(this.part('xl/_rels/workbook.xml.rels'), 'Relationship').find(
      (tag) => attribute(tag, 'Id') === id,
    );
    const target = attribute(link ?? '', 'Target') ?? '';
    const xml = this.part(target.startsWith('/') ? target.slice(1) : `xl/${target}`);
    const styles = this.styleFormats();
    const formats = new Map<string, string>();
    let firstFormula: string | undefined;
    let hasResults = false;
    if (!styles.some(Boolean) && !/<(?:\w+:)?f[\s>]/.test(xml)) return { formats };
    for (const [, attributes = '', content = ''] of xml.matchAll(CELL)) {
      const address = attribute(attributes, 'r') ?? '';
      const format = styles[Number(attribute(attributes, 's') ?? 0)];
      if (format) formats.set(address, format);
      if (!/<(?:\w+:)?f[\s>/]/.test(content)) continue;
      const result = /<(?:\w+:)?v>([^<]*)/.exec(content)?.[1] ?? '';
      if (result === '' && attribute(attributes, 't') !== 'str') return { formats, uncomputed: address };
      firstFormula ??= address;
      hasResults ||= result !== '0';
    }
    // XlsxWriter stores 0 for every formula, and asks Excel to compute them on opening.
    const isPlaceholder = !hasResults && this.isSet('calcPr', 'fullCalcOnLoad');
    return { formats, uncomputed: isPlaceholder ? firstFormula : undefined };
  }

  private styleFormats(): (string | undefined)[] {
    const styles = this.part('xl/styles.xml');
    const formats = new Map(
      tags(styles, 'numFmt').map((tag) => [attribute(tag, 'numFmtId'), formatOf(attribute(tag, 'formatCode') ?? '')]),
    ).set(ELAPSED_FORMAT_ID, ELAPSED);
    const cellStyles = tags(/cellXfs[\s>].*cellXfs>/s.exec(styles)?.[0] ?? '', 'xf');
    return cellStyles.map((tag) => formats.get(attribute(tag, 'numFmtId')));
  }

  private isSet(element: string, flag: string): boolean {
    return /^(1|true)$/.test(attribute(tags(this.workbook, element)[0] ?? '', flag) ?? '');
  }

  private part(path: string): string {
    const bytes = unzipSync(this.zip, { filter: ({ name }) => name === path })[path];
    return bytes ? strFromU8(bytes) : '';
  }
}
