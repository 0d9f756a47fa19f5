// The studio over loopback HTTP: `POST /api/<call>`, events on the WebSocket `/api/events`, and the page itself.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { type IncomingMessage, STATUS_CODES, type ServerResponse, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { WebSocketServer } from 'ws';
import { StudioError, systemCode, toStudioError } from '../core/error';
import { admit } from './access';
import { FRAME_TYPE, MAX_REQUEST_BYTES, type Reply, decodeMessage, encodeMessage } from './contract';
import { type Dispatch, dispatcherFor } from './dispatcher';
import { studioHandlers } from './handlers';
import { exportsFolder } from './handlers/results';
import { SECURITY_HEADERS, fileBelow, readPageFile } from './page';
import type { Studio } from './studio';

export interface StudioServer {
  /** The page's address, with the token that the API asks for. */
  readonly url: string;
  /** Stops serving. The studio stays open. */
  close(): Promise<void>;
}

const EXPORTS_PATH = '/api/exports/';

/** A page that has fallen this far behind on events is dropped. It reconnects and asks for the state afresh. */
const MAX_UNSENT_EVENT_BYTES = 2 ** 24;

const REFUSAL_STATUS: Readonly<Record<string, number>> = {
  REQUEST_INVALID: 400,
  REQUEST_UNAUTHORIZED: 401,
  REQUEST_FORBIDDEN: 403,
  PATH_NOT_FOUND: 404,
  LIMIT_EXCEEDED: 413,
};

function send(response: ServerResponse, status: number, { type, body }: { type: string; body: Uint8Array }): void {
  response.writeHead(status, { ...SECURITY_HEADERS, 'Content-Type': type, 'Content-Length': body.length }).end(body);
}

function notFound(url: URL): StudioError {
  if (url.pathname === '/') return new StudioError('STUDIO_NOT_BUILT', { message: 'The page has not been built.' });
  return new StudioError('PATH_NOT_FOUND', {
    message: `There is nothing at ${url.pathname}.`,
    fix: 'Check the address.',
  });
}

async function readInput(request: IncomingMessage): Promise<unknown> {
  const checkSize = (numBytes: number): void => {
    if (numBytes <= MAX_REQUEST_BYTES) return;
    throw new StudioError('LIMIT_EXCEEDED', {
      message: `A request holds at most ${MAX_REQUEST_BYTES / 2 ** 20} MiB.`,
      fix: "Copy a larger file into its zone's folder.",
    });
  };
  checkSize(Number(request.headers['content-length'] ?? 0));
  const chunks: Buffer[] = [];
  let numBytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    checkSize((numBytes += chunk.length));
    chunks.push(chunk);
  }
  try {
    return decodeMessage(request.headers['content-type'], Buffer.concat(chunks));
  } catch (cause) {
    throw new StudioError('REQUEST_INVALID', { message: 'The body of the request is malformed.', cause });
  }
}

async function answerCall(
  dispatch: Dispatch,
  url: URL,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (request.method !== 'POST') throw notFound(url);
  const caller = new AbortController();
  response.on('close', () => response.writableEnded || caller.abort());
  const reply = await dispatch(url.pathname.slice('/api/'.length), await readInput(request), caller.signal);
  send(response, 200, encodeMessage(reply));
}

async function sendExport(studio: Studio, url: URL, response: ServerResponse): Promise<void> {
  const path = await fileBelow(exportsFolder(studio.workspace()), url.pathname.slice(EXPORTS_PATH.length));
  if (path === undefined) throw notFound(url);
  response.writeHead(200, { ...SECURITY_HEADERS, 'Content-Type': FRAME_TYPE, 'Content-Disposition': 'attachment' });
  await pipeline(createReadStream(path), response);
}

export async function startServer({ studio, port }: { studio: Studio; port: number }): Promise<StudioServer> {
  const token = randomBytes(24).toString('hex');
  const dispatch = dispatcherFor(studioHandlers(studio));
  const sockets = new WebSocketServer({ noServer: true, maxPayload: 1024 });

  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const url = admit(request, token);
    if (url.pathname.startsWith(EXPORTS_PATH)) return sendExport(studio, url, response);
    if (url.pathname.startsWith('/api/')) return answerCall(dispatch, url, request, response);
    const file = await readPageFile(url.pathname);
    if (!file) throw notFound(url);
    send(response, 200, file);
  };

  const server = createServer((request, response) => {
    answer(request, response).catch((thrown: unknown) => {
      if (response.headersSent) return void response.destroy();
      const error = toStudioError(thrown).toData();
      response.setHeader('Connection', 'close');
      send(response, REFUSAL_STATUS[error.code] ?? 500, encodeMessage({ error } satisfies Reply));
    });
  });

  server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    socket.on('error', () => socket.destroy());
    try {
      const url = admit(request, token);
      if (url.pathname !== '/api/events') throw notFound(url);
      sockets.handleUpgrade(request, socket, head, (client) => client.on('error', () => client.terminate()));
    } catch (error) {
      const status = REFUSAL_STATUS[toStudioError(error).code] ?? 400;
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`);
    }
  });

  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    if (systemCode(error) !== 'EADDRINUSE') throw error;
    throw new StudioError('PORT_IN_USE', { message: `Another program is using port ${port}.` });
  }

  const unsubscribe = studio.subscribe((name, payload) => {
    const message = JSON.stringify({ name, payload });
    for (const client of sockets.clients) {
      if (client.bufferedAmount > MAX_UNSENT_EVENT_BYTES) client.terminate();
      else client.send(message);
    }
  });

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`,
    async close() {
      unsubscribe();
      for (const client of sockets.clients) client.terminate();
      const closed = once(server, 'close');
      // In Electron 25's Node, this call does not return the server.
      server.close();
      server.closeAllConnections();
      await closed;
    },
  };
}
