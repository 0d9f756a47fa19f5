import { Dialog } from 'radix-ui';
import { Fragment, type ReactNode, useState } from 'react';
import { create } from 'zustand';
import type { ErrorData } from '../../engine/api/contract';
import { errorData } from '../api/engine';
import { Button } from './button';
import { TextField } from './fields';
import { classes } from './format';
import { ErrorCard } from './states';

/** Dialogs stack, so that one can ask a question on top of another. */
const useDialogs = create<{ open: readonly { id: number; content: ReactNode }[] }>(() => ({ open: [] }));
let nextId = 0;

/** Shows a dialog until it calls `close`, and gives what it closed with. */
export function showDialog<Answer>(
  render: (close: (answer?: Answer) => void) => ReactNode,
): Promise<Answer | undefined> {
  const id = nextId++;
  const opener = document.activeElement;
  return new Promise((resolve) => {
    const content = render((answer) => {
      useDialogs.setState(({ open }) => ({ open: open.filter((dialog) => dialog.id !== id) }));
      setTimeout(() => {
        if (document.activeElement === document.body && opener instanceof HTMLElement) opener.focus();
      });
      resolve(answer);
    });
    useDialogs.setState(({ open }) => ({ open: [...open, { id, content }] }));
  });
}

export function isDialogOpen(): boolean {
  return useDialogs.getState().open.length > 0;
}

export function Dialogs(): ReactNode {
  return useDialogs((state) => state.open).map(({ id, content }) => <Fragment key={id}>{content}</Fragment>);
}

export function Modal({
  className,
  onClose,
  children,
}: {
  className: string;
  onClose(): void;
  children: ReactNode;
}): ReactNode {
  return (
    <Dialog.Root open onOpenChange={() => onClose()}>
      <Dialog.Portal>
        <Dialog.Overlay className="scrim" />
        <Dialog.Content className={`floating modal ${className}`}>{children}</Dialog.Content>
      </Dialog.Portal>
    </Dialog.Root>
  );
}

interface Question {
  readonly title: string;
  /** What will happen. */
  readonly text: string;
  /** The label of the main button. */
  readonly action: string;
  readonly isDanger?: boolean;
}

interface FormDialogProps extends Question {
  readonly canSubmit?: boolean;
  /** For one that shows rows. */
  readonly isWide?: boolean;
  readonly otherAction?: ReactNode;
  readonly children?: ReactNode;
  /** If it fails, the dialog stays open and shows why. */
  onSubmit(): unknown;
  onClose(): void;
}

function scrollIntoView(element: HTMLElement | null): void {
  element?.scrollIntoView({ block: 'nearest' });
}

export function FormDialog({ canSubmit = true, onSubmit, onClose, ...props }: FormDialogProps): ReactNode {
  const [outcome, setOutcome] = useState<{ isBusy?: boolean; error?: ErrorData }>({});
  const submit = async (): Promise<void> => {
    setOutcome({ isBusy: true });
    try {
      await onSubmit();
      onClose();
    } catch (thrown) {
      setOutcome({ error: errorData(thrown) });
    }
  };
  return (
    <Modal className={classes('form-dialog', props.isWide && 'wide')} onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void submit();
        }}
      >
        <div className="dialog-body">
          <header>
            <Dialog.Title>{props.title}</Dialog.Title>
            <Dialog.Description>{props.text}</Dialog.Description>
          </header>
          {props.children}
          {outcome.error && (
            <div ref={scrollIntoView}>
              <ErrorCard error={outcome.error} />
            </div>
          )}
        </div>
        <footer>
          <Button onClick={() => onClose()}>Cancel</Button>
          {props.otherAction}
          <Button type="submit" tone={props.isDanger ? 'danger' : 'primary'} disabled={!canSubmit || outcome.isBusy}>
            {props.action}
          </Button>
        </footer>
      </form>
    </Modal>
  );
}

export async function confirm(question: Question): Promise<boolean> {
  const answer = await showDialog<true>((close) => (
    <FormDialog {...question} onSubmit={() => close(true)} onClose={close} />
  ));
  return answer ?? false;
}

interface TextQuestion extends Question {
  readonly label: string;
  readonly initial?: string;
  readonly placeholder?: string;
  use(answer: string): unknown;
}

function TextDialog({ label, initial = '', placeholder, use, ...rest }: TextQuestion & { onClose(): void }): ReactNode {
  const [value, setValue] = useState(initial);
  return (
    <FormDialog {...rest} canSubmit={value.trim() !== ''} onSubmit={() => use(value.trim())}>
      <TextField label={label} placeholder={placeholder} value={value} onChange={setValue} />
    </FormDialog>
  );
}

/** Asks for one line of text, and again for as long as `use` refuses it. */
export function askText(question: TextQuestion): void {
  void showDialog((close) => <TextDialog {...question} onClose={close} />);
}
