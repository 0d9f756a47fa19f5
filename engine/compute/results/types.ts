// Results as the page sees them, as plain data.
import type { Schema } from '../../core/data-type';

/** Rows that were computed once and are held until they are released. */
export interface ResultInfo {
  readonly id: string;
  readonly schema: Schema;
  readonly numRows: number;
}

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** Columns go by position, since a result can have two of one name. */
export interface RowFilter {
  readonly column: number;
  readonly test: Comparison | 'contains' | 'isNull' | 'isNotNull';
  /** Text as the grid shows it, read as the column's type. */
  readonly value?: string;
}

export interface Arrangement {
  readonly sort?: { readonly column: number; readonly isDescending: boolean };
  readonly filters?: readonly RowFilter[];
  /** Keeps the rows that hold this text in any column, ignoring case. */
  readonly search?: string;
}

export interface ColumnProfile {
  readonly numNulls: number;
  readonly numDistinct: number;
  readonly min?: string;
  readonly max?: string;
  readonly mean?: number;
  /** `ranges`: equal steps from the least value to the greatest. `values`: the commonest values. */
  readonly kind: 'ranges' | 'values';
  readonly bars: readonly { readonly label: string; readonly count: number }[];
}

export type ExportFormat = 'csv' | 'parquet';

export type ChartKind = 'bar' | 'line' | 'area' | 'scatter';
export type ChartAggregate = 'sum' | 'avg' | 'min' | 'max' | 'count';

/** Columns go by name, so that a chart outlives edits of its query. */
export interface ChartSpec {
  readonly kind: ChartKind;
  readonly x: string;
  /** Without it, rows are counted. */
  readonly y?: string;
  readonly series?: string;
  /** How rows that share an x and a series combine; `sum` by default. A scatter chart shows each row. */
  readonly aggregate?: ChartAggregate;
}

export interface ChartData {
  /** A time is given in milliseconds since 1970. `steps` are numbers or times as text, in order, for bars. */
  readonly xScale: 'number' | 'time' | 'steps' | 'category';
  readonly points: readonly { readonly x: number | string; readonly y: number; readonly series: string }[];
  /** How many points there are in all, when only the first are given. */
  readonly numPoints: number;
  /** The rows that are in no point, because they have no x or no finite y. */
  readonly numBlankRows?: number;
  /** Some point stands for more than one row. */
  readonly combinesRows?: boolean;
}
