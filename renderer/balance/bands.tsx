// The inside of a card: a band of rows that runs across it, and the branches that leave the band or join it.
import type { ReactNode } from 'react';
import { formatCount } from '../ui/format';

/** Every card draws its band from this far below the top of its picture, so that ribbons between cards run level. */
export const BAND_TOP = 4;
export const MAX_THICKNESS = 32;
const MIN_THICKNESS = 1.5;
const BRANCH_GAP = 3;
/** A branch narrows as it turns, to leave room for its label. */
const NARROWING = 0.4;
const FIRST_BRANCH_X = 7;
/** Of each branch's label, as in balance.css. */
const LINE_HEIGHT = 22;

export interface Figure {
  readonly key: string;
  readonly label: string;
  /** Null where it can no longer be counted. */
  readonly numRows: number | null;
  readonly hint?: string;
  readonly isOpen: boolean;
  open(): void;
}

export interface Branch extends Figure {
  /** Its rows come into the band, rather than leave it. */
  readonly isInflow?: boolean;
}

/** In pixels. However few its rows, a branch can be seen. */
export function thicknessOf(numRows: number | null, scale: number): number {
  return numRows ? Math.min(MAX_THICKNESS, Math.max(MIN_THICKNESS, Math.abs(numRows) * scale)) : 0;
}

export function FigureButton({ figure, sign = '', of }: { figure: Figure; sign?: string; of: string }): ReactNode {
  const { key, label, numRows, hint, isOpen, open } = figure;
  const count = numRows === null ? '?' : formatCount(sign ? Math.abs(numRows) : numRows);
  return (
    <button
      type="button"
      className="figure"
      data-term={key}
      title={hint}
      aria-pressed={isOpen}
      disabled={!numRows}
      onClick={open}
    >
      <span className="figure-label clip">{label}</span>{' '}
      <span className="figure-count">
        {numRows !== null && sign}
        {count}
      </span>
      <span className="visually-hidden"> in {of}</span>
    </button>
  );
}

interface BandsProps {
  readonly name: string;
  /** The rows that reach the right edge. */
  readonly numKept: number | null;
  readonly branches: readonly Branch[];
  readonly scale: number;
}

function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

/** A quarter turn from the left edge, between `top` and `bottom`, down to `end`, between `left` and `right`. */
function branchPath(top: number, bottom: number, left: number, right: number, end: number): string {
  const turned = Math.min(end, bottom + left);
  return `M0 ${top}A${right} ${turned - top} 0 0 1 ${right} ${turned}V${end}H${left}V${turned}A${left} ${turned - bottom} 0 0 0 0 ${bottom}z`;
}

/** Branches lie under the main band and turn down one after the other, the lowest first, so that none cross. */
export function Bands({ name, numKept, branches, scale }: BandsProps): ReactNode {
  const kept = thicknessOf(numKept, scale);
  const leaving = branches.map(({ numRows, isInflow }) => (isInflow ? 0 : thicknessOf(numRows, scale)));
  const widths = leaving.map((thickness) => thickness && Math.max(2, thickness * NARROWING) + BRANCH_GAP);
  const listLeft = FIRST_BRANCH_X + sumOf(widths);
  const listTop = BAND_TOP + kept + sumOf(leaving) + 6;
  const paths = branches.map(({ key }, index) => {
    const [thickness = 0, width = 0] = [leaving[index], widths[index]];
    const top = BAND_TOP + kept + sumOf(leaving.slice(0, index));
    const left = FIRST_BRANCH_X + sumOf(widths.slice(index + 1));
    const end = listTop + (index + 0.5) * LINE_HEIGHT;
    return (
      thickness > 0 && (
        <g key={key} data-term={key}>
          <path className="branch" d={branchPath(top, top + thickness, left, left + width - BRANCH_GAP, end)} />
          <path className="leader" d={`M${left + 1} ${end}H${listLeft + 1}`} />
        </g>
      )
    );
  });
  return (
    <div className="bands" style={{ paddingTop: listTop, paddingLeft: listLeft }}>
      <svg aria-hidden>
        <rect className="band" y={BAND_TOP} width="100%" height={kept} />
        {paths}
      </svg>
      <ul>
        {branches.map((branch) => (
          <li key={branch.key}>
            <FigureButton figure={branch} of={name} sign={branch.isInflow ? '+' : '−'} />
          </li>
        ))}
      </ul>
    </div>
  );
}
