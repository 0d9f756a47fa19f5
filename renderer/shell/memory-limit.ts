import { call } from '../api/engine';
import { askText } from '../ui/dialogs';
import { attempt, notify } from '../ui/toasts';

export function askMemoryLimit(): void {
  const ask = (initial: string): void =>
    askText({
      title: 'Memory limit',
      text: 'Past this size, queries spill to the temporary folder. A change applies at once, to every workspace.',
      label: 'Size, from 256MB up, such as 4GB',
      action: 'Set the limit',
      initial,
      async use(limit) {
        await call('setMemoryLimit', { limit });
        notify(`The memory limit is ${limit}`);
      },
    });
  attempt(call('memoryLimit', null).then(ask));
}
