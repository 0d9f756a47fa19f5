import { type ReactNode, useState } from 'react';
import { call } from '../api/engine';
import { showScreen } from '../state/navigation';
import { FormDialog } from '../ui/dialogs';
import { Checkbox, TextField } from '../ui/fields';

export function RunDialog({ onClose }: { onClose(): void }): ReactNode {
  const [master, setMaster] = useState('');
  const [availableNow, setAvailableNow] = useState(true);
  const run = async (): Promise<void> => {
    await call('runOnSpark', { master: master.trim() || undefined, availableNow });
    showScreen('monitor');
  };
  return (
    <FormDialog
      title="Run on Spark"
      text="Apache Spark runs the hops on this workspace's files and tables, and the monitor shows its batches."
      action="Run"
      onSubmit={run}
      onClose={onClose}
    >
      <TextField
        label="Master"
        help="Leave it empty to run on this machine. A cluster has to see the workspace at the same path."
        placeholder="spark://host:7077"
        isCode
        value={master}
        onChange={setMaster}
      />
      <Checkbox label="Load what is there, then stop" value={availableNow} onChange={setAvailableNow} />
    </FormDialog>
  );
}
