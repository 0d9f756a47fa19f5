// "Undo this change": the rows that an undo would bring back, remove and change back, and what it means for the hops.
import './tables.css';
import { type ReactNode, useState } from 'react';
import type { OnConflict, UndoPreview } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { ResultView } from '../grid/result-view';
import { WaysOn } from '../monitor/ways-on';
import { FormDialog, showDialog } from '../ui/dialogs';
import { Segments } from '../ui/fields';
import { listed, plural } from '../ui/format';
import { ErrorCard, Loading, Notice } from '../ui/states';
import { notify, warn } from '../ui/toasts';
import { KeyPicker, Tally } from './changes';

const MAX_NAMED_CHANGES = 3;

export interface VersionToUndo {
  readonly name: string;
  readonly folder: string;
  readonly version: number;
}

function hops(names: readonly string[]): string {
  return `The hop${names.length > 1 ? 's' : ''} ${listed(names)}`;
}

function Conflicts({
  preview,
  value,
  onChange,
}: {
  preview: UndoPreview;
  value: OnConflict;
  onChange(value: OnConflict): void;
}): ReactNode {
  const { numConflicts, laterChanges, canSkip, canKeepBoth } = preview;
  const named = laterChanges.length > MAX_NAMED_CHANGES ? [`${laterChanges.length} later versions`] : laterChanges;
  const outcome =
    value === 'keepBoth'
      ? 'The old rows come back beside the newer ones, so the table may have some twice.'
      : canSkip
        ? 'Such a row stays as it is now. The list has its old values.'
        : 'Pair the rows by a key, so that these can be told from the others. Or undo the later change first.';
  return (
    <Notice
      notice={{
        message: `${plural(numConflicts, 'row')} changed again afterwards, in ${listed(named)}.`,
        fix: outcome,
      }}
    >
      {canKeepBoth && (
        <Segments
          label="Rows that changed again"
          value={value}
          choices={[
            ['skip', 'Leave alone'],
            ['keepBoth', 'Keep both'],
          ]}
          onChange={onChange}
        />
      )}
    </Notice>
  );
}

function Effects({ effects: { following, refreshed, stale } }: UndoPreview): ReactNode {
  return (
    <>
      {following.length + refreshed.length > 0 && (
        <p className="note">
          {following.length > 0 && `${hops(following)} will need no refresh for this. `}
          {refreshed.length > 0 && `${hops(refreshed)} cannot follow this, and will be fully refreshed.`}
        </p>
      )}
      {stale.map(({ stream, reason }) => (
        <Notice
          key={stream}
          notice={{
            message: `${hops([stream])} cannot follow this without a full refresh, which is left to you.`,
            fix: reason,
          }}
        />
      ))}
    </>
  );
}

function UndoDialog({
  name,
  folder,
  version,
  onDone,
  onClose,
}: VersionToUndo & { onDone(): void; onClose(): void }): ReactNode {
  const [keys, setKeys] = useState<readonly string[]>();
  const [onConflict, setOnConflict] = useState<OnConflict>('skip');
  const { data, error, isLoading } = useCall('previewUndo', { folder, version, keys, onConflict });
  const preview = error ? undefined : data;
  const { broughtBack = 0, removed = 0, changedBack = 0, leftAlone = 0 } = preview?.counts ?? {};
  const isPossible =
    broughtBack + removed + changedBack > 0 && (onConflict === 'keepBoth' || preview?.canSkip === true);
  const undo = async (): Promise<void> => {
    // A conflict that has arisen since the preview is refused, not settled unseen.
    const settled = preview?.numConflicts ? onConflict : undefined;
    const done = await call('undoVersion', { folder, version, keys: preview?.keys, onConflict: settled });
    notify(`Undid version ${version} of ${name} as version ${done.version}`);
    for (const warning of done.warnings) warn(warning, <WaysOn error={warning} />);
    onDone();
  };
  return (
    <FormDialog
      title={error ? `Version ${version} of ${name} cannot be undone` : `Undo version ${version} of ${name}?`}
      text={
        error
          ? 'The table stays as it is.'
          : 'This commits a new version that takes back this one change. All that has arrived since stays.'
      }
      action="Undo the change"
      isWide={!error}
      canSubmit={isPossible && !isLoading}
      onSubmit={undo}
      onClose={onClose}
    >
      {error ? (
        <ErrorCard error={error} />
      ) : (
        <div className="undo-rows pane">
          {preview ? (
            <ResultView
              name={`${name} undo`}
              result={preview.result}
              isDiff
              isLoading={isLoading}
              lead={
                <>
                  {broughtBack > 0 && <Tally count={broughtBack} word="brought back" tone="good" />}
                  {removed > 0 && <Tally count={removed} word="removed" tone="bad" />}
                  {changedBack > 0 && <Tally count={changedBack} word="changed back" tone="warn" />}
                  {leftAlone > 0 && <Tally count={leftAlone} word="left alone" tone="" />}
                </>
              }
              trail={
                <KeyPicker schema={preview.result.schema.slice(1)} keys={keys ?? preview.keys} onChange={setKeys} />
              }
            />
          ) : (
            <Loading text="Finding the rows…" />
          )}
        </div>
      )}
      {preview && preview.numConflicts > 0 && (
        <Conflicts preview={preview} value={onConflict} onChange={setOnConflict} />
      )}
      {preview && <Effects {...preview} />}
    </FormDialog>
  );
}

/** Says whether the version was undone. */
export async function askUndo(target: VersionToUndo): Promise<boolean> {
  const answer = await showDialog<true>((close) => (
    <UndoDialog {...target} onDone={() => close(true)} onClose={close} />
  ));
  return answer ?? false;
}
