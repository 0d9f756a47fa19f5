// Packs the built app, and runs it away from the checkout. MILLPOND_DIST names a folder that is packed already.
import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { DIR_TARGET, Platform, build } from 'electron-builder';
import { expect, onTestFinished, test } from 'vitest';
import { playMainJob, startDesktop } from '../electron/desktop';
import { tempFolder } from '../support/temp';

const LAYOUTS = {
  linux: { folder: /^linux.*-unpacked$/, program: 'millpond-studio', resources: 'resources' },
  win32: { folder: /^win.*-unpacked$/, program: 'Millpond.exe', resources: 'resources' },
  darwin: {
    folder: /^mac/,
    program: 'Millpond.app/Contents/MacOS/Millpond',
    resources: 'Millpond.app/Contents/Resources',
  },
};
const FIRST_WITH_FILE_FUSE = 29;

async function pack(output: string) {
  const override = process.env.ELECTRON_OVERRIDE_DIST_PATH;
  const electronDist = override ?? join(dirname(createRequire(import.meta.url).resolve('electron')), 'dist');
  const electronVersion = readFileSync(join(electronDist, 'version'), 'utf8').trim();
  const own = readFileSync('electron-builder.yml', 'utf8');
  const base = join(tempFolder(), 'base.yml');
  writeFileSync(
    base,
    parseInt(electronVersion) < FIRST_WITH_FILE_FUSE ? own.replace(/.*grantFileProtocol.*/, '') : own,
  );
  const config = join(dirname(base), 'check.json');
  writeFileSync(config, JSON.stringify({ extends: base, electronDist, electronVersion, directories: { output } }));
  await build({ targets: Platform.current().createTarget(DIR_TARGET), config });
}

test('the packed app runs the school pipeline and a Python cell, and has a command line', async () => {
  const layout = LAYOUTS[process.platform];
  const [home, place] = [tempFolder(), join(tempFolder(), 'my apps')];
  const dist = process.env.MILLPOND_DIST;
  if (dist) cpSync(resolve(dist), place, { recursive: true, verbatimSymlinks: true });
  else await pack(place);
  const folder = join(
    place,
    readdirSync(place).find((name) => layout.folder.test(name))!,
  );

  // The user's own Python reads these, and it cannot look into an archive.
  const spark = readdirSync('resources/spark', { recursive: true, encoding: 'utf8' }).filter((path) =>
    path.endsWith('.py'),
  );
  const unpacked = join(folder, layout.resources, 'app.asar.unpacked/resources/spark');
  expect(spark.filter((path) => existsSync(join(unpacked, path)))).toEqual(spark);

  const command = join(folder, layout.resources, 'bin', process.platform === 'win32' ? 'millpond.cmd' : 'millpond');
  const setting = { cwd: home, env: { ...process.env, MILLPOND_HOME: join(home, 'settings') } };
  const run = (...args: string[]) => execSync([`"${command}"`, ...args].join(' '), { ...setting, encoding: 'utf8' });
  run('init', 'lake');
  expect(run('run', 'lake', '--available-now')).toMatch(/to_gold batch 0: [1-9]/);
  writeFileSync(join(home, 'count.py'), 'print(spark.table("bronze.enrollments").count())');
  expect(run('python', 'lake', 'count.py').trim()).toBe('1000');
  // Windows has no SIGINT to send.
  if (process.platform !== 'win32') {
    const server = spawn(command, ['serve', 'lake'], setting);
    onTestFinished(() => void server.kill());
    server.stdout.once('data', () => server.kill('SIGINT'));
    expect(await once(server, 'close')).toEqual([0, null]);
  }

  const app = await startDesktop(home, join(folder, layout.program));
  await playMainJob(app);
  await app.page.screenshot({ path: 'out/packed-app.png' });
  expect(await app.quit()).toBe(0);
});
