export type TableCalls = Record<never, never>;
