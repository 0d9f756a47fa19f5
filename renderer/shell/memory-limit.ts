import { call } from '../api/engine';
import { askText } from '../ui/dialogs';
import { attempt, notify } from '../ui/toasts';

export function askMemoryLimit(): void {
  const ask = (initial: string): void =>
    askText({
      title: 'Memory limit',
      text: 'Past this size, queries spill to the temporary folder. It holds at once, and for every workspace.',
      label: 'Size, such as 512MB or 4GB',
      action: 'Set the limit',
      initial,
      async use(limit) {
        await call('setMemoryLimit', { limit });
        notify(`The memory limit is ${limit}`);
      },
    });
  attempt(call('memoryLimit', null).then(ask));
}
