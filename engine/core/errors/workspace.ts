export const workspaceErrors = {} as const;
