// The last step of `npm run build:engine`.
import { writeFileSync } from 'node:fs';
import { SNAPSHOT_PATH, makeSnapshot } from '../engine/python/snapshot';

void makeSnapshot().then((snapshot) => writeFileSync(SNAPSHOT_PATH, snapshot));
