import { Files } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { TableSummary } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { formatBytes, formatCount, plural } from '../ui/format';
import { ListTable, Scroll, Section } from '../ui/layout';
import { Await, Empty } from '../ui/states';

function FileLayout(file: { folder: string; version: number; path: string }): ReactNode {
  return (
    <Await loaded={useCall('dataFileLayout', file)} text="Reading the footer…">
      {({ createdBy, rowGroups, numRowGroups }) => (
        <Scroll label="Row groups">
          {rowGroups.map(({ numRows, columns }, index) => (
            <Section
              key={index}
              title={`Row group ${index + 1} of ${numRowGroups}`}
              action={<span className="note">{plural(numRows, 'row')}</span>}
            >
              <ListTable
                label={`Statistics of row group ${index + 1}`}
                columns={['Column', 'Stored as', 'Least', 'Greatest', 'Nulls', 'Size']}
                numeric={['Nulls', 'Size']}
                rows={columns.map(({ column, type, compression, min, max, numNulls, numBytes }) => [
                  column,
                  <code className="muted" title={`Compression: ${compression}`}>
                    {type}
                  </code>,
                  <span title={min ?? ''}>{min}</span>,
                  <span title={max ?? ''}>{max}</span>,
                  numNulls === null ? '' : formatCount(numNulls),
                  formatBytes(numBytes),
                ])}
              />
            </Section>
          ))}
          <p className="note section">Written by {createdBy}</p>
        </Scroll>
      )}
    </Await>
  );
}

/** The Parquet files that make up a version, and what the chosen one holds. */
export function DataFiles({ summary: { folder, version } }: { summary: TableSummary }): ReactNode {
  const [chosen, setChosen] = useState<string>();
  const loaded = useCall('tableFiles', { folder, version });
  return (
    <Await loaded={loaded} text="Reading the log…">
      {({ files, numFiles }) => {
        const shown = files.find(({ path }) => path === chosen) ?? files[0];
        if (!shown) return <Empty icon={Files} title="No data files" text="This version holds no rows." />;
        return (
          <div className="pane data-files">
            <Scroll label="Data files" className="file-list">
              {files.map(({ path, numRows, numDeletedRows, numBytes, partition, isNew }) => (
                <button
                  key={path}
                  type="button"
                  className="item"
                  aria-current={path === shown.path}
                  title={partition || path}
                  onClick={() => setChosen(path)}
                >
                  <code className="grow clip">{path}</code>
                  {isNew && <span className="pill good">added here</span>}
                  {numDeletedRows > 0 && <span className="pill bad">{formatCount(numDeletedRows)} deleted</span>}
                  <span className="note number">{numRows !== undefined && plural(numRows, 'row')}</span>
                  <span className="note number">{formatBytes(numBytes)}</span>
                </button>
              ))}
              {numFiles > files.length && (
                <p className="note item">and {plural(numFiles - files.length, 'more file')}</p>
              )}
            </Scroll>
            {!loaded.isLoading && <FileLayout folder={folder} version={version} path={shown.path} />}
          </div>
        );
      }}
    </Await>
  );
}
