// Spark Connect, through the real client. test/connect/install-client.sh installs that.
import { execFile } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseLines, startCli } from '../support/cli';
import { clientPython } from '../support/outside';
import { tempFolder } from '../support/temp';

/** Gives what it has printed, and fails with that. */
function python(args: string[], { input = '', variables = {} } = {}) {
  const env = { ...process.env, TZ: 'UTC', MILLPOND_HOME: tempFolder(), ...variables };
  return new Promise<string>((done, fail) => {
    const child = execFile(clientPython, args, { env, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      error ? fail(new Error(stdout + stderr)) : done(stdout),
    );
    onTestFinished(() => void child.kill());
    child.stdin!.end(input);
  });
}

const PYTEST = ['-m', 'pytest', '--quiet', '--tb=short', '-p', 'no:cacheprovider'];
/** A test that hangs ends the run, with the stack of each thread. */
const ON_HANG = ['-o', 'faulthandler_timeout=120', '-o', 'faulthandler_exit_on_timeout=true'];

test('the server, its functions and its streams', async () => {
  expect(await python([...PYTEST, ...ON_HANG, 'test/connect/client'])).toMatch(/^\d+ passed/m);
});

test('the example that the benchmark runs is that of the docs', () => {
  for (const name of ['conftest.py', 'test_orders.py'])
    expect(readFileSync('docs/guide-ide.md', 'utf8')).toContain(readFileSync(`test/connect/example/${name}`, 'utf8'));
});

const PROGRAMS = 'test/python/programs';
/** All of them take a minute, so that is asked for with ALL_PROGRAMS=1. */
const ONE_IN = process.env.ALL_PROGRAMS ? 1 : 6;
const LEFT_OUT = [
  // The client's DeltaTable is lazy, and Delta's plugin for Spark's server is not among the jars to record that with.
  'opening a DeltaTable',
  // Its last line fails on Spark's own Connect server, and prints here what it does without one.
  'observe, in a batch and in a stream',
  // It uses the JVM.
  'foreachBatch with MERGE in SQL',
];

test('the recorded programs print what they do on Spark, or through its Connect server where that differs', async () => {
  const read = (path: string): Record<string, string> => JSON.parse(readFileSync(path, 'utf8'));
  const recordings = readdirSync(PROGRAMS).filter((name) => name.endsWith('.json'));
  const expected = Object.assign(
    {},
    ...recordings.map((name) => read(join(PROGRAMS, name))),
    read('test/connect/on-spark-connect.json'),
  );
  const names = Object.keys(expected).filter((name, index) => index % ONE_IN === 0 && !LEFT_OUT.includes(name));
  const workspace = tempFolder();
  const server = startCli('connect', workspace, '--python', clientPython);
  onTestFinished(async () => {
    server.child.kill();
    await server.ended;
  });
  const args = ['test/connect/run_programs.py', await server.nextLine(), workspace];
  const printed = parseLines(await python(args, { input: JSON.stringify(names) }));
  expect(printed.map(([, name]) => name).sort()).toEqual(names.sort());
  for (const [, name, output] of printed) expect.soft(output, name).toBe(expected[name]);
});
