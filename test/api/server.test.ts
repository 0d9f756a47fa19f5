import { once } from 'node:events';
import { request } from 'node:http';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { MAX_REQUEST_BYTES, decodeMessage, encodeMessage } from '../../engine/api/contract';
import { startServer } from '../../engine/api/server';
import { openApi } from './open-api';

async function setUp() {
  const { studio } = await openApi();
  const server = await startServer({ studio, port: 0 });
  onTestFinished(() => server.close());
  const url = new URL(server.url);
  const token = url.searchParams.get('token');
  const bearer = { authorization: `Bearer ${token}` };
  const send = async (path: string, headers = {}, body?: string) => {
    const [response] = await once(
      request(url, { path, headers, method: body === undefined ? 'GET' : 'POST' }).end(body),
      'response',
    );
    const bytes = Buffer.concat(await response.toArray());
    return {
      status: response.statusCode,
      headers: response.headers,
      reply: () => decodeMessage(response.headers['content-type'], bytes),
    };
  };
  const call = async (name: string, input: unknown) =>
    (await send(`/api/${name}`, bearer, JSON.stringify(input))).reply();
  return { studio, url, token, bearer, send, call };
}

test('the API needs the token, and every request our own Host and Origin', async () => {
  const { url, token, bearer, send } = await setUp();
  expect(url.href).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=\w{32,}$/);
  const status = async (...args: Parameters<typeof send>) => (await send(...args)).status;
  expect(await status('/api/studioInfo', bearer, '')).toBe(200);
  expect(await status(`/api/studioInfo?token=${token}`, { origin: url.origin }, '')).toBe(200);
  for (const path of ['/api/studioInfo', '/api/', '/api/exports/a.csv', '/x/../api/studioInfo']) {
    expect(await status(path)).toBe(401);
    expect(await status(path, { authorization: 'Bearer wrong' }, '')).toBe(401);
  }
  for (const foreign of [
    { host: 'example.test' },
    { host: `example.test:${url.port}` },
    { origin: 'http://example.test' },
    { origin: 'null' },
  ]) {
    expect(await status('/', foreign)).toBe(403);
    expect(await status('/api/studioInfo', { ...bearer, ...foreign }, '')).toBe(403);
  }
});

test('no file outside the page and the exports is served', async () => {
  const { bearer, send } = await setUp();
  for (const path of ['/..%2f..%2fpackage.json', '/%00', '/%zz', '/api/exports/..%2f..%2fsettings%2fsettings.json']) {
    const { status, headers } = await send(path, bearer);
    expect(status).toBe(404);
    expect(headers['content-security-policy']).toContain("script-src 'self';");
  }
});

test('errors cross as data, and bytes as bytes', async () => {
  const { bearer, send, call } = await setUp();
  expect((await call('runCell', { notebook: 'a.sql', sql: 'SELECT FROM' })).error).toMatchObject({
    code: expect.any(String),
    fix: expect.any(String),
    place: { line: 1 },
  });
  expect((await call('constructor', null)).error.code).toBe('UNKNOWN_CALL');
  expect((await send('/api/studioInfo', bearer, '{')).status).toBe(400);
  expect((await send('/api/landBytes', { ...bearer, 'content-length': MAX_REQUEST_BYTES + 1 }, '')).status).toBe(413);
  const { id } = (await call('runQuery', { sql: 'SELECT 1' })).output.result;
  expect((await call('resultPage', { id, offset: 0, limit: 1 })).output).toBeInstanceOf(Uint8Array);
});

test('events reach a socket that has the token, and no other', async () => {
  const { url, token, call } = await setUp();
  const open = (query: string, origin?: string) => new WebSocket(`ws://${url.host}/api/events${query}`, { origin });
  await expect(once(open(''), 'open')).rejects.toThrow('401');
  await expect(once(open(`?token=${token}`, 'http://example.test'), 'open')).rejects.toThrow('403');
  const socket = open(`?token=${token}`);
  await once(socket, 'open');
  const events: unknown[] = [];
  socket.on('message', (data) => events.push(JSON.parse(String(data))));
  await call('closeWorkspace', null);
  await expect.poll(() => events).toContainEqual({ name: 'workspaceChanged', payload: null });
});

test('a port that is taken is named', async () => {
  const { studio, url } = await setUp();
  await expect(startServer({ studio, port: Number(url.port) })).rejects.toMatchObject({ code: 'PORT_IN_USE' });
});

test('any mix of text and bytes survives the wire', () => {
  fc.assert(
    fc.property(fc.array(fc.record({ text: fc.string({ unit: 'binary' }), bytes: fc.uint8Array() })), (value) => {
      const { type, body } = encodeMessage(value.map(({ text, bytes }) => ({ text, bytes: Buffer.from(bytes) })));
      expect(decodeMessage(type, body)).toEqual(value);
    }),
    { seed: 1 },
  );
});
