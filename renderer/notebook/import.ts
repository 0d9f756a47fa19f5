import { pickFiles } from '../ui/pick-files';
import { attempt } from '../ui/toasts';
import { newNotebook } from './store';

/** Several at once, since a course's notebooks run one another. */
export function importNotebook(): void {
  const copyAll = async (files: File[]): Promise<void> => {
    for (const file of files) await newNotebook(file);
  };
  pickFiles((files) => attempt(copyAll(files)), { accept: '.py,.sql,.ipynb' });
}
