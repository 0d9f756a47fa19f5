// Puts a new name for a zone or a table into the pipeline's SQL and steps.
import { bindMentions } from '../../binder/bind-query';
import type { BindScope } from '../../binder/scope';
import { renaming } from '../../binder/whole-names';
import { targetKey } from '../../catalog/table-name';
import type { SourceSpec } from '../../connectors/connector';
import { sameName } from '../../core/data-type';
import { present } from '../../core/invariants';
import { applyEdits } from '../../core/text-edits';
import type { Pipeline, StreamConfig } from '../../pipeline/model/pipeline-schema';
import type { Step } from '../../pipeline/model/step-schema';
import { Cursor, type Token, parseQuery } from '../../sql';
import { isEditedByHand } from '../authoring/hop-steps';
import { printName } from '../authoring/sql-text';
import { compileSteps } from '../authoring/steps-query';

/** The places where `name` qualifies a column. There are none if it is also an alias, which then is what they mean. */
function qualifiers(sql: string, name: string, mentions: readonly { start: number; end: number }[]): Token[] {
  const cursor = new Cursor(sql);
  const found: Token[] = [];
  for (let previous = ''; cursor.peek().kind !== 'end'; previous = cursor.next().key) {
    const token = cursor.peek();
    const isMention = mentions.some(({ start, end }) => token.start >= start && token.start < end);
    if (!cursor.atIdentifier() || !sameName(token.value, name) || isMention || previous === '.') continue;
    if (cursor.peek(1).key === '.') found.push(token);
    else if (
      previous === 'AS' ||
      mentions.some(({ end }) => sql.slice(end, token.start).trim() === '' && end <= token.start)
    )
      return [];
  }
  return found;
}

async function mapEntries<Value>(
  record: Readonly<Record<string, Value>>,
  change: (value: Value) => Promise<Value>,
): Promise<Record<string, Value>> {
  const entries = Object.entries(record).map(async ([key, value]) => [key, await change(value)] as const);
  return Object.fromEntries(await Promise.all(entries));
}

/** The pipeline with `to` wherever its SQL names a source that `isOld`. */
export async function withSqlRenamed(
  pipeline: Pipeline,
  scope: BindScope,
  isOld: (source: Pick<SourceSpec, 'table' | 'zone'>) => boolean,
  to: readonly string[],
): Promise<Pipeline> {
  const rewrite = async (sql: string): Promise<string> => {
    // SQL that does not parse names nothing for certain.
    const all = await Promise.resolve()
      .then(() => bindMentions(parseQuery(sql), scope))
      .catch(() => []);
    const mentions = all.filter(({ binding }) => {
      // A table with a row filter or masks is bound as a view.
      if (binding.kind === 'view' && binding.stored) return isOld({ table: binding.stored });
      return binding.kind === 'source' && isOld(binding.source);
    });
    const [last] = mentions.flatMap(({ written }) => (written?.kind === 'table' ? written.name.slice(-1) : []));
    const qualifying =
      last === undefined
        ? []
        : qualifiers(
            sql,
            last,
            mentions.map(({ span }) => span),
          );
    return applyEdits(sql, [
      ...mentions.map((mention) => renaming(mention, to.map(printName).join('.'))),
      ...qualifying.map(({ start, end }) => ({ start, end, text: printName(present(to.at(-1))) })),
    ]);
  };
  const inName = async (name: string): Promise<string> => (await rewrite(`FROM ${name}`)).slice('FROM '.length);
  const inStep = async (step: Step): Promise<Step> => {
    if (step.step === 'sql') return { ...step, query: await rewrite(step.query) };
    if (step.step === 'read') return { ...step, from: await inName(step.from) };
    return step.step === 'join' ? { ...step, with: await inName(step.with) } : step;
  };
  const inHop = async (hop: StreamConfig): Promise<StreamConfig> => {
    if (!hop.steps) return { ...hop, sql: await rewrite(hop.sql) };
    const steps = await Promise.all(hop.steps.map(inStep));
    return { ...hop, steps, sql: isEditedByHand(hop) ? await rewrite(hop.sql) : compileSteps(steps) };
  };
  return {
    ...pipeline,
    streams: await mapEntries(pipeline.streams, inHop),
    views: pipeline.views && (await mapEntries(pipeline.views, async ({ sql }) => ({ sql: await rewrite(sql) }))),
  };
}

export function isTable({ table }: Pick<SourceSpec, 'table'>, key: string): boolean {
  return table !== undefined && targetKey(table) === key;
}
