import { expect, test } from 'vitest';
import recording from './recordings.json';
import { type RecordedScenario, replayScenario } from './replay';
import { SCENARIOS } from './spark-scenarios';

const scenarios = recording.scenarios as RecordedScenario[];

test('every scenario is recorded', () => {
  expect(scenarios.map(({ name, pipeline }) => [name, pipeline])).toEqual(
    SCENARIOS.map(({ name, pipeline }) => [name, pipeline]),
  );
});

test.each(scenarios)('as on Spark: $name', replayScenario);
