import { Ban, CircleCheck, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { create } from 'zustand';
import type { ErrorData } from '../../engine/api/contract';
import { errorData } from '../api/engine';
import { onWorkspaceSwitch } from '../state/workspace';
import { Button, IconButton } from './button';
import { Elapsed } from './elapsed';
import type { MenuItem } from './menu';
import { ErrorCard, Notice, Spinner } from './states';

type Toast =
  | { readonly text: ReactNode; readonly action?: MenuItem; readonly isBusy?: boolean; readonly isCancelled?: boolean }
  | { readonly problem: ReactNode };

const SHOWN_MS = 4000;
const SHOWN_WITH_ACTION_MS = 9000;
const MAX_TOASTS = 3;

const useToasts = create<{ toasts: readonly (Toast & { id: number })[] }>(() => ({ toasts: [] }));
let nextId = 0;

// A problem is about the workspace in which it arose.
onWorkspaceSwitch(() => useToasts.setState(({ toasts }) => ({ toasts: toasts.filter((one) => !('problem' in one)) })));

function dismiss(id: number): void {
  useToasts.setState(({ toasts }) => ({ toasts: toasts.filter((toast) => toast.id !== id) }));
}

function show(toast: Toast): () => void {
  const id = nextId++;
  // Plain news gives way to the next, so that toasts do not pile up over the rows.
  const stays = (older: Toast): boolean => 'problem' in older || older.isBusy === true;
  useToasts.setState(({ toasts }) => ({ toasts: [...toasts.filter(stays), { ...toast, id }].slice(-MAX_TOASTS) }));
  return () => dismiss(id);
}

export function notify(text: string, action?: MenuItem): void {
  setTimeout(show({ text, action }), action ? SHOWN_WITH_ACTION_MS : SHOWN_MS);
}

/** Says what is under way for as long as `work` takes, if that is long enough to notice. */
export async function whileShowing<Output>(text: ReactNode, work: Promise<Output>, action?: MenuItem): Promise<Output> {
  let hide: (() => void) | undefined;
  const timer = setTimeout(() => (hide = show({ text, action, isBusy: true })), 400);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
    hide?.();
  }
}

/** `whileShowing`, with a button that cancels. */
export function whileCancellable<Output>(
  text: string,
  work: (signal: AbortSignal) => Promise<Output>,
): Promise<Output> {
  const caller = new AbortController();
  const cancel = { label: 'Cancel', run: () => caller.abort() };
  return whileShowing(
    <>
      {text} <Elapsed startedMs={performance.now()} />
    </>,
    work(caller.signal),
    cancel,
  );
}

/** Lets an action run on its own. If it fails, other than by being cancelled, the error stays in view until it is dismissed. */
export function attempt(work: Promise<unknown>): void {
  work.catch((thrown: unknown) => {
    const error = errorData(thrown);
    if (error.code === 'CANCELLED') setTimeout(show({ text: error.message, isCancelled: true }), SHOWN_MS);
    else show({ problem: <ErrorCard error={error} /> });
  });
}

/** Stays in view until it is dismissed. */
export function warn(notice: Omit<ErrorData, 'code'>, buttons?: ReactNode): void {
  show({ problem: <Notice notice={notice}>{buttons}</Notice> });
}

export function copyText(text: string, what: string): void {
  attempt(navigator.clipboard.writeText(text).then(() => notify(`Copied ${what}`)));
}

export function Toasts(): ReactNode {
  const toasts = useToasts((state) => state.toasts);
  return (
    <section className="toasts" aria-label="Notifications" aria-live="polite">
      {toasts.map((toast) =>
        'problem' in toast ? (
          <div key={toast.id} className="floating toast failed">
            {toast.problem}
            <IconButton icon={X} label="Dismiss" onClick={() => dismiss(toast.id)} />
          </div>
        ) : (
          <div key={toast.id} className="floating toast">
            {toast.isBusy ? (
              <Spinner />
            ) : toast.isCancelled ? (
              <Ban className="muted" aria-hidden />
            ) : (
              <CircleCheck className="good" aria-hidden />
            )}
            <span className="grow">{toast.text}</span>
            {toast.action && <Button onClick={() => toast.action?.run()}>{toast.action.label}</Button>}
          </div>
        ),
      )}
    </section>
  );
}
