import { type ReactNode, useState } from 'react';
import { FormDialog, showDialog } from '../ui/dialogs';
import { SelectField } from '../ui/fields';

interface SheetDialogProps {
  readonly zone: string;
  readonly sheets: readonly string[];
  onClose(sheet?: string): void;
}

function SheetDialog({ zone, sheets, onClose }: SheetDialogProps): ReactNode {
  const [sheet, setSheet] = useState(sheets[0] ?? '');
  return (
    <FormDialog
      title={`Which sheet should the zone ${zone} read?`}
      text="A zone reads one sheet of each workbook. To load another as well, drop the workbook again."
      action="Read this sheet"
      onSubmit={() => onClose(sheet)}
      onClose={onClose}
    >
      <SelectField label="Sheet" value={sheet} choices={sheets.map((name) => [name, name])} onChange={setSheet} />
    </FormDialog>
  );
}

export function askSheet(zone: string, sheets: readonly string[]): Promise<string | undefined> {
  return showDialog<string>((close) => <SheetDialog zone={zone} sheets={sheets} onClose={close} />);
}
