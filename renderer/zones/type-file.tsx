import { type ReactNode, useState } from 'react';
import { StudioError } from '../../engine/api/contract';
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
  const land = async (): Promise<void> => {
    if (await landFiles(zone, [{ file: new File([content], name.trim()) }])) return;
    // The dialog stays open, with the text.
    throw new StudioError('CANCELLED', {
      message: 'Nothing landed.',
      fix: 'Change the name or the content, and land it again.',
    });
  };
  return (
    <FormDialog
      title="Type a file"
      text={`It lands in ${zone} exactly as you write it.`}
      action="Land it"
      canSubmit={name.trim() !== ''}
      onSubmit={land}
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
