import { RefreshCw, Undo2 } from 'lucide-react';
import { call } from '../api/engine';
import { askRefresh } from '../monitor/control';
import { Button } from '../ui/button';
import { FormDialog, showDialog } from '../ui/dialogs';
import { Notice } from '../ui/states';
import { notify, whileShowing } from '../ui/toasts';
import { type TableRef, travelTo } from './travel';
import { askUndo } from './undo-dialog';

export async function undoChange(table: TableRef, version: number): Promise<void> {
  if (await askUndo({ ...table, version })) travelTo(table, table.version);
}

export async function restoreVersion(table: TableRef, version: number): Promise<void> {
  const { name, folder } = table;
  const loss = await call('planRestore', { folder, version });
  const undo = loss?.ways?.find((way) => way.kind === 'undo');
  const refresh = loss?.ways?.find((way) => way.kind === 'fullRefresh');
  const instead = refresh ? 'A full refresh loads everything again.' : '';
  const restore = async (): Promise<void> => {
    const restored = await whileShowing('Restoring…', call('restoreTable', { folder, version, force: loss !== null }));
    travelTo(table, table.version);
    notify(`Restored version ${version} of ${name} as version ${restored.version}`);
  };
  const answer = await showDialog<'undo' | 'refresh'>((close) => (
    <FormDialog
      title={`Restore ${name} to version ${version}?`}
      text="This commits a new version with those rows, and without any that came later. The history is kept, so it can be undone."
      action={loss ? 'Restore, and lose those rows' : 'Restore'}
      isDanger
      onSubmit={restore}
      onClose={close}
    >
      {loss && (
        <Notice
          notice={{
            message: loss.message,
            fix: undo ? 'An undo loses nothing.' : instead,
          }}
        >
          {undo && (
            <Button icon={Undo2} onClick={() => close('undo')}>
              {undo.label}…
            </Button>
          )}
          {refresh && (
            <Button icon={RefreshCw} onClick={() => close('refresh')}>
              Full refresh instead…
            </Button>
          )}
        </Notice>
      )}
    </FormDialog>
  ));
  if (undo && answer === 'undo') await undoChange(table, undo.version);
  if (refresh?.kind === 'fullRefresh' && answer === 'refresh') await askRefresh(refresh.stream, 'full');
}
