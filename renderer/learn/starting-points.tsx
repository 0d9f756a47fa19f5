import { Flag, Trash2, Undo2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { saveAllNotebooks } from '../notebook/store';
import { Button, IconButton } from '../ui/button';
import { askText, confirm } from '../ui/dialogs';
import { formatMoment } from '../ui/format';
import { attempt, notify, whileShowing } from '../ui/toasts';

export function askStartingPoint(onSaved?: () => void): void {
  askText({
    title: 'Save a starting point',
    text: 'It keeps a copy of the pipeline with its files, tables, checkpoints and generators, so that you can return to this moment.',
    action: 'Save',
    label: 'Name',
    placeholder: 'before the demo',
    async use(name) {
      await call('saveStartingPoint', { name });
      notify(`Saved the starting point "${name}"`);
      onSaved?.();
    },
  });
}

async function returnTo(name: string): Promise<void> {
  const text =
    'The hops stop, and the pipeline, files, tables and checkpoints go back to how they were. Notebooks stay. What is replaced is kept as "before-last-return".';
  if (!(await confirm({ title: `Return to "${name}"?`, text, action: 'Return' }))) return;
  await saveAllNotebooks();
  await whileShowing('Returning…', call('returnToStartingPoint', { name }));
  notify(`Returned to "${name}"`);
}

export function StartingPoints(): ReactNode {
  const [revision, setRevision] = useState(0);
  const refresh = (): void => setRevision((count) => count + 1);
  const { data = [] } = useCall('listStartingPoints', null, { revision });
  const remove = async (name: string): Promise<void> => {
    const question = {
      title: `Delete "${name}"?`,
      text: 'Its copy is removed. The workspace stays as it is.',
      action: 'Delete',
      isDanger: true,
    };
    if (await confirm(question)) await call('deleteStartingPoint', { name }).then(refresh);
  };
  return (
    <section aria-label="Starting points">
      <div className="row learn-head">
        <h2>Starting points</h2>
        <span className="note grow">Save this workspace as it is, and give the same demo twice.</span>
        <Button icon={Flag} onClick={() => askStartingPoint(refresh)}>
          Save a starting point…
        </Button>
      </div>
      {data.length > 0 && (
        <ul className="card learn-list">
          {data.map(({ name, savedAtMs }) => (
            <li key={name} className="row" aria-label={name}>
              <strong className="clip">{name}</strong>
              <span className="note grow">{formatMoment(savedAtMs)}</span>
              <Button icon={Undo2} onClick={() => attempt(returnTo(name))}>
                Return
              </Button>
              <IconButton icon={Trash2} label={`Delete ${name}`} onClick={() => attempt(remove(name))} />
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}
