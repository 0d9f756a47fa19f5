// The user's own SQL, and the commands that come as data.
import { closedQuery } from '../binder/whole-names';
import type { Relation } from '../core/relation';
import type { StatementContext } from '../session/context';
import { withTablesRenamed } from '../session/datasets';
import { runCommand } from '../session/statements';
import { substitute } from '../session/statements/substitution';
import { Cursor, type ExpressionNode, atQuery, parseQuery, printExpression, splitStatements } from '../sql';
import { type Frame, type RowChange, fixSeeds, statementOf, withStepContext } from '../sql/frames';
import { atInsertWith } from '../sql/statements/change-rows';
import type { FrameWork } from './work';

/** By name, or by position from "0". */
export type SqlArguments = readonly (readonly [key: string, value: ExpressionNode])[];

/** The statement with its values filled in. */
export function filledIn(text: string, args: SqlArguments | undefined, context: StatementContext): string {
  const values = args && Object.fromEntries(args.map(([key, value]) => [key, printExpression(value)]));
  const whole = values ? substitute(text, context, values) : text;
  const [first, second] = splitStatements(whole);
  return first && !second ? first.text : whole;
}

/** A query is not run until its DataFrame is. */
export function isQuery(statement: string): boolean {
  if (/^SET\b/i.test(statement)) return false;
  const cursor = new Cursor(statement);
  return atQuery(cursor) && !(cursor.at('WITH') && atInsertWith(cursor));
}

export async function readSql(work: FrameWork, text: string): Promise<Frame> {
  const { datasets } = work.session;
  const named = datasets ? await withTablesRenamed(text, (name) => datasets.meant(name)) : text;
  return work.step({ kind: 'query', query: fixSeeds(parseQuery(await closedQuery(named, work.session.scope()))) });
}

export async function changeRows(
  { frames }: FrameWork,
  change: RowChange,
  context: StatementContext,
): Promise<Relation | undefined> {
  const statement = await withStepContext(context.resolver, frames.get, (own) =>
    statementOf(own, change, (frame, names) => frames.queryOf(frame, names)),
  );
  return runCommand(statement, context);
}
