// A hop's options are those of writing its table. One for reading belongs in its SQL, after the name of what it streams.
import { type BoundMention, bindMentions } from '../../binder/bind-query';
import { isDeclared } from '../../core/check-options';
import { sparkText } from '../../core/ddl';
import { StudioError } from '../../core/error';
import { Options } from '../../core/options';
import { without } from '../../core/records';
import { type TextEdit, applyEdits } from '../../core/text-edits';
import { bindScopeOf } from '../../pipeline/model/flow';
import type { FlowSetting } from '../../pipeline/model/pipeline-model';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import { endOfSource } from '../../pipeline/model/streamed-paths';
import { misplacedOptions } from '../../pipeline/model/table-sink';
import { parseQuery } from '../../sql';
import { fromSteps, stepsOf } from './hop-steps';
import { compileSteps } from './steps-query';

function settingOption(sql: string, mention: BoundMention, key: string, value: string): TextEdit {
  const given = mention.written?.kind === 'table' ? mention.written.options : {};
  const others = Object.entries(given).filter(([name]) => Options.normalise(name) !== Options.normalise(key));
  const pairs = [...others, [key, value]].map((pair) => pair.map(sparkText).join(' = '));
  return { start: mention.span.end, end: endOfSource(sql, mention), text: ` WITH (${pairs.join(', ')})` };
}

/** The streams of a query that obey an option. */
async function takersOf(setting: FlowSetting, sql: string, key: string, folder?: string): Promise<BoundMention[]> {
  const { workspace, pipeline, flow } = setting;
  const takers: BoundMention[] = [];
  for (const mention of await bindMentions(parseQuery(sql), bindScopeOf(flow, pipeline, workspace))) {
    const { binding, written } = mention;
    if (written?.kind !== 'table' || binding.kind !== 'source' || !binding.source.isStreaming) continue;
    const { table } = binding.source;
    const isMeant = folder === undefined || (table && (await workspace.catalog.tableFor(table)).folder === folder);
    if (isMeant && isDeclared(key, table ? 'deltaStream' : 'fileReader')) takers.push(mention);
  }
  return takers;
}

/** With `folder`, only the reading of that table gets the options. */
export async function placeOptions(setting: FlowSetting, config: StreamConfig, folder?: string): Promise<StreamConfig> {
  const [key] = misplacedOptions(config);
  const value = key === undefined ? undefined : config.options?.[key];
  if (key === undefined || value === undefined) return config;
  const takers = await takersOf(setting, config.sql, key, folder);
  if (takers.length === 0) {
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: `"${key}" is an option neither of writing a table nor of a stream that this hop names, so it would do nothing.`,
      fix: 'Correct or remove it. docs/options.md lists the options.',
    });
  }
  const edited = (sql: string, mentions: readonly BoundMention[]): string =>
    applyEdits(
      sql,
      mentions.map((mention) => settingOption(sql, mention, key, value)),
    );
  // The later steps stay steps, unless one of them reads such a stream.
  const steps = stepsOf(config);
  const first = steps.length > 1 ? compileSteps(steps.slice(0, 1)) : config.sql;
  const inFirst = await takersOf(setting, first, key, folder);
  const query =
    inFirst.length === takers.length
      ? fromSteps([{ step: 'sql', query: edited(first, inFirst) }, ...steps.slice(1)])
      : { sql: edited(config.sql, takers), steps: undefined };
  const options = without(config.options ?? {}, key);
  const placed = { ...config, ...query, options: Object.keys(options).length > 0 ? options : undefined };
  return placeOptions(setting, placed, folder);
}
