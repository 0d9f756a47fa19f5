// What a cell asks of its notebook: widgets, other notebooks, HTML, and the last SQL cell.
import type { Session } from '../../session/session';
import { readsOnly } from '../../session/statements/substitution';
import type { Widget } from '../../session/widgets';
import type { Caller } from '../interpreter';
import type { PythonCalls } from './call';

export interface OtherNotebook {
  readonly path: string;
  /** 0 for no limit. */
  readonly timeoutMs: number;
  readonly parameters: Readonly<Record<string, string>>;
}

/** Gives what the notebook passed to `dbutils.notebook.exit`. */
export type RunNotebook = (other: OtherNotebook, caller: Caller) => Promise<string | undefined>;

export function notebookCalls(session: Session, runNotebook: RunNotebook): PythonCalls {
  const { widgets } = session;
  return {
    defineWidget: (widget: Widget) => widgets.define(widget),
    getWidget: ({ name }: { name: string }) => widgets.get(name),
    listWidgets: () => widgets.names,
    removeWidget: ({ name }: { name: string | null }) => widgets.remove(name ?? undefined),
    runNotebook,
    showHtml: ({ html }: { html: string }, { printer }) => printer.showHtml(html),
    /** Null unless a SQL cell has run since the last call. `sql` is missing if running it again would change something. */
    takeLastStatement() {
      const { lastStatement } = session;
      session.lastStatement = undefined;
      return lastStatement === undefined ? null : { sql: readsOnly(lastStatement) ? lastStatement : null };
    },
  };
}
