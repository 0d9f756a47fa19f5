import { Activity } from 'lucide-react';
import type { ReactNode } from 'react';
import type { OutputMode, StreamConfig, TriggerConfig } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { SqlEditor, applyQuickFix } from '../editor/sql-editor';
import { HopControls } from '../monitor/control';
import { Remedies } from '../monitor/remedies';
import { HopActivity } from '../monitor/timing';
import { type PipelineNode, showScreen } from '../state/navigation';
import { useView } from '../state/workspace';
import { ColumnList, StateBadge } from '../ui/badges';
import { IconButton } from '../ui/button';
import { type Choices, SelectField, TextField } from '../ui/fields';
import { Section } from '../ui/layout';
import { ErrorCard, Notice } from '../ui/states';
import { useDraft } from './drafts';
import { editPipeline } from './edit';
import { InspectorFrame } from './inspector-frame';
import { type OptionRows, OptionsSection, optionsOf } from './options-field';
import { RowRuleSections, configOfRules, rowRulesOf } from './row-rules';

type TriggerKind = 'default' | keyof TriggerConfig;

const CHECK_DELAY_MS = 250;
const SHOWN_NOTICES = 2;

const OUTPUT_MODES: Choices<OutputMode> = [
  ['append', 'Append'],
  ['complete', 'Complete'],
  ['update', 'Update'],
];
const OUTPUT_MODE_HELP: Readonly<Record<OutputMode, string>> = {
  append: 'Adds new rows, and never changes one.',
  complete: 'Rewrites the whole result at each batch. For aggregates.',
  update: 'Writes only the rows that a batch changed.',
};

const TRIGGERS: Choices<TriggerKind> = [
  ['default', 'As soon as there is data'],
  ['processingTime', 'On an interval'],
  ['availableNow', 'Available now'],
  ['once', 'Once'],
];
const TRIGGER_HELP: Readonly<Record<TriggerKind, string>> = {
  default: 'A batch starts when input arrives.',
  processingTime: 'At most one batch in each interval.',
  availableNow: 'Reads all that is there, in batches, and then finishes.',
  once: 'Reads all that is there in one batch, and then finishes.',
};

function triggerOf(kind: TriggerKind, interval: string): TriggerConfig | undefined {
  if (kind === 'default') return undefined;
  return kind === 'processingTime' ? { processingTime: interval } : { [kind]: true };
}

export function HopInspector({
  hop,
  config,
}: {
  hop: PipelineNode & { kind: 'stream' };
  config: StreamConfig;
}): ReactNode {
  const { pipeline, tables, zones } = useView();
  const draft = useDraft(hop.id, {
    sql: config.sql,
    table: config.table,
    outputMode: config.outputMode ?? 'append',
    trigger: (Object.keys(config.trigger ?? {})[0] ?? 'default') as TriggerKind,
    interval: config.trigger?.processingTime ?? '10 seconds',
    options: Object.entries(config.options ?? {}) as OptionRows,
    ...rowRulesOf(config),
  });
  const { form, change } = draft;
  const edited: StreamConfig = {
    ...config,
    sql: form.sql,
    table: form.table.trim(),
    outputMode: form.outputMode === 'append' ? undefined : form.outputMode,
    trigger: triggerOf(form.trigger, form.interval),
    options: optionsOf(form.options),
    ...configOfRules(form),
  };
  const withEdits = (base: typeof pipeline): typeof pipeline => ({
    ...base,
    streams: { ...base.streams, [hop.name]: edited },
  });

  // An input that comes into being changes the verdict; a new version of one does not.
  const inputsRevision = JSON.stringify([
    tables.map(({ latest }) => latest?.schema),
    zones.map(({ numFiles }) => numFiles > 0),
  ]);
  const check = useCall(
    'checkHop',
    { name: hop.name, config: edited },
    { revision: inputsRevision, delayMs: CHECK_DELAY_MS },
  );
  const fault = check.error ?? check.data?.advice[0]?.error;
  // A fault can also lie in a view that the hop reads, or in one of its settings.
  const isInSql = fault?.place?.source?.endsWith(`streams.${hop.name}.sql`) ?? false;
  const failure = hop.status.error;

  return (
    <InspectorFrame node={hop} draft={draft} onApply={() => editPipeline(withEdits)}>
      <div className="section">
        <div className="row">
          <div className="grow">
            <StateBadge stream={hop} />
          </div>
          <IconButton icon={Activity} label="Show in the monitor" onClick={() => showScreen('monitor')} />
          <HopControls hop={hop} canStart={!draft.isChanged} />
        </div>
        {!failure && (
          <p className="note">
            <HopActivity hop={hop} />
          </p>
        )}
        {failure && failure.message !== fault?.message && (
          <ErrorCard error={failure}>
            <Remedies hop={hop} error={failure} />
          </ErrorCard>
        )}
        {hop.notices.slice(-SHOWN_NOTICES).map((notice, index) => (
          <Notice key={index} notice={notice} />
        ))}
      </div>
      <Section title="Query">
        <div className="editor-box">
          <SqlEditor
            label="Hop SQL"
            value={form.sql}
            error={check.isLoading || !isInSql ? undefined : fault}
            onChange={(sql) => change({ sql })}
          />
        </div>
        {fault && (
          <ErrorCard
            error={isInSql ? { ...fault, place: { ...fault.place, source: undefined } } : fault}
            onQuickFix={
              check.isLoading || !isInSql ? undefined : (fix) => change({ sql: applyQuickFix(form.sql, fix) })
            }
          >
            {!draft.isChanged && failure?.message === fault.message && <Remedies hop={hop} error={fault} />}
          </ErrorCard>
        )}
        {check.data?.waitingFor && <p className="note">{check.data.waitingFor}</p>}
      </Section>
      <Section title="Output">
        <TextField label="Target table" value={form.table} onChange={(table) => change({ table })} />
        <SelectField
          label="Output mode"
          help={OUTPUT_MODE_HELP[form.outputMode]}
          value={form.outputMode}
          choices={OUTPUT_MODES}
          onChange={(outputMode) => change({ outputMode })}
        />
        <SelectField
          label="Trigger"
          help={TRIGGER_HELP[form.trigger]}
          value={form.trigger}
          choices={TRIGGERS}
          onChange={(trigger) => change({ trigger })}
        />
        {form.trigger === 'processingTime' && (
          <TextField label="Interval" value={form.interval} onChange={(interval) => change({ interval })} />
        )}
      </Section>
      {check.data?.schema && (
        <Section title="Columns">
          <ColumnList schema={check.data.schema} />
        </Section>
      )}
      <RowRuleSections rules={form} change={change} />
      <OptionsSection rows={form.options} example="mergeSchema" onChange={(options) => change({ options })} />
    </InspectorFrame>
  );
}
