import { readFileSync } from 'node:fs';
import { test } from 'vitest';
import { type RecordedScenario, replayScenario } from '../streaming/replay';
import { sharedPath } from '../support/outside';

const { scenarios } = JSON.parse(readFileSync(sharedPath('conformance', 'streaming.json'), 'utf8'));

test.each(scenarios as RecordedScenario[])('$name', replayScenario);
