export type NotebookCalls = Record<never, never>;
