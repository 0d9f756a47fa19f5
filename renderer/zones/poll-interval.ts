const FILES_A_SECOND = 4000;

/** Each look at a zone goes over all its files, so a crowded one is looked at less often. In whole seconds, so that it seldom changes. */
export function pollIntervalMs(numFiles = 0): number {
  return 1000 * Math.max(1, Math.ceil(numFiles / FILES_A_SECOND));
}
