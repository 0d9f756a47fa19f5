import './pipeline.css';
import type { ReactNode } from 'react';
import { Canvas } from '../canvas/canvas';
import { Split } from '../ui/layout';
import { DataPane } from './data-pane';
import { Inspector } from './inspector';

export function PipelineScreen(): ReactNode {
  return (
    <Split name="inspector" side="right" size={328} minSize={280}>
      <Split name="data pane" side="bottom" size="42%" minSize={120}>
        <Canvas />
        <DataPane />
      </Split>
      <Inspector />
    </Split>
  );
}
