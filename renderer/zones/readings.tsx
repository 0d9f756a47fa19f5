// A file that can be read in two ways, with each reading of its own rows side by side.
import './readings.css';
import { Dialog } from 'radix-ui';
import type { ReactNode } from 'react';
import type { Answer, ErrorData, FileReading } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { Button } from '../ui/button';
import { Modal, showDialog } from '../ui/dialogs';
import { classes, plural } from '../ui/format';
import { ListTable } from '../ui/layout';
import { Await } from '../ui/states';

interface ReadingsProps {
  readonly zone: string;
  readonly path: string;
  readonly answers: readonly Answer[];
  onChoose(answer: Answer): void;
}

function Rows({ reading: { columns, rows, error } }: { reading: FileReading }): ReactNode {
  if (error) return <p className="note reading-remark">{error.message}</p>;
  if (columns.length === 0) return <p className="note reading-remark">The table stays as it is.</p>;
  const shown = (text: string | null, differs = false): ReactNode => (
    <div className={classes('clip', differs && 'differs', text === null && 'muted')} title={text ?? undefined}>
      {text ?? 'NULL'}
    </div>
  );
  return (
    <ListTable
      columns={columns.map((name) => shown(name))}
      rows={rows.map((cells) => cells.map(({ text, differs }) => shown(text, differs)))}
    />
  );
}

function Reading({ reading, onChoose }: { reading: FileReading } & Pick<ReadingsProps, 'onChoose'>): ReactNode {
  const { answer, numRows, numColumns } = reading;
  const setting = Object.entries(answer.options).map(([key, value]) => `${key} = ${value}`);
  return (
    <section className="reading" aria-label={answer.label}>
      <header>
        <h4 title={answer.label}>{answer.label}</h4>
        <Button disabled={reading.error !== undefined} onClick={() => onChoose(answer)}>
          Read it this way
        </Button>
        <p className="note">
          {numColumns > 0 && `${plural(numRows, 'row')} · `}
          <span className="code">{setting.join(', ')}</span>
        </p>
      </header>
      <Rows reading={reading} />
    </section>
  );
}

export function Readings({ zone, path, answers, onChoose }: ReadingsProps): ReactNode {
  return (
    <Await loaded={useCall('fileReadings', { zone, path, answers })} text="Reading the file in each way…">
      {(readings) => (
        <div className="readings">
          {readings.map((reading, index) => (
            <Reading key={index} reading={reading} onChoose={onChoose} />
          ))}
        </div>
      )}
    </Await>
  );
}

export function reachOf([first]: readonly Answer[]): string {
  return first?.scope === 'zone'
    ? "Your answer holds for the zone's other files too, unless they plainly differ."
    : 'Your answer holds for this file.';
}

export function askReading(
  zone: string,
  path: string,
  { message, answers = [] }: ErrorData,
): Promise<Answer | undefined> {
  return showDialog<Answer>((close) => (
    <Modal className="form-dialog readings-dialog" onClose={close}>
      <div className="dialog-body">
        <header>
          <Dialog.Title>How should {path} be read?</Dialog.Title>
          <Dialog.Description>
            {message} {reachOf(answers)}
          </Dialog.Description>
        </header>
        <Readings zone={zone} path={path} answers={answers} onChoose={close} />
      </div>
      <footer>
        <Button onClick={() => close()}>Decide later</Button>
      </footer>
    </Modal>
  ));
}
