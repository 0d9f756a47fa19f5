import { StudioError, toStudioError } from '../core/error';
import { playHeadless } from '../scenarios/headless';
import { locateScenario, readScenario } from '../scenarios/library';
import { type CommonOptions, interruption } from './common';
import { count, note, print, printable, report } from './output';
import { expandWildcards } from './wildcards';

const MAX_QUOTED_LENGTH = 100;

function opening(narration: string): string {
  const [first = ''] = narration.split(/(?<=[.?!])\s|\n/);
  return first.length > MAX_QUOTED_LENGTH ? `${first.slice(0, MAX_QUOTED_LENGTH)}…` : first;
}

async function checkOne(given: string, options: CommonOptions, signal: AbortSignal): Promise<boolean> {
  const scenario = await readScenario(await locateScenario(given));
  const { steps } = scenario;
  const failure = await playHeadless(scenario, options, signal);
  if (!failure) {
    const numChecks = steps.reduce((sum, { expect }) => sum + expect.length, 0);
    print(`ok      ${printable(given)}: ${count(steps.length, 'step')}, ${count(numChecks, 'check')}`);
    return true;
  }
  const { index, checks } = failure;
  print(`FAILED  ${printable(given)}: step ${index + 1} of ${steps.length}`);
  const lines = checks.flatMap(({ label, subject, diff }) => [
    ...new Set([label, subject]),
    ...diff.map((line) => `  ${line}`),
  ]);
  const message = [`Step ${index + 1}: ${opening(steps[index]?.say ?? '')}`, ...lines].join('\n');
  report('Error', new StudioError('SCENARIO_FAILED', { message, place: { source: given } }).toData());
  return false;
}

export async function check(named: readonly string[], options: CommonOptions): Promise<number> {
  const scenarios = await expandWildcards(named);
  const signal = interruption();
  // A manual clock has no timer that would keep the process alive.
  const keepAlive = setInterval(() => undefined, 1000);
  let numFailed = 0;
  for (const given of scenarios) {
    const isPassed = await checkOne(given, options, signal).catch((thrown: unknown) => {
      if (!signal.aborted) report('Error', toStudioError(thrown).toData());
      return false;
    });
    if (!isPassed) numFailed++;
    if (signal.aborted) break;
  }
  clearInterval(keepAlive);
  if (signal.aborted) note('Interrupted.');
  else if (scenarios.length > 1) print(`${scenarios.length - numFailed} passed, ${numFailed} failed.`);
  return numFailed > 0 ? 1 : 0;
}
