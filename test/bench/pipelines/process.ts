// Starts a contestant as a process of its own, and reads its memory and processor time from /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

function procText(pid: number, name: string) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** With its descendants, such as Spark's JVM. */
function peakMbOf(pid: number): number {
  const children = procText(pid, `task/${pid}/children`).split(' ').filter(Boolean);
  const own = Number(/VmHWM:\s+(\d+)/.exec(procText(pid, 'status'))?.[1] ?? 0) / 1024;
  return children.reduce((sum, child) => sum + peakMbOf(Number(child)), own);
}

export function launch([command, ...args]: string[]) {
  const started = performance.now();
  // Node reads these certificates at every start, which would add the same time to the floor and to Millpond.
  const inherited = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const env = { MILLPOND_DELTA_JARS: resolve('.venv/delta-jars'), SPARK_LOCAL_IP: '127.0.0.1', ...inherited };
  const child = spawn(command!, args, { env, detached: true });
  let output = '';
  let peakMb = 0;
  let hasEnded = false;
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (data) => (output = (output + data).slice(-4000)));
  const sampler = setInterval(() => (peakMb = Math.max(peakMb, peakMbOf(child.pid!))), 50);
  const exited = once(child, 'exit').then(([status]) => ({ status, seconds: (performance.now() - started) / 1000 }));
  const ended = Promise.all([exited, once(child, 'close')]).then(([exit]) => {
    clearInterval(sampler);
    hasEnded = true;
    return { ...exit, peakMb, output, blockedMs: Number(/^blocked (.*)$/m.exec(output)?.[1] ?? 0) };
  });
  return {
    ended,
    output: () => output,
    checkRunning() {
      if (hasEnded) throw new Error(`${args.join(' ')} ended early:\n${output}`);
    },
    processorSeconds() {
      const [user, system] = procText(child.pid!, 'stat').split(') ')[1]!.split(' ').slice(11, 13).map(Number);
      return (user! + system!) / 100;
    },
    stop() {
      if (!hasEnded) process.kill(-child.pid!, 'SIGTERM');
      return ended;
    },
  };
}
