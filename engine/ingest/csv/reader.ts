import type { Schema } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import type { Detection } from '../file-report';
import type { FormatReader, RawRowSql, RawRows } from '../raw-rows';
import { type ReaderSettings, nameKey } from '../reader-settings';
import { convertText } from '../text-reader';
import { openCells } from './cells';
import { inferCsv } from './inference';
import { type CsvLayout, detectLayout } from './layout';

export const WRONG_WIDTH = 'The row has ';

interface Binding {
  /** For each column, its cell; -1 when the file lacks it. */
  readonly positions: readonly number[];
  /** Header cells that are no column. */
  readonly unknown: readonly { readonly name: string; readonly position: number }[];
  readonly width: number;
}

function bind({ header, width }: CsvLayout, columns: Schema, settings: ReaderSettings): Binding {
  const positions = columns.map(() => -1);
  const exactly = (name: string): string => nameKey(name, settings);
  const loosely = (name: string): string => exactly(name).replace(/[\s_-]+/g, '');
  const free = new Set(header?.keys());
  for (const keyOf of settings.caseSensitive ? [exactly] : [exactly, loosely]) {
    const byKey = new Map(Array.from(free, (position) => [keyOf(header?.[position] ?? ''), position]));
    columns.forEach(({ name }, column) => {
      const position = byKey.get(keyOf(name));
      if (positions[column] === -1 && position !== undefined && free.delete(position)) positions[column] = position;
    });
  }
  const sharesName = positions.some((position) => position >= 0);
  if (header && settings.csv.bindByName && (sharesName || !settings.givenSchema)) {
    return { positions, unknown: Array.from(free, (position) => ({ name: header[position] ?? '', position })), width };
  }
  return { positions: columns.map((_, column) => column), unknown: [], width: columns.length };
}

function rowSql({ positions, unknown, width }: Binding, { csv, rescuedColumn }: ReaderSettings): RawRowSql {
  const cellAt = (position: number): string => `nullif(cells[${position + 1}], ${quoteText(csv.nullValue)})`;
  const named = unknown.map(
    ({ name, position }) => `${quoteText(`${JSON.stringify(name)}:`)} || to_json(${cellAt(position)})`,
  );
  const surplus = `CASE WHEN len(cells) > ${width} THEN array_to_string(list_transform(cells[${width + 1}:],
    lambda cell, n: '"_c' || (n + ${width - 1}) || '":' || to_json(coalesce(cell, ''))), ',') END`;
  return {
    values: positions.map((position) => (position < 0 ? 'NULL::VARCHAR' : cellAt(position))),
    extra: rescuedColumn && `nullif(concat_ws(',', ${[...named, surplus].join(', ')}), '')`,
    fault: `CASE WHEN len(cells) <> ${width} THEN '${WRONG_WIDTH}' || len(cells) || if(len(cells) = 1, ' cell', ' cells') || ', not ${width}.' END`,
  };
}

function describeBinding(
  { positions, unknown }: Binding,
  columns: Schema,
  { rescuedColumn }: ReaderSettings,
): Detection[] {
  const missing = columns.filter((_, column) => positions[column] === -1).map(({ name }) => name);
  const unknownLabel = `Columns not in the schema, ${rescuedColumn ? 'rescued' : 'left out'}`;
  return [
    ...(missing.length > 0
      ? [{ label: 'Columns not in the file, read as NULL', value: missing.join(', '), isWarning: !rescuedColumn }]
      : []),
    ...(unknown.length > 0
      ? [{ label: unknownLabel, value: unknown.map(({ name }) => name).join(', '), isWarning: !rescuedColumn }]
      : []),
  ];
}

export const csvReader: FormatReader = {
  infer: inferCsv,

  open(files, columns, exact, context) {
    const { settings } = context;
    return context.forEachFile(files, async (file): Promise<RawRows> => {
      const { layout, detected } = detectLayout(file.head, settings, columns);
      const binding = bind(layout, columns, settings);
      const cells = await openCells(file, layout, exact, context);
      return {
        ...cells,
        file,
        row: { ...cells.row, ...rowSql(binding, settings) },
        convert: convertText,
        mayEvolve: binding.unknown.length > 0 || layout.width > binding.width,
        detected: [...detected, ...describeBinding(binding, columns, settings)],
      };
    });
  },
};
