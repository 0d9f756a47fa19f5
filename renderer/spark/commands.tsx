import { FileOutput, GitCompareArrows, Server } from 'lucide-react';
import type { ComponentType } from 'react';
import { requireSaved } from '../pipeline/drafts';
import type { Command } from '../shell/commands';
import { showDialog } from '../ui/dialogs';
import { attempt } from '../ui/toasts';
import { CompareDialog } from './compare-dialog';
import { ExportDialog } from './export-dialog';
import { RunDialog } from './run-dialog';

/** Each of them works on the saved pipeline. */
function showOnceSaved(Shown: ComponentType<{ onClose(): void }>): void {
  attempt(requireSaved().then(() => showDialog((close) => <Shown onClose={close} />)));
}

export const SPARK_COMMANDS: readonly Command[] = [
  {
    id: 'spark.export',
    label: 'Export to PySpark or Databricks…',
    icon: FileOutput,
    run: () => showOnceSaved(ExportDialog),
  },
  {
    id: 'spark.run',
    label: 'Run on Spark…',
    icon: Server,
    run: () => showOnceSaved(RunDialog),
  },
  {
    id: 'spark.compare',
    label: 'Compare with Spark…',
    icon: GitCompareArrows,
    run: () => showOnceSaved(CompareDialog),
  },
];
