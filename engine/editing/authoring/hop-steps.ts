// Whether a hop's steps still describe its SQL, and which do if they do not.
import type { Step } from '../../pipeline/model/step-schema';
import type { ExpressionNode } from '../../sql/ast';
import { nodesIn } from '../../sql/parse/nodes';
import { parseQuery } from '../../sql/parse/queries';
import { printFrom } from '../../sql/print/from-clause';
import { printQuery } from '../../sql/print/queries';
import { chainOf } from '../../sql/tree';
import { commentsIn, unlessMalformed } from './sql-text';
import { compileSteps } from './steps-query';

interface Authored {
  readonly sql: string;
  readonly steps?: readonly Step[];
}

function conjunctsOf(node: ExpressionNode): ExpressionNode[] {
  return node.kind === 'call' && node.name === 'and' ? node.args.flatMap(conjunctsOf) : [node];
}

/** The same for two spellings of one query. Undefined if it does not parse. */
function normalForm(sql: string): string | undefined {
  return unlessMalformed(() => {
    const query = parseQuery(sql);
    for (const node of nodesIn(query))
      if (node.kind === 'select' && node.where) Object.assign(node, { where: chainOf('and', conjunctsOf(node.where)) });
    return printQuery(query);
  });
}

/** Whether the SQL was changed after its steps wrote it, or given a comment. The SQL is what runs, so it wins. */
export function isEditedByHand({ sql, steps }: Authored): boolean {
  if (steps === undefined) return false;
  const compiled = compileSteps(steps);
  if (compiled.trim() === sql.trim()) return false;
  const form = normalForm(sql);
  const typed = steps.flatMap((step): unknown[] => Object.values(step)).join('\n');
  return form === undefined || form !== normalForm(compiled) || commentsIn(sql).some((line) => !typed.includes(line));
}

/** The step that reads a whole table, if that is all that the SQL does. */
function readStepOf(sql: string): Step | undefined {
  const query = unlessMalformed(() => parseQuery(sql));
  const table = query?.kind === 'select' ? query.from : undefined;
  if (table?.kind !== 'table' || table.timeTravel || Object.keys(table.options).length > 0) return undefined;
  const step = {
    step: 'read',
    from: printFrom({ ...table, isStreaming: false }),
    whole: !table.isStreaming || undefined,
  } as const;
  return isEditedByHand({ sql, steps: [step] }) ? undefined : step;
}

/** The steps that describe a hop's SQL as it is now. Any query is at least one step. */
export function stepsOf(hop: Authored): readonly Step[] {
  if (hop.steps && !isEditedByHand(hop)) return hop.steps;
  return [readStepOf(hop.sql) ?? { step: 'sql', query: hop.sql }];
}

/** The keys of a hop that hold these steps. A single one needs no record besides its SQL. */
export function fromSteps(steps: readonly Step[]): { sql: string; steps: Step[] | undefined } {
  return { sql: compileSteps(steps), steps: steps.length > 1 ? [...steps] : undefined };
}
