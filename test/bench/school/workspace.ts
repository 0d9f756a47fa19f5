// The school pipeline's three hops, and its files.
import { mkdirSync, readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Generator } from '../../../engine/simulator/generators/generator';
import { NUM_STUDENTS, enrollments, students } from '../../../engine/simulator/generators/school';
import { Random } from '../../../engine/simulator/random';

/** All enrollments fall in one week, so that gold, which every batch rewrites, has the same size in every case. */
const WEEK_SECONDS = 7 * 86_400;

function fileText(generator: Generator, number: number, numRows: number) {
  const random = new Random(generator.name, number);
  const row = (index: number) =>
    generator.row({
      random,
      serial: number * numRows + index + 1,
      timeMs: generator.startMs + random.integer(0, WEEK_SECONDS) * 1000,
    });
  return Array.from({ length: numRows }, (_, index) => `${JSON.stringify(row(index))}\n`).join('');
}

export function zoneOf(folder: string) {
  return join(folder, 'landing', 'enrollments');
}

/** Gives a function that moves the file into the zone. */
export function draftFile(folder: string, number: number, numRows = 1000) {
  const draft = join(folder, `draft-${number}`);
  writeFileSync(draft, fileText(enrollments, number, numRows));
  return () => renameSync(draft, join(zoneOf(folder), `${String(number).padStart(6, '0')}.json`));
}

export function makeSchool(folder: string, numFiles: number, rowsPerFile: number) {
  const { zones, streams } = JSON.parse(readFileSync('resources/templates/school/pipeline.json', 'utf8'));
  const { to_bronze, to_silver, to_gold } = streams;
  mkdirSync(zoneOf(folder), { recursive: true });
  mkdirSync(join(folder, 'landing', 'students'));
  const pipeline = {
    formatVersion: 1,
    zones,
    streams: { to_bronze, to_silver, to_gold: { ...to_gold, trigger: undefined } },
  };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
  writeFileSync(join(folder, 'landing', 'students', '01.json'), fileText(students, 0, NUM_STUDENTS));
  for (let number = 0; number < numFiles; number++) draftFile(folder, number, rowsPerFile)();
  return folder;
}

/** Puts all rows in one file. DuckDB takes minutes and gigabytes to read 100,000 files in one statement. */
export function mergeZone(folder: string) {
  const zone = zoneOf(folder);
  const rows = Buffer.concat(readdirSync(zone).map((name) => readFileSync(join(zone, name))));
  rmSync(zone, { recursive: true });
  mkdirSync(zone);
  writeFileSync(join(zone, 'all.json'), rows);
}

export function clearOutput(folder: string) {
  for (const name of ['tables', 'checkpoints', 'out']) rmSync(join(folder, name), { recursive: true, force: true });
}
