import { type Schema, isNumeric } from '../../core/data-type';
import { nullOf } from '../../core/duck-sql';
import type { Detection } from '../file-report';
import type { PreparedFile } from '../files/prepare';
import type { PlainSpelling } from '../plain/values';
import type { LinePattern } from '../plain/walk';
import type { Care, FormatReader, RawRows, ReadContext } from '../raw-rows';
import type { ReaderSettings } from '../reader-settings';
import { POINT_SEEN, type Spelling, provesPoint } from '../spelling';
import { convertText } from '../text-values';
import { AlikeLayouts } from './alike-layouts';
import { type Binding, bind, cellTypes, rowSql } from './binding';
import { type CsvCells, openCells } from './cells';
import { guessSpelling } from './guess-spelling';
import { inferCsv } from './inference';
import type { CsvLayout } from './layout';
import { type CellTypes, lineEndOf, plainCsvPatterns, plainWidth } from './plain-lines';
import { hasPlainHeading, plainCells, plainCsvOf, plainRowSql } from './plain-sql';
import { BODY_ROWS } from './row-shapes';
import { patchCsv } from './split-file';

export const JOINED_EXPORTS_LABEL = 'Joined exports';
/** Whether the first rows prove the decimal mark to be a point, which spares a look at all the others. */
function showsPoint({ sample }: CsvLayout, { positions }: Binding, columns: Schema): boolean {
  const numeric = positions.filter((_, column) => columns[column] && isNumeric(columns[column].type));
  return sample.some(({ cells }) => numeric.some((position) => provesPoint(cells[position] ?? '')));
}

function describeBinding(
  bindings: readonly Binding[],
  columns: Schema,
  { rescuedColumn }: ReaderSettings,
): Detection[] {
  const isMissing = (column: number): boolean => bindings.every(({ positions }) => positions[column] === -1);
  const missing = columns.filter((_, column) => isMissing(column)).map(({ name }) => name);
  const unknown = [...new Set(bindings.flatMap((binding) => binding.unknown.map(({ name }) => name)))];
  const unknownLabel = `Columns not in the schema, ${rescuedColumn ? 'rescued' : 'left out'}`;
  return [
    ...(bindings.length > 1 ? [{ label: JOINED_EXPORTS_LABEL, value: `${bindings.length} different headers` }] : []),
    ...(missing.length > 0
      ? [{ label: 'Columns not in the file, read as NULL', value: missing.join(', '), isWarning: !rescuedColumn }]
      : []),
    ...(unknown.length > 0 ? [{ label: unknownLabel, value: unknown.join(', '), isWarning: !rescuedColumn }] : []),
  ];
}

/** How to read the plain lines of all files that are laid out alike. */
interface PlainPlan extends Pick<RawRows, 'from' | 'row'> {
  readonly patterns: readonly LinePattern[];
}

function planPlain(
  layout: CsvLayout,
  lineEnd: string,
  { binding, types, spellings }: { binding: Binding; types: CellTypes; spellings: readonly PlainSpelling[] },
  columns: Schema,
  settings: ReaderSettings,
): PlainPlan | undefined {
  const { rescuedColumn, csv } = settings;
  const fitsWhole = binding.unknown.length === 0 || !rescuedColumn;
  if (!fitsWhole || csv.loadAsideRows || types.length !== plainWidth({ ...layout, ...binding })) return undefined;
  const patterns = plainCsvPatterns(layout, lineEnd, types, settings, 'all', spellings);
  if (patterns.length === 0) return undefined;
  const cells = plainCells(types, spellings, settings);
  const plainValues = columns.map(({ type }, column) => cells[binding.positions[column] ?? -1]?.value ?? nullOf(type));
  const row = { ...plainRowSql(layout, settings), ...rowSql([binding], layout, settings), plainValues };
  return { patterns, row, from: (paths, areAllPlain) => plainCsvOf(paths, layout, cells, csv.nullValue, areAllPlain) };
}

