import { FilePlus2, FolderOpen, Play } from 'lucide-react';
import { Fragment, type ReactNode } from 'react';
import type { ZoneConfig } from '../../engine/api/contract';
import { HopNotices } from '../monitor/hop-notice';
import { StoppedNote } from '../pipeline/advice';
import type { Draft } from '../pipeline/drafts';
import { setRunning } from '../pipeline/edit';
import { InspectorFrame } from '../pipeline/inspector-frame';
import { READER_OPTIONS } from '../pipeline/option-help';
import { OptionsSection } from '../pipeline/options-field';
import { type PipelineNode, outputsOf } from '../state/navigation';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { LazyTextField, SelectField } from '../ui/fields';
import { plural } from '../ui/format';
import { Section } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { approveFolder } from './approve-folder';
import { ColumnTypes, HINTS_OPTION, hasColumnTypes } from './column-types';
import { chooseFiles, offerFiles, useFileDrop } from './drop';
import { FORMAT_CHOICES } from './formats';
import { landGenerated } from './land';

export function ZoneInspector({
  zone,
  draft,
}: {
  zone: PipelineNode & { kind: 'zone' };
  draft: Draft<ZoneConfig>;
}): ReactNode {
  const { config, change } = draft;
  const drop = useFileDrop((files) => offerFiles(zone.name, files));
  const readers = outputsOf(useView(), zone.id).filter((node) => node.kind === 'stream');
  return (
    <InspectorFrame node={zone} draft={draft}>
      <div className="section news">
        {readers.map((hop) => (
          <Fragment key={hop.id}>
            <StoppedNote hop={hop}>
              <Button icon={Play} onClick={() => setRunning(true, [hop.name])}>
                Start it
              </Button>
            </StoppedNote>
            <HopNotices stream={hop.name} notices={hop.notices.filter(({ code }) => code === 'HOP_EDITED')} />
          </Fragment>
        ))}
      </div>
      <Section title="Files" action={<span className="note">{plural(zone.numFiles, 'file')}</span>}>
        {zone.error && (
          <ErrorCard error={zone.error}>
            {zone.error.code === 'PATH_NOT_ALLOWED' && (
              <Button onClick={() => attempt(approveFolder(zone.folder))}>Allow this folder…</Button>
            )}
          </ErrorCard>
        )}
        <div className="drop-area" {...drop}>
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
      <ColumnTypes zone={zone.name} draft={draft} />
      <Section title="Source">
        <LazyTextField
          label="Folder"
          isCode
          value={config.path}
          onChange={(path) => change({ path }, 'change the folder')}
        />
        <SelectField
          label="Format"
          value={config.format}
          choices={FORMAT_CHOICES}
          onChange={(format) => change({ format }, 'change the format')}
        />
        <LazyTextField
          label="Schema"
          help="Leave it empty to infer it from the files, as Auto Loader does."
          placeholder="id BIGINT, name STRING"
          isCode
          rows={3}
          value={config.schema ?? ''}
          onChange={(schema) => change({ schema: schema.trim() || undefined }, 'change the schema')}
        />
      </Section>
      <OptionsSection
        options={config.options}
        known={READER_OPTIONS.filter(({ formats }) => formats?.includes(config.format) ?? true)}
        hidden={hasColumnTypes(config) ? HINTS_OPTION : undefined}
        onChange={(options, label) => change({ options }, label)}
      />
    </InspectorFrame>
  );
}
