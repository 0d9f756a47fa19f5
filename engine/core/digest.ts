import { createHash, timingSafeEqual } from 'node:crypto';
import { withSortedKeys } from './records';

/** A short name for plain data, which differs whenever the data does. */
export function digestOf(data: unknown): string {
  return createHash('sha256').update(JSON.stringify(data, withSortedKeys)).digest('hex').slice(0, 32);
}

/** Takes as long whatever is given, so that the time tells nothing of the token. */
export function isToken(given: string, token: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(token));
}
