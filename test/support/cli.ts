import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';

const BIN = resolve('bin/millpond.js');

/** Starts the built command line, away from the user's own settings. */
export function startCli(...args: string[]) {
  const env = {
    ...process.env,
    MILLPOND_HOME: join(tmpdir(), 'millpond-no-settings'),
    DISPLAY: '',
    WAYLAND_DISPLAY: '',
  };
  const child = spawn(process.execPath, [BIN, ...args], { env });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ended = new Promise<typeof output & { status: number | null }>((done) =>
    child.on('close', (status) => done({ ...output, status })),
  );
  /** The next line of output; undefined once there are no more. */
  const nextLine = async (): Promise<string | undefined> => (await lines.next()).value;
  return { child, ended, nextLine };
}

export function cli(...args: string[]) {
  return startCli(...args).ended;
}

export function parseLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** The rows of each statement. Fails if one does. */
export async function cliRows(workspace: string, statements: string) {
  const { stdout, stderr, status } = await cli('sql', workspace, statements, '--json');
  if (status !== 0) throw new Error(stderr);
  return parseLines(stdout).map(({ rows }) => rows);
}
