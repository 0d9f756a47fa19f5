import { type DOMAttributes, useState } from 'react';
import { currentView } from '../state/workspace';
import { Button } from '../ui/button';
import { FormDialog, showDialog } from '../ui/dialogs';
import { pickFiles } from '../ui/pick-files';
import { attempt } from '../ui/toasts';
import { addZone } from './add-zone';
import { type Dropped, readDrop } from './dropped';
import { FORMAT_LABELS, formatOfName } from './formats';
import { landFiles } from './land';

/** Lands the user's own files. One of another format would stop the zone's hops, so that is asked about first. */
export function offerFiles(zone: string, files: Dropped): void {
  const format = currentView().pipeline.zones[zone]?.format ?? 'text';
  const odd = files.find(({ file }) => format !== 'text' && (formatOfName(file.name) ?? format) !== format)?.file;
  if (!odd) return attempt(landFiles(zone, files));
  void showDialog((close) => {
    const landAnyway = (): void => {
      close();
      attempt(landFiles(zone, files));
    };
    return (
      <FormDialog
        title={`${odd.name} does not look like ${FORMAT_LABELS[format]}`}
        text={`The zone ${zone} reads ${FORMAT_LABELS[format]} files. A file of another format needs a zone of its own.`}
        action="Add a zone for it"
        otherAction={<Button onClick={landAnyway}>Land it anyway</Button>}
        onSubmit={() => addZone(files)}
        onClose={close}
      />
    );
  });
}

export function chooseFiles(zone: string): void {
  pickFiles((files) =>
    offerFiles(
      zone,
      files.map((file) => ({ file })),
    ),
  );
}

type DropProps = Pick<DOMAttributes<Element>, 'onDragOver' | 'onDragLeave' | 'onDrop'> & { 'data-dropping': boolean };

/** Props for an element that takes files from the desktop. The innermost such element gets them. */
export function useFileDrop(take: (dropped: Dropped) => unknown): DropProps {
  const [isOver, setIsOver] = useState(false);
  return {
    'data-dropping': isOver,
    onDragOver(event) {
      if (!event.dataTransfer.types.includes('Files')) return;
      setIsOver(!event.isDefaultPrevented());
      event.preventDefault();
    },
    onDragLeave: () => setIsOver(false),
    onDrop(event) {
      setIsOver(false);
      if (event.isDefaultPrevented() || event.dataTransfer.files.length === 0) return;
      event.preventDefault();
      attempt(readDrop(event.dataTransfer).then(take));
    },
  };
}
