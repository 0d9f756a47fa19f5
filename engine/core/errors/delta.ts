export const deltaErrors = {} as const;
