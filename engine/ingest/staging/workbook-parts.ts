// What the workbook library does not tell: which cells are durations, the epoch, and formulas that were never computed.
import { strFromU8, unzipSync } from 'fflate';

/** Excel's own number for the format `[h]:mm:ss`. */
const ELAPSED_FORMAT_ID = '46';
const CELL = /<(?:\w+:)?c\s([^>]*?)(?:\/>|>(.*?)<\/(?:\w+:)?c>)/gs;

export interface SheetFacts {
  /** The addresses, such as `B2`, of cells that show elapsed time. */
  readonly durations: ReadonlySet<string>;
  /** The address of a formula whose result the file lacks. */
  readonly uncomputed?: string;
}

function tags(xml: string, name: string): string[] {
  return xml.match(new RegExp(String.raw`<(?:\w+:)?${name}(?=[\s/>])[^>]*>`, 'g')) ?? [];
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(String.raw`(?:^|[\s:])${name}=(["'])(.*?)\1`).exec(tag)?.[2];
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
    const elapsedStyles = this.elapsedStyles();
    const durations = new Set<string>();
    let firstFormula: string | undefined;
    let hasResults = false;
    if (elapsedStyles.size === 0 && !/<(?:\w+:)?f[\s>]/.test(xml)) return { durations };
    for (const [, attributes = '', content = ''] of xml.matchAll(CELL)) {
      const address = attribute(attributes, 'r') ?? '';
      if (elapsedStyles.has(Number(attribute(attributes, 's') ?? 0))) durations.add(address);
      if (!/<(?:\w+:)?f[\s>/]/.test(content)) continue;
      const result = /<(?:\w+:)?v>([^<]*)/.exec(content)?.[1] ?? '';
      if (result === '' && attribute(attributes, 't') !== 'str') return { durations, uncomputed: address };
      firstFormula ??= address;
      hasResults ||= result !== '0';
    }
    // XlsxWriter stores 0 for every formula, and asks Excel to compute them on opening.
    const isPlaceholder = !hasResults && this.isSet('calcPr', 'fullCalcOnLoad');
    return { durations, uncomputed: isPlaceholder ? firstFormula : undefined };
  }

  private elapsedStyles(): Set<number> {
    const styles = this.part('xl/styles.xml');
    const formats = tags(styles, 'numFmt')
      .filter((tag) => /\[(h+|m+|s+)\]/i.test(attribute(tag, 'formatCode') ?? ''))
      .map((tag) => attribute(tag, 'numFmtId'))
      .concat(ELAPSED_FORMAT_ID);
    const cellStyles = tags(/cellXfs[\s>].*cellXfs>/s.exec(styles)?.[0] ?? '', 'xf');
    return new Set(cellStyles.flatMap((tag, style) => (formats.includes(attribute(tag, 'numFmtId')) ? [style] : [])));
  }

  private isSet(element: string, flag: string): boolean {
    return /^(1|true)$/.test(attribute(tags(this.workbook, element)[0] ?? '', flag) ?? '');
  }

  private part(path: string): string {
    const bytes = unzipSync(this.zip, { filter: ({ name }) => name === path })[path];
    return bytes ? strFromU8(bytes) : '';
  }
}
