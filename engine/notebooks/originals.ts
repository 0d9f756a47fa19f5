// Which part of a notebook's file each cell came from, so that a save changes only what was edited.
import type { Cell } from './types';

/** A cell, with its text in the file. */
export type StoredCell = Cell & { readonly stored: string };

export function isSameCell(left: Cell, right: Cell): boolean {
  const keyOf = ({ language, text, title, chart }: Cell): string => JSON.stringify([language, text, title, chart]);
  return left.text === right.text && keyOf(left) === keyOf(right);
}

/** For each cell, its index in the file. One that has been edited since has none, unless no cell was added or removed. */
export function placesInFile(cells: readonly Cell[], inFile: readonly StoredCell[]): (number | undefined)[] {
  const places: (number | undefined)[] = cells.map(() => undefined);
  const free = new Map(inFile.entries());
  const claim = (fits: (cell: Cell, other: StoredCell, isInPlace: boolean) => boolean): void => {
    for (const [index, cell] of cells.entries()) {
      const [place] =
        places[index] === undefined ? ([...free].find(([at, other]) => fits(cell, other, at === index)) ?? []) : [];
      if (place === undefined) continue;
      places[index] = place;
      free.delete(place);
    }
  };
  claim((cell, other) => cell.stored === other.stored);
  claim((cell, other, isInPlace) => isInPlace && isSameCell(cell, other));
  claim(isSameCell);
  if (cells.length === inFile.length) claim((_cell, _other, isInPlace) => isInPlace);
  return places;
}

export function withoutStored({ stored: _stored, ...cell }: Cell): Cell {
  return cell;
}
