// The delay of a hop's watermarks and the size of its windows, read from its SQL and changed there.
import { sparkText } from '../../core/ddl';
import { applyEdits } from '../../core/text-edits';
import type { FlowConfig } from '../../pipeline/model/pipeline-schema';
import type { Step } from '../../pipeline/model/step-schema';
import type { ExpressionNode } from '../../sql/ast';
import { nodesIn } from '../../sql/parse/nodes';
import { parseQuery } from '../../sql/parse/queries';
import { fromSteps, isEditedByHand } from './hop-steps';
import { unlessMalformed } from './sql-text';

export type Timing = 'watermark' | 'window';

type Authored = Pick<FlowConfig, 'sql' | 'steps'>;

function lengthsIn(sql: string, timing: Timing): ExpressionNode[] {
  return nodesIn(unlessMalformed(() => parseQuery(sql))).flatMap((node) => {
    if (timing === 'watermark') return node.kind === 'watermark' ? [node.delay] : [];
    const size = node.kind === 'call' && /^(session_)?window$/i.test(node.name) ? node.args[1] : undefined;
    return size?.kind === 'literal' ? [size] : [];
  });
}

/** The first in the query, such as `10 minutes`. Undefined where it has none. */
export function timingOf(sql: string, timing: Timing): string | undefined {
  const [first] = lengthsIn(sql, timing);
  const written = first && sql.slice(first.span.start, first.span.end);
  return written
    ?.replace(/^interval\b|['"]/gi, '')
    .trim()
    .toLowerCase();
}

function retimed(step: Step, timing: Timing, length: string): Step {
  if (step.step === 'sql') return { ...step, query: withTiming({ sql: step.query }, timing, length).sql };
  if (timing === 'window')
    return step.step === 'aggregate' && step.window ? { ...step, window: { ...step.window, size: length } } : step;
  if (step.step === 'join' && step.within) return { ...step, within: { ...step.within, delay: length } };
  return step.step === 'watermark' ? { ...step, delay: length } : step;
}

/** Gives every watermark, or every window, this length. A hop that was built from steps keeps them. */
export function withTiming({ sql, steps }: Authored, timing: Timing, length: string): Authored {
  if (steps && !isEditedByHand({ sql, steps })) return fromSteps(steps.map((step) => retimed(step, timing, length)));
  const isPlain = /^\d+ [a-z]+$/i.test(length);
  const text =
    timing === 'window' ? sparkText(length) : `INTERVAL ${isPlain ? length.toUpperCase() : sparkText(length)}`;
  const edits = lengthsIn(sql, timing).map(({ span: { start, end } }) => ({ start, end, text }));
  return { sql: applyEdits(sql, edits), steps };
}