type Rows = Pick<RawRows, 'path' | 'from' | 'row' | 'isExact' | 'asideTexts' | 'proof'> & Pick<CsvCells, 'sections'>;

class CsvOpener {
  private dateOrder: Spelling['dateOrder'];
  private readonly layouts = new AlikeLayouts();
  private readonly plans = new Map<string, PlainPlan | undefined>();

  constructor(
    private readonly columns: Schema,
    private readonly care: Care,
    private readonly context: ReadContext,
  ) {}

  async open(file: PreparedFile, mayGuess: boolean): Promise<RawRows> {
    const { columns, care, context } = this;
    const settings = context.settingsOf(file);
    const { layout, detected } = this.layouts.detect(file, settings, columns, mayGuess);
    const binding = bind(layout, columns, settings);
    const hasPoint = settings.detect && showsPoint(layout, binding, columns);
    // The rest of the sample would be held for as long as the file is being read.
    const brief = { ...layout, sample: layout.sample.slice(0, BODY_ROWS) };
    const plain = care === 'plain' ? await this.plainRows(file, brief, binding) : undefined;
    const { sections, ...rows } = plain ?? (await this.splitRows(file, brief));
    const bindings = sections.map((section) => bind(section, columns, settings));
    return {
      ...rows,
      file,
      convert: convertText,
      hasLineRecords: true,
      mayEvolve: bindings.some(
        ({ unknown, width }) => unknown.length > 0 || (sections.length === 1 && layout.width > width),
      ),
      detected: [...detected, ...(hasPoint ? [POINT_SEEN] : []), ...describeBinding(bindings, columns, settings)],
    };
  }

  private async plainRows(file: PreparedFile, layout: CsvLayout, binding: Binding): Promise<Rows | undefined> {
    const settings = this.context.settingsOf(file);
    const lineEnd = lineEndOf(file.head);
    const types = cellTypes(binding, plainWidth(layout), this.columns);
    const { spelling, cells: spellings, witnesses } = guessSpelling(layout.sample, types, settings, this.dateOrder);
    this.dateOrder ??= spelling.dateOrder;
    const key = JSON.stringify([
      { ...layout, sample: [] },
      [...layout.asideTexts.keys()],
      lineEnd,
      spellings,
      settings.csv,
      settings.skipsEmptyRows,
    ]);
    if (!this.plans.has(key))
      this.plans.set(key, planPlain(layout, lineEnd, { binding, types, spellings }, this.columns, settings));
    const plan = this.plans.get(key);
    if (!plan) return undefined;
    const { patterns, from, row } = plan;
    const request = {
      source: file.readPath,
      patterns,
      layout,
      settings,
      lineEnd,
      hasPlainHeading: hasPlainHeading(file.head, layout),
    };
    const patched = await this.context.staging.patch('patchCsv', patchCsv, request, file.size);
    const shown = witnesses.map(({ place, cell }) => ({ column: binding.positions.indexOf(place), cell }));
    const proof = patched && { ...patched, spelling, witnesses: shown };
    return (
      proof && { path: proof.path, from, row, proof, isExact: false, asideTexts: layout.asideTexts, sections: [layout] }
    );
  }

  private async splitRows(file: PreparedFile, layout: CsvLayout): Promise<Rows> {
    const settings = this.context.settingsOf(file);
    const cells = await openCells(file, layout, this.care === 'exact', this.context);
    const bindings = cells.sections.map((section) => bind(section, this.columns, settings));
    return { ...cells, row: { ...cells.row, ...rowSql(bindings, layout, settings) } };
  }
}

export const csvReader: FormatReader = {
  infer: inferCsv,

  open(files, columns, care, context) {
    const opener = new CsvOpener(columns, care, context);
    return context.learnFromEach(files, (file, mayGuess) => opener.open(file, mayGuess));
  },
};
