/** Every IPC channel between the preload script and the main process. */
export const CHANNELS = {
  call: 'millpond:call',
  cancel: 'millpond:cancel',
  event: 'millpond:event',
  menuCommand: 'millpond:menu-command',
} as const;
