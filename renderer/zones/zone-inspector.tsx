import { FilePlus2, FolderOpen, Upload } from 'lucide-react';
import type { ReactNode } from 'react';
import type { ZoneConfig } from '../../engine/api/contract';
import { useDraft } from '../pipeline/drafts';
import { editPipeline } from '../pipeline/edit';
import { InspectorFrame } from '../pipeline/inspector-frame';
import { type OptionRows, OptionsSection, optionsOf } from '../pipeline/options-field';
import type { PipelineNode } from '../state/navigation';
import { Button } from '../ui/button';
import { SelectField, TextField } from '../ui/fields';
import { plural } from '../ui/format';
import { Section } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { approveFolder } from './approve-folder';
import { chooseFiles, offerFiles, useFileDrop } from './drop';
import { FORMAT_CHOICES } from './formats';
import { landGenerated } from './land';

export function ZoneInspector({
  zone,
  config,
}: {
  zone: PipelineNode & { kind: 'zone' };
  config: ZoneConfig;
}): ReactNode {
  const draft = useDraft(zone.id, {
    path: config.path,
    format: config.format,
    schema: config.schema ?? '',
    options: Object.entries(config.options ?? {}) as OptionRows,
  });
  const { form, change } = draft;
  const drop = useFileDrop((files) => offerFiles(zone.name, files));
  const apply = (): Promise<void> => {
    const edited = { ...config, ...form, schema: form.schema.trim() || undefined, options: optionsOf(form.options) };
    return editPipeline((pipeline) => ({ ...pipeline, zones: { ...pipeline.zones, [zone.name]: edited } }));
  };
  return (
    <InspectorFrame node={zone} draft={draft} onApply={apply}>
      <Section title="Files" action={<span className="note">{plural(zone.numFiles, 'file')}</span>}>
        {zone.error && (
          <ErrorCard error={zone.error}>
            {zone.error.code === 'PATH_NOT_ALLOWED' && (
              <Button onClick={() => attempt(approveFolder(zone.folder))}>Allow this folder…</Button>
            )}
          </ErrorCard>
        )}
        <div className="drop-area" {...drop}>
          <Upload aria-hidden />
          <p className="note">Drop files here, or copy them into the folder.</p>
          <div className="row wrap">
            <Button icon={FilePlus2} hint="Generates 1,000 rows" keys="L" onClick={() => landGenerated(zone.name)}>
              Land a file
            </Button>
            <Button icon={FolderOpen} onClick={() => chooseFiles(zone.name)}>
              Choose files…
            </Button>
          </div>
        </div>
      </Section>
      <Section title="Source">
        <TextField label="Folder" isCode value={form.path} onChange={(path) => change({ path })} />
        <SelectField
          label="Format"
          value={form.format}
          choices={FORMAT_CHOICES}
          onChange={(format) => change({ format })}
        />
        <TextField
          label="Schema"
          help="Leave it empty to infer it from the files, as Auto Loader does."
          placeholder="id BIGINT, name STRING"
          isCode
          rows={3}
          value={form.schema}
          onChange={(schema) => change({ schema })}
        />
      </Section>
      <OptionsSection rows={form.options} example="maxFilesPerTrigger" onChange={(options) => change({ options })} />
    </InspectorFrame>
  );
}
