import { type ReactNode, useState } from 'react';
import type { CellItem, CellOutput, ChartSpec } from '../../engine/api/contract';
import { classes } from '../ui/format';
import { Guard, Notice } from '../ui/states';
import { Output } from './cell-output';
import { StreamCard } from './cell-stream';
import { HtmlFrame } from './html-frame';
import { Live } from './live';
import { replaceItem, usePrinted } from './printed';

const NO_ITEMS: readonly CellItem[] = [];

interface Charted {
  readonly name: string;
  readonly chart?: ChartSpec;
  onChart(chart: ChartSpec | undefined): void;
}

/** A cell's file has room for one chart, which is that of its first table. */
function Rows({
  output,
  isFirst,
  onRows,
  ...cell
}: Charted & { output: CellOutput; isFirst: boolean; onRows(output: CellOutput): void }): ReactNode {
  const [chart, onChart] = useState<ChartSpec>();
  return (
    <Guard>
      <Live output={output} onRows={onRows}>
        <Output {...cell} {...(!isFirst && { chart, onChart })} output={output} />
      </Live>
    </Guard>
  );
}

export function PrintedItems({ runId, ...cell }: Charted & { runId: string }): ReactNode {
  const items = usePrinted((runs) => runs[runId] ?? NO_ITEMS);
  const firstRows = items.findIndex(({ kind }) => kind === 'rows');
  return items.map((item, index) => {
    switch (item.kind) {
      case 'text':
        return (
          <pre
            key={index}
            className={classes('printed', item.isError && 'to-stderr')}
            tabIndex={0}
            role="log"
            aria-label="Printed text"
          >
            {item.text.trimEnd()}
          </pre>
        );
      case 'html':
        return <HtmlFrame key={index} html={item.html} />;
      case 'notice':
        return (
          <div key={index} className="cell-note">
            <Notice notice={item.notice} />
          </div>
        );
      case 'stream':
        return <StreamCard key={index} name={item.hop} />;
      case 'rows':
        return (
          <Rows
            key={index}
            {...cell}
            output={item.output}
            isFirst={index === firstRows}
            onRows={(output) => replaceItem(runId, index, { ...item, output })}
          />
        );
    }
  });
}
