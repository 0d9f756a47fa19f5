import type { IncomingMessage } from 'node:http';
import { isToken } from '../core/digest';
import { StudioError } from '../core/error';

/** The request's address, once it is known to come from our own page, or from a client that holds the token. */
export function admit(request: IncomingMessage, token: string): URL {
  const { host, origin, authorization } = request.headers;
  // A foreign Host is how another site would reach this port, by pointing its own name at 127.0.0.1.
  const ownHosts = ['127.0.0.1', 'localhost'].map((name) => `${name}:${request.socket.localPort}`);
  if (host === undefined || !ownHosts.includes(host.toLowerCase())) {
    throw new StudioError('REQUEST_FORBIDDEN', { message: 'This server answers only to its loopback address.' });
  }
  if (origin !== undefined && !ownHosts.some((own) => origin === `http://${own}`)) {
    throw new StudioError('REQUEST_FORBIDDEN', { message: 'This server answers only to its own page.' });
  }
  if (!request.url?.startsWith('/')) throw new StudioError('REQUEST_INVALID', { message: 'The path is malformed.' });

  const url = new URL(`http://${host}${request.url}`);
  if (url.pathname !== '/api' && !url.pathname.startsWith('/api/')) return url;
  // A browser cannot set headers on a WebSocket or a download, so those carry the token in the query.
  const given = /^Bearer (.+)$/i.exec(authorization ?? '')?.[1] ?? url.searchParams.get('token') ?? '';
  if (!isToken(given, token)) {
    throw new StudioError('REQUEST_UNAUTHORIZED', { message: 'The access token is missing or wrong.' });
  }
  return url;
}
