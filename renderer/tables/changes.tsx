import { GitCompareArrows, KeyRound } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Schema, TableSummary } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { ResultView } from '../grid/result-view';
import { useKept } from '../state/kept';
import { Button } from '../ui/button';
import { Checkbox, TextField } from '../ui/fields';
import { classes, formatCount } from '../ui/format';
import { Flyout } from '../ui/menu';
import { Await, Empty } from '../ui/states';

const TYPING_DELAY_MS = 150;

export function Tally({ count, word, tone }: { count: number; word: string; tone: string }): ReactNode {
  return (
    <span className={classes('pill', count > 0 && tone)}>
      {formatCount(count)} {word}
    </span>
  );
}

export function KeyPicker({
  schema,
  keys,
  onChange,
}: {
  schema: Schema;
  keys: readonly string[];
  onChange(keys: readonly string[]): void;
}): ReactNode {
  const [isOpen, setIsOpen] = useState(false);
  const trigger = (
    <Button icon={KeyRound} className="key-picker">
      <span className="clip">{keys.length > 0 ? `Paired by ${keys.join(', ')}` : 'Pair rows by…'}</span>
    </Button>
  );
  return (
    <Flyout label="Pair rows by" trigger={trigger} isOpen={isOpen} onOpenChange={setIsOpen}>
      <div className="section">
        <p className="note">
          Choose the columns that identify a row. With none, a changed row counts as removed and added.
        </p>
        {schema.map(({ name }) => (
          <Checkbox
            key={name}
            label={name}
            value={keys.includes(name)}
            onChange={(isKey) => onChange(isKey ? [...keys, name] : keys.filter((key) => key !== name))}
          />
        ))}
      </div>
    </Flyout>
  );
}

/** The rows that differ between the version in view and another: by default, the one before it. */
export function Changes({ name, summary, latest }: { name: string; summary: TableSummary; latest: number }): ReactNode {
  const { folder, version: to, earliestVersion, schema } = summary;
  const [typed, setTyped] = useState<string>();
  const [keys, setKeys] = useKept<readonly string[]>(`keys of ${folder} ${schema.map((one) => one.name).join()}`);
  const fromText = typed ?? (to > earliestVersion ? String(to - 1) : '');
  const from = fromText.trim() === '' ? -1 : Number(fromText);
  const isKnown = fromText.trim() === '' || (Number.isInteger(from) && from >= earliestVersion && from <= latest);
  const loaded = useCall('tableChanges', isKnown ? { folder, from, to, keys } : undefined, {
    delayMs: TYPING_DELAY_MS,
  });
  return (
    <>
      <div className="bar inline-fields compare">
        <TextField label="From version" placeholder="none" value={fromText} onChange={setTyped} />
        <span className="note number">to version {to}</span>
        <span className="grow" />
        <KeyPicker schema={schema} keys={keys ?? loaded.data?.keys ?? []} onChange={setKeys} />
      </div>
      {isKnown ? (
        <Await loaded={loaded} text="Comparing the versions…">
          {({ result, numAdded, numRemoved, numChanged }) =>
            result.numRows === 0 ? (
              <Empty icon={GitCompareArrows} title="No row differs" text="Both versions hold the same rows." />
            ) : (
              <ResultView
                name={`${name} changes`}
                keptAs={`changes of ${folder}`}
                result={result}
                isDiff
                isLoading={loaded.isLoading}
                lead={
                  <>
                    <Tally count={numAdded} word="added" tone="good" />
                    <Tally count={numRemoved} word="removed" tone="bad" />
                    <Tally count={numChanged} word="changed" tone="warn" />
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
