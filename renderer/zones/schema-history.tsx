import { Columns3 } from 'lucide-react';
import type { ReactNode } from 'react';
import { type Field, simpleString } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { useView } from '../state/workspace';
import { ColumnList } from '../ui/badges';
import { formatMoment } from '../ui/format';
import { Scroll, Section } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { useZoneUpdates } from './ledger';

function spelled({ name, type }: Field): string {
  return `${name} ${simpleString(type)}`;
}

export function SchemaHistory({ zone }: { zone: string }): ReactNode {
  const given = useView().pipeline.zones[zone]?.schema;
  return (
    <Await loaded={useCall('schemaHistory', { zone }, useZoneUpdates())} text="Reading the schemas…">
      {(versions) =>
        versions.length === 0 ? (
          <Empty
            icon={Columns3}
            title={given ? 'Its schema is given' : 'No schema yet'}
            text={given ?? 'It is inferred when a hop first reads a file of this zone.'}
          />
        ) : (
          <Scroll label="Schema versions">
            {versions
              .map(({ version, timeMs, cause, columns }, index) => {
                const before = new Set(versions[index - 1]?.columns.map(spelled));
                return (
                  <Section
                    key={version}
                    title={`Version ${version}`}
                    action={<span className="note">{formatMoment(timeMs)}</span>}
                  >
                    <p>{cause}</p>
                    <ColumnList schema={columns.filter((column) => !before.has(spelled(column)))} />
                  </Section>
                );
              })
              .reverse()}
          </Scroll>
        )
      }
    </Await>
  );
}
