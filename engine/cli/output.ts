import { type ErrorData, describePlace } from '../core/error';
import { printable } from '../core/wording';
import { hideActivity } from './activity';
import { howTo } from './suggested-commands';

export function print(line: string): void {
  hideActivity();
  process.stdout.write(`${line}\n`);
}

export function note(line: string): void {
  hideActivity();
  process.stderr.write(`${line}\n`);
}

/** `subject` says what failed, such as a stream's name. */
export function report(
  level: 'Error' | 'Warning',
  { code, message, fix, place, trace, ways = [] }: ErrorData,
  subject?: string,
): void {
  const where = describePlace(place);
  note(`${level}${subject ? ` in ${subject}` : ''} [${code}]${where ? ` at ${printable(where)}` : ''}`);
  for (const line of trace?.split('\n') ?? []) note(`  ${printable(line)}`);
  for (const line of message.split('\n')) note(`  ${printable(line)}`);
  note(`  Fix: ${printable(fix)}`);
  for (const way of ways) note(`    ${printable(`${way.label}: ${howTo(way)}`)}`);
}

export { plural as count, printable } from '../core/wording';
