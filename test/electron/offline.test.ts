// strace watches every process of the app, native code included, and the page reports what its policy stopped first.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { playMainJob, startDesktop } from './desktop';

/** Every Internet address, and every local name service, that something connected or sent to. */
function destinationsIn(trace: string) {
  const addresses = trace.matchAll(/sa_family=AF_INET6?, sin6?_port=htons\((\d+)\)[^"]*"([^"]+)"/g);
  const resolvers = trace.match(/\/run\/systemd\/resolve\/[^"]*/g) ?? [];
  return [...new Set([...Array.from(addresses, ([, port, host]) => `${host}:${port}`), ...resolvers])];
}

test.runIf(process.platform === 'linux')('the page, the shell, the engine and Python ask for nothing', async () => {
  const home = tempFolder();
  const [trace, control] = [join(home, 'trace'), join(home, 'control.cjs')];
  // One connection on purpose, from a worker as Python's would be, shows that the trace would see any other.
  const server = createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const connect = `require('node:net').connect(${port}, '127.0.0.1').resume()`;
  writeFileSync(control, `new (require('node:worker_threads').Worker)(${JSON.stringify(connect)}, { eval: true });`);

  const app = await startDesktop(home, 'strace', [
    ...['--follow-forks', '--seccomp-bpf', '-qq', '-s1', '--trace=connect,sendto,sendmsg,sendmmsg', '--no-abbrev'],
    ...['-o', trace, createRequire(import.meta.url)('electron'), '-r', control, resolve('.')],
  ]);
  const asked: string[] = [];
  const refused: string[] = [];
  app.page.on('request', (request) => asked.push(request.url()));
  app.page.on('websocket', (socket) => asked.push(socket.url()));
  app.page.on('console', (line) => line.text().includes('Content Security Policy') && refused.push(line.text()));
  // So that the page is watched from its first byte.
  await app.button('Start the school example').waitFor();
  await app.page.reload();
  await playMainJob(app);
  expect(await app.quit()).toBe(0);

  expect(destinationsIn(readFileSync(trace, 'utf8'))).toEqual([`127.0.0.1:${port}`]);
  expect(asked).toContain('millpond://studio/');
  expect(asked.filter((url) => !/^(millpond:\/\/studio\/|data:)/.test(url))).toEqual([]);
  expect(refused).toEqual([]);
});
