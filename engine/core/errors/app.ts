export const appErrors = {} as const;
