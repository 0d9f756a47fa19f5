// The page comes from a scheme of our own: `file:` would let it read any file.
import { protocol } from 'electron';
import { SECURITY_HEADERS, readPageFile } from '../engine/api/page';

const SCHEME = 'millpond';
const HOST = 'studio';

export const PAGE_URL = `${SCHEME}://${HOST}/`;

/** By protocol and host, since Node gives every URL of a custom scheme the origin "null". */
export function isOwnPage(url: string | undefined): boolean {
  try {
    const parsed = new URL(url ?? '');
    return parsed.protocol === `${SCHEME}:` && parsed.host === HOST;
  } catch {
    return false;
  }
}

/** Call once, before the app is ready. */
export function registerPageScheme(): void {
  protocol.registerSchemesAsPrivileged([
    { scheme: SCHEME, privileges: { standard: true, secure: true, supportFetchAPI: true } },
  ]);
}

export function servePage(): void {
  protocol.handle(SCHEME, async ({ url }) => {
    const file = isOwnPage(url) ? await readPageFile(new URL(url).pathname) : undefined;
    if (!file) return new Response('Not found', { status: 404, headers: SECURITY_HEADERS });
    return new Response(file.body, { headers: { ...SECURITY_HEADERS, 'Content-Type': file.type } });
  });
}
