import { GitCompareArrows } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { TableSummary } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { ResultView } from '../grid/result-view';
import { SelectField, TextField } from '../ui/fields';
import { formatCount } from '../ui/format';
import { Await, Empty } from '../ui/states';

const TYPING_DELAY_MS = 150;

/** The rows that differ between the version in view and another: by default, the one before it. */
export function Changes({ name, summary, latest }: { name: string; summary: TableSummary; latest: number }): ReactNode {
  const { folder, version: to, earliestVersion, schema } = summary;
  const [typed, setTyped] = useState<string>();
  const [pairing, setPairing] = useState('auto');
  const fromText = typed ?? (to > earliestVersion ? String(to - 1) : '');
  const from = fromText.trim() === '' ? -1 : Number(fromText);
  const isKnown = fromText.trim() === '' || (Number.isInteger(from) && from >= earliestVersion && from <= latest);
  const keys = pairing === 'auto' ? undefined : pairing === 'none' ? [] : [pairing.slice('by '.length)];
  const loaded = useCall('tableChanges', isKnown ? { folder, from, to, keys } : undefined, {
    delayMs: TYPING_DELAY_MS,
  });
  const found = pairing === 'auto' && loaded.data?.keys.join(', ');
  return (
    <>
      <div className="bar inline-fields compare">
        <TextField label="From version" placeholder="none" value={fromText} onChange={setTyped} />
        <span className="note number">to version {to}</span>
        <span className="grow" />
        <SelectField
          label="Pair rows by"
          value={pairing}
          choices={[
            ['auto', found ? `${found} (found)` : 'A unique column'],
            ['none', 'Nothing'],
            ...schema.map((column) => [`by ${column.name}`, column.name] as const),
          ]}
          onChange={setPairing}
        />
      </div>
      {isKnown ? (
        <Await loaded={loaded} text="Comparing the versions…">
          {({ result, numAdded, numRemoved, numChanged }) =>
            result.numRows === 0 ? (
              <Empty icon={GitCompareArrows} title="No row differs" text="Both versions hold the same rows." />
            ) : (
              <ResultView
                name={`${name} changes`}
                result={result}
                isDiff
                isLoading={loaded.isLoading}
                lead={
                  <>
                    <span className="pill good">{formatCount(numAdded)} added</span>
                    <span className="pill bad">{formatCount(numRemoved)} removed</span>
                    <span className="pill warn">{formatCount(numChanged)} changed</span>
                  </>
                }
              />
            )
          }
        </Await>
      ) : (
        <Empty
          icon={GitCompareArrows}
          title="There is no such version"
          text={`Give one from ${earliestVersion} to ${latest}, or none to compare with an empty table.`}
        />
      )}
    </>
  );
}
