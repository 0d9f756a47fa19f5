// The names of zones, hops and tables: free ones, valid ones, and how SQL spells them.
import { columnName, sameName } from '../../engine/api/contract';

function isTaken(name: string, taken: readonly string[]): boolean {
  return taken.some((other) => sameName(other, name));
}

/** `wanted`, with a number after it if that is taken. */
export function freeName(wanted: string, taken: readonly string[]): string {
  let name = wanted;
  for (let number = 2; isTaken(name, taken); number++) name = `${wanted}_${number}`;
  return name;
}

export function nameProblem(name: string, taken: readonly string[]): string | undefined {
  if (isTaken(name, taken)) return 'This name is taken.';
  return /^([\p{L}\p{N}_][\p{L}\p{N}_-]*)?$/u.test(name) ? undefined : 'Use only letters, digits, "_" and "-".';
}

/** How SQL names a zone or a table. */
export function sqlName({ name }: { name: string }): string {
  return name.split('.').map(columnName).join('.');
}
