import { FileOutput, GitCompareArrows, Server } from 'lucide-react';
import type { Command } from '../shell/commands';
import { showDialog } from '../ui/dialogs';
import { CompareDialog } from './compare-dialog';
import { ExportDialog } from './export-dialog';
import { RunDialog } from './run-dialog';

export const SPARK_COMMANDS: readonly Command[] = [
  {
    id: 'spark.export',
    label: 'Export to PySpark or Databricks…',
    icon: FileOutput,
    run: () => void showDialog((close) => <ExportDialog onClose={close} />),
  },
  {
    id: 'spark.run',
    label: 'Run on Spark…',
    icon: Server,
    run: () => void showDialog((close) => <RunDialog onClose={close} />),
  },
  {
    id: 'spark.compare',
    label: 'Compare with Spark…',
    icon: GitCompareArrows,
    run: () => void showDialog((close) => <CompareDialog onClose={close} />),
  },
];
