export type DashboardCalls = Record<never, never>;
