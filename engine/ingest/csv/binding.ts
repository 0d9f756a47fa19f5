// Which cell of a file's rows fills which column.
import { type DataType, STRING, type Schema } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import type { RawRowSql } from '../raw-rows';
import { type ReaderSettings, nameKey } from '../reader-settings';
import type { CsvLayout, Section } from './layout';
import type { CellTypes } from './plain-lines';

export const WRONG_WIDTH = 'The row has ';

export interface Binding {
  /** For each column, its cell; -1 when the file lacks it. */
  readonly positions: readonly number[];
  /** Header cells that are no column. */
  readonly unknown: readonly { readonly name: string; readonly position: number }[];
  readonly width: number;
  readonly leastWidth: number;
}

export function bind({ header, width, leastWidth }: Section, columns: Schema, settings: ReaderSettings): Binding {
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
    const unknown = Array.from(free, (position) => ({ name: header[position] ?? '', position }));
    return { positions, unknown, width, leastWidth };
  }
  return {
    positions: columns.map((_, column) => column),
    unknown: [],
    width: columns.length,
    leastWidth: columns.length,
  };
}

export function cellTypes({ positions, width }: Binding, numCells: number, columns: Schema): CellTypes {
  const types: (DataType | undefined)[] = Array.from({ length: numCells }, (_, cell) =>
    cell < width ? STRING : undefined,
  );
  for (const [column, cell] of positions.entries())
    if (cell >= 0 && cell < numCells) types[cell] = columns[column]?.type;
  return types;
}

type BoundSql = Required<Pick<RawRowSql, 'values' | 'extra' | 'fault'>>;

function boundSql({ positions, unknown, width, leastWidth }: Binding, usualWidth: number, nullValue: string): BoundSql {
  const cellAt = (position: number): string => `nullif(cells[${position + 1}], ${quoteText(nullValue)})`;
  const named = unknown.map(
    ({ name, position }) => `${quoteText(`${JSON.stringify(name)}:`)} || to_json(${cellAt(position)})`,
  );
  // Some programs end every row with a separator. In other files, a cell too many shows that values have shifted.
  const isPadded = `len(cells) = ${usualWidth} AND coalesce(trim(array_to_string(cells[${width + 1}:], '')), '') = ''`;
  const hasSurplus = `len(cells) > ${width}${usualWidth > width ? ` AND NOT (${isPadded})` : ''}`;
  const surplus = `CASE WHEN ${hasSurplus} THEN array_to_string(list_transform(cells[${width + 1}:],
    lambda cell, n: '"_c' || (n + ${width - 1}) || '":' || to_json(coalesce(cell, ''))), ',') END`;
  return {
    values: positions.map((position) => (position < 0 ? 'NULL::VARCHAR' : cellAt(position))),
    extra: `nullif(concat_ws(',', ${[...named, surplus].join(', ')}), '')`,
    fault: `CASE WHEN len(cells) < ${leastWidth} OR ${hasSurplus} THEN '${WRONG_WIDTH}' || len(cells) || if(len(cells) = 1, ' cell', ' cells') || ', not ${width}.' END`,
  };
}

export function rowSql(bindings: readonly Binding[], { usualWidth }: CsvLayout, settings: ReaderSettings): RawRowSql {
  const bound = bindings.map((binding) => boundSql(binding, usualWidth, settings.csv.nullValue));
  const ofSection = (part: (sql: BoundSql) => string | undefined): string =>
    bound.length === 1
      ? bound.map(part).join()
      : `CASE section ${bound.map((sql, section) => `WHEN ${section} THEN ${part(sql)}`).join(' ')} END`;
  return {
    values: (bound[0]?.values ?? []).map((_, column) => ofSection(({ values }) => values[column])),
    extra: settings.rescuedColumn && ofSection(({ extra }) => extra),
    fault: ofSection(({ fault }) => fault),
  };
}
