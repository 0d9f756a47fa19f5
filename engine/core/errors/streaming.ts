export const streamingErrors = {} as const;
