import './dashboard.css';
import {
  ArrowLeft,
  ArrowRight,
  ChartColumn,
  Ellipsis,
  LayoutDashboard,
  NotebookPen,
  Pencil,
  Table2,
  Trash2,
} from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Tile } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall, useLoad } from '../api/use-load';
import { Chart } from '../charts/chart';
import { ResultView } from '../grid/result-view';
import { queryInNotebook } from '../notebook/running';
import { showScreen } from '../state/navigation';
import { useTablesRevision, useView } from '../state/workspace';
import { Button, IconButton } from '../ui/button';
import { askText, confirm } from '../ui/dialogs';
import { formatMoment } from '../ui/format';
import { Menu, type MenuItem } from '../ui/menu';
import { Await, Empty, Guard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { editTiles, useNumSaves } from './tiles';

function tileActions(tile: Tile, index: number, numTiles: number): MenuItem[][] {
  const others = (tiles: readonly Tile[]): Tile[] => tiles.filter(({ id }) => id !== tile.id);
  const moveTo = (place: number): void => attempt(editTiles((tiles) => others(tiles).toSpliced(place, 0, tile)));
  const rename = (title: string): Promise<void> =>
    editTiles((tiles) => tiles.map((other) => (other.id === tile.id ? { ...other, title } : other)));
  const remove = async (): Promise<void> => {
    const text = 'Its query and chart leave the dashboard. No table changes.';
    if (await confirm({ title: `Remove ${tile.title}?`, text, action: 'Remove', isDanger: true }))
      await editTiles(others);
  };
  return [
    [
      {
        label: 'Rename…',
        icon: Pencil,
        run: () =>
          askText({
            title: 'Rename the tile',
            text: 'The title stands above it.',
            label: 'Title',
            initial: tile.title,
            action: 'Rename',
            use: rename,
          }),
      },
      {
        label: 'Open its query',
        icon: NotebookPen,
        run: () => attempt(queryInNotebook([...(tile.setup ?? []), tile.sql].join('\n;\n'), tile.chart)),
      },
      { label: 'Move earlier', icon: ArrowLeft, isDisabled: index === 0, run: () => moveTo(index - 1) },
      { label: 'Move later', icon: ArrowRight, isDisabled: index === numTiles - 1, run: () => moveTo(index + 1) },
    ],
    [{ label: 'Remove…', icon: Trash2, run: () => attempt(remove()) }],
  ];
}

function TileView({ tile, actions }: { tile: Tile; actions: MenuItem[][] }): ReactNode {
  const { title, sql, setup, chart } = tile;
  const [showsRows, setShowsRows] = useState(false);
  const flip = {
    label: showsRows ? 'Show the chart' : 'Show the rows',
    icon: showsRows ? ChartColumn : Table2,
    run: () => setShowsRows(!showsRows),
  };
  const numFiles = useView().zones.map((zone) => zone.numFiles);
  const loaded = useLoad(
    JSON.stringify([sql, setup]),
    async (signal) => ({ ...(await call('runQuery', { sql, setup }, signal)), atMs: Date.now() }),
    { revision: `${useTablesRevision()} ${numFiles.join()}` },
  );
  return (
    <article className="card tile" aria-label={title}>
      <div className="bar">
        <h3 className="grow clip">{title}</h3>
        {loaded.data && <span className="note number">Updated {formatMoment(loaded.data.atMs)}</span>}
        <Menu groups={chart ? [[flip], ...actions] : actions}>
          <IconButton icon={Ellipsis} label={`Actions for ${title}`} />
        </Menu>
      </div>
      <Guard>
        <Await loaded={loaded} text="Running the query…">
          {({ result }) =>
            chart && !showsRows ? <Chart result={result} chart={chart} /> : <ResultView name={title} result={result} />
          }
        </Await>
      </Guard>
    </article>
  );
}

export function DashboardScreen(): ReactNode {
  return (
    <Await loaded={useCall('readDashboard', null, { revision: useNumSaves() })} text="Reading the dashboard…">
      {(tiles) =>
        tiles.length === 0 ? (
          <Empty
            icon={LayoutDashboard}
            title="Nothing is pinned yet"
            text="Run a query in a notebook and pin its rows or its chart. It will update here as its tables do."
          >
            <Button icon={NotebookPen} onClick={() => showScreen('notebook')}>
              Go to the notebook
            </Button>
          </Empty>
        ) : (
          <div className="scroll dashboard">
            <h2 className="visually-hidden">Pinned results</h2>
            {tiles.map((tile, index) => (
              <TileView key={tile.id} tile={tile} actions={tileActions(tile, index, tiles.length)} />
            ))}
          </div>
        )
      }
    </Await>
  );
}
