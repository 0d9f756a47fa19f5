import { STRING, field } from '../../core/data-type';
import { columnAt } from '../../core/relation';
import { type Query, castSql } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { MAX_CHOICES } from '../widgets';

/** The first column, as text. */
async function choicesOf(query: Query, context: StatementContext): Promise<string[]> {
  const { sql, schema } = await context.query(query);
  const text = castSql(columnAt(0), schema[0]?.type ?? STRING, STRING, {
    mode: 'ansi',
    timeZone: context.session.timeZone,
  });
  const rows = await context.workspace.compute.jsonRows(
    {
      sql: `SELECT ${text} AS ${columnAt(0)} FROM (${sql}) WHERE ${columnAt(0)} IS NOT NULL LIMIT ${MAX_CHOICES + 1}`,
      schema: [field('choice', STRING)],
    },
    context.signal,
  );
  return rows.map(([choice]) => String(choice));
}

export async function createWidget(statement: StatementOf<'createWidget'>, context: StatementContext): Promise<void> {
  const { widget: name, control: kind, defaultValue, choices } = statement;
  context.session.widgets.define({
    name,
    kind,
    defaultValue,
    choices: choices ? await choicesOf(choices, context) : [],
  });
}

export function removeWidget({ widget }: StatementOf<'removeWidget'>, { session }: StatementContext): undefined {
  session.widgets.remove(widget);
}
