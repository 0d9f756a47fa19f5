// Runs the school pipeline beside the simulator, and checks that memory and file handles stay flat: soak.ts [minutes]. Linux only.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkRatio, median } from './measure';
import { makeSchool } from './pipelines/school';

const SAMPLE_MS = 10_000;

async function main(minutes: number) {
  const folder = makeSchool(mkdtempSync(join(tmpdir(), 'millpond-soak-')), 1, 1000);
  const start = (...args: string[]) =>
    spawn(process.execPath, ['bin/millpond.js', ...args], { stdio: ['ignore', 'ignore', 'inherit'] });
  const children = [start('run', folder), start('land', folder, 'enrollments', '--rate', '0.5', '--rows', '100')];
  const proc = `/proc/${children[0]!.pid}`;
  const samples: { mb: number; handles: number }[] = [];
  try {
    while (samples.length * SAMPLE_MS < minutes * 60_000) {
      await sleep(SAMPLE_MS);
      const mb = Math.round(Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`${proc}/status`, 'utf8'))![1]) / 1024);
      const handles = readdirSync(`${proc}/fd`).length;
      if (samples.push({ mb, handles }) % 6 === 0)
        console.log(`${samples.length / 6} min: ${mb} MB, ${handles} handles`);
    }
    const numBatches = readdirSync(join(folder, 'tables/gold/daily_student_courses/_delta_log')).length;
    console.log(`${numBatches} entries in gold's log`);
    checkRatio('Files landed, over those', (minutes * 30) / numBatches, 1.5);
    const quarter = Math.floor(samples.length / 4);
    for (const key of ['mb', 'handles'] as const) {
      const level = (from: number) => median(samples.slice(from, from + quarter).map((sample) => sample[key]));
      checkRatio(`${key}, last quarter over second`, level(3 * quarter) / level(quarter), 1.2);
    }
  } finally {
    for (const child of children) if (child.kill('SIGINT')) await once(child, 'exit');
    rmSync(folder, { recursive: true });
  }
}

void main(Number(process.argv[2] ?? 60));
