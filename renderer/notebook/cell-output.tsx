import { ChartColumn, CircleCheck, Pin, Table2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { type CellOutput, type ChartSpec, chartColumns } from '../../engine/api/contract';
import { Chart } from '../charts/chart';
import { ChartControls, proposeChart } from '../charts/chart-controls';
import { measureLabel } from '../charts/measure';
import { pinToDashboard } from '../dashboard/tiles';
import { HEADER_HEIGHT, ROW_HEIGHT } from '../grid/grid';
import { ResultView } from '../grid/result-view';
import { Button } from '../ui/button';
import { Segments } from '../ui/fields';
import { formatDuration, plural } from '../ui/format';
import { warn } from '../ui/toasts';

const MAX_ROWS_IN_VIEW = 10;
const MIN_ROWS_IN_VIEW = 2;
/** The toolbar, and room for a scroll bar. */
const FRAME_HEIGHT = 48;
const CHART_HEIGHT = 380;

interface OutputProps {
  readonly name: string;
  readonly output: CellOutput;
  readonly chart?: ChartSpec;
  onChart(chart: ChartSpec | undefined): void;
}

export function Output({
  name,
  output: { result, query, pinObstacle, durationMs },
  chart,
  onChart,
}: OutputProps): ReactNode {
  const [putAway, setPutAway] = useState<ChartSpec>();
  if (!result) {
    return (
      <p className="cell-note row note">
        <CircleCheck className="good" aria-hidden /> Done in {formatDuration(durationMs)}
      </p>
    );
  }
  const lead = (
    <Segments
      label="Show the result as"
      value={chart ? 'chart' : 'table'}
      choices={[
        ['table', 'Table', Table2],
        ['chart', 'Chart', ChartColumn],
      ]}
      onChange={(shape) => {
        setPutAway(chart ?? putAway);
        onChart(shape === 'chart' ? (chart ?? putAway ?? proposeChart(chartColumns(result.schema))) : undefined);
      }}
    />
  );
  const title = chart ? `${measureLabel(chart)} by ${chart.x}` : name;
  const pin = (): void => (query ? pinToDashboard({ ...query, title, chart }) : pinObstacle && warn(pinObstacle));
  const trail = (
    <>
      <span className="note number">{formatDuration(durationMs)}</span>
      {(query ?? pinObstacle) && (
        <Button tone="quiet" icon={Pin} onClick={pin}>
          Pin to dashboard
        </Button>
      )}
    </>
  );
  const rowsInView = Math.max(MIN_ROWS_IN_VIEW, Math.min(result.numRows, MAX_ROWS_IN_VIEW));
  return (
    <div
      className="cell-output"
      style={{ height: chart ? CHART_HEIGHT : FRAME_HEIGHT + HEADER_HEIGHT + rowsInView * ROW_HEIGHT }}
    >
      {chart ? (
        <>
          <div className="bar thin">
            {lead}
            <span className="note grow">{plural(result.numRows, 'row')}</span>
            {trail}
          </div>
          <ChartControls schema={chartColumns(result.schema)} chart={chart} onChange={onChart} />
          <Chart result={result} chart={chart} />
        </>
      ) : (
        <ResultView name={name} result={result} lead={lead} trail={trail} />
      )}
    </div>
  );
}
