import { type ReactNode, useState } from 'react';
import { FormDialog, showDialog } from '../ui/dialogs';
import { TextField } from '../ui/fields';
import type { ZoneFormat } from './formats';
import { landFiles } from './land';

/** The formats that can be typed, each with a name and an example. */
export const TYPED_FORMATS: Readonly<Partial<Record<ZoneFormat, readonly [name: string, example: string]>>> = {
  json: ['typed.json', '{"id": 1, "name": "pen"}'],
  csv: ['typed.csv', 'id,name\n1,pen'],
  text: ['typed.txt', 'One row on each line'],
};

function TypeFileDialog({ zone, format, onClose }: { zone: string; format: ZoneFormat; onClose(): void }): ReactNode {
  const [usualName = '', example] = TYPED_FORMATS[format] ?? [];
  const [name, setName] = useState(usualName);
  const [content, setContent] = useState('');
  return (
    <FormDialog
      title="Type a file"
      text={`It lands in ${zone} exactly as you write it.`}
      action="Land it"
      canSubmit={name.trim() !== ''}
      onSubmit={() => landFiles(zone, [new File([content], name.trim())])}
      onClose={onClose}
    >
      <TextField label="Content" isCode rows={8} placeholder={example} value={content} onChange={setContent} />
      <TextField label="File name" isCode value={name} onChange={setName} />
    </FormDialog>
  );
}

export function typeFile(zone: string, format: ZoneFormat): void {
  void showDialog((close) => <TypeFileDialog zone={zone} format={format} onClose={close} />);
}
