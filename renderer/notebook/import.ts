import { attempt } from '../ui/toasts';
import { newNotebook } from './store';

/** Several at once, since a course's notebooks run one another. */
export function importNotebook(): void {
  const input = Object.assign(document.createElement('input'), {
    type: 'file',
    multiple: true,
    accept: '.py,.sql,.ipynb',
  });
  const copyAll = async (): Promise<void> => {
    for (const file of input.files ?? []) await newNotebook(file);
  };
  input.addEventListener('change', () => attempt(copyAll()));
  input.click();
}
