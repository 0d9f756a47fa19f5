import { Search } from 'lucide-react';
import { Dialog } from 'radix-ui';
import { type KeyboardEvent, type ReactNode, useEffect, useId, useState } from 'react';
import { Keys } from '../ui/button';
import { Modal, showDialog } from '../ui/dialogs';
import type { MenuItem } from '../ui/menu';

function Palette({
  commands,
  onClose,
}: {
  commands: readonly MenuItem[];
  onClose(chosen?: MenuItem): void;
}): ReactNode {
  const id = useId();
  const [typed, setTyped] = useState('');
  const [place, setPlace] = useState(0);
  const words = typed.toLowerCase().split(/\s+/);
  const matches = commands.filter(({ label }) => words.every((word) => label.toLowerCase().includes(word)));
  useEffect(() => void document.getElementById(`${id}-${place}`)?.scrollIntoView({ block: 'nearest' }), [id, place]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (matches.length === 0 || (step === undefined && event.key !== 'Enter')) return;
    event.preventDefault();
    if (step === undefined) onClose(matches[place]);
    else setPlace((place + step + matches.length) % matches.length);
  };
  return (
    <Modal className="palette" onClose={onClose}>
      <Dialog.Title className="visually-hidden">Command palette</Dialog.Title>
      <Dialog.Description className="visually-hidden">Type to narrow the list, and press Enter.</Dialog.Description>
      <div className="row palette-search">
        <Search className="muted" aria-hidden />
        <input
          role="combobox"
          aria-label="Command"
          aria-expanded
          aria-controls={id}
          aria-activedescendant={matches.length > 0 ? `${id}-${place}` : undefined}
          placeholder="Run a command, or go to a zone, hop, table or notebook"
          spellCheck={false}
          value={typed}
          onKeyDown={onKeyDown}
          onChange={(event) => {
            setTyped(event.target.value);
            setPlace(0);
          }}
        />
        <Keys keys="Esc" />
      </div>
      <ul id={id} role="listbox" aria-label="Commands" hidden={matches.length === 0}>
        {matches.map((command, index) => (
          <li
            key={index}
            id={`${id}-${index}`}
            role="option"
            className="item"
            aria-selected={index === place}
            onMouseMove={() => setPlace(index)}
            onClick={() => onClose(command)}
          >
            {command.icon && <command.icon className="muted" aria-hidden />}
            <span className="grow clip">{command.label}</span>
            {command.keys && <Keys keys={command.keys} />}
          </li>
        ))}
      </ul>
      {matches.length === 0 && <p className="note padded">Nothing matches.</p>}
    </Modal>
  );
}

export function showPalette(commands: readonly MenuItem[]): void {
  void showDialog<MenuItem>((close) => <Palette commands={commands} onClose={close} />).then((chosen) => chosen?.run());
}
