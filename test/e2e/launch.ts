// The built `millpond serve` and a real Chromium, for the browser tests and the docs' screenshots.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { type Browser, chromium } from 'playwright-core';

const CLI = resolve('bin/millpond.js');

/** Keeps recent workspaces, approvals and new workspaces inside `home`. */
export function isolatedEnv(home: string): Record<string, string> {
  return { ...process.env, HOME: home, XDG_CONFIG_HOME: join(home, '.config') };
}

export function runCli(home: string, ...args: string[]): string {
  return execFileSync(process.execPath, [CLI, ...args], { env: isolatedEnv(home), encoding: 'utf8', stdio: 'pipe' });
}

export function launchChromium(): Promise<Browser> {
  const executablePath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!executablePath) throw new Error('The browser tests need chromium on the PATH.');
  return chromium.launch({ executablePath });
}

async function stop(child: ChildProcess): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGINT');
  await once(child, 'exit');
}

export async function serve(
  home: string,
  folder: string,
): Promise<{ url: string; pid?: number; stop(): Promise<void> }> {
  const child = spawn(process.execPath, [CLI, 'serve', folder, '--port', '0'], {
    env: isolatedEnv(home),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  for await (const url of createInterface(child.stdout)) return { url, pid: child.pid, stop: () => stop(child) };
  throw new Error('"millpond serve" ended without printing its address.');
}
