import './spark.css';
import { CircleAlert, CircleCheck } from 'lucide-react';
import { Dialog } from 'radix-ui';
import { type ReactNode, useEffect, useState } from 'react';
import type { SparkComparison, TableComparison } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { onEngineEvent } from '../state/workspace';
import { Button } from '../ui/button';
import { Modal } from '../ui/dialogs';
import { formatCount, plural } from '../ui/format';
import { ListTable, Scroll } from '../ui/layout';
import { Await, ErrorCard } from '../ui/states';
import { Findings } from './findings';

const COUNTS = ['Rows in Millpond', 'Rows on Spark'];
const ENGINES = { millpond: 'Millpond', spark: 'Spark' } as const;

function Verdict({ isGood, children }: { isGood: boolean; children: ReactNode }): ReactNode {
  return (
    <span className="verdict">
      {isGood ? <CircleCheck className="good" aria-hidden /> : <CircleAlert className="bad" aria-hidden />}
      {children}
    </span>
  );
}

function Difference({ table, schemaDifferences, columns, only }: TableComparison): ReactNode {
  const rows = (['millpond', 'spark'] as const).flatMap((engine) =>
    only[engine].rows.map((cells) => [
      <strong>{ENGINES[engine]}</strong>,
      ...cells.map((cell) => cell ?? <span className="muted">NULL</span>),
    ]),
  );
  return (
    <section className="table-difference" aria-label={table}>
      <h3>{table}</h3>
      {schemaDifferences.map((text) => (
        <p key={text}>{text}</p>
      ))}
      <p className="note">
        {plural(only.millpond.numRows, 'row')} only in Millpond, and {formatCount(only.spark.numRows)} only on Spark.
        {rows.length < only.millpond.numRows + only.spark.numRows && ` ${rows.length} of them are listed.`}
      </p>
      {rows.length > 0 && (
        <Scroll label={`Rows of ${table} that differ`}>
          <ListTable label={`Differences in ${table}`} columns={['Only in', ...columns]} rows={rows} />
        </Scroll>
      )}
    </section>
  );
}

function Outcome({ tables, failures, findings }: SparkComparison): ReactNode {
  const different = tables.filter(({ isSame }) => !isSame);
  const isGood = different.length + failures.length === 0;
  const rows = tables.map(({ table, isSame, numRows, leftOut }) => [
    table,
    <Verdict isGood={isSame}>{isSame ? 'Same' : 'Different'}</Verdict>,
    ...[numRows.millpond, numRows.spark].map((count) => (count === undefined ? 'No table' : formatCount(count))),
    <span className="muted">{leftOut.join(', ')}</span>,
  ]);
  return (
    <>
      <h3 role="status">
        {isGood
          ? 'Both engines give the same tables'
          : different.length > 0
            ? `Differences in ${different.length} of ${plural(tables.length, 'table')}`
            : 'A hop failed'}
      </h3>
      {failures.map(({ engine, stream, error }, index) => (
        <ErrorCard key={index} error={{ ...error, place: { source: `${stream}, on ${ENGINES[engine]}` } }} />
      ))}
      <ListTable label="Tables" columns={['Table', 'Result', ...COUNTS, 'Left out']} numeric={COUNTS} rows={rows} />
      {different.map((table) => (
        <Difference key={table.table} {...table} />
      ))}
      {!isGood && <Findings findings={findings} namesHops />}
    </>
  );
}

/** Closing it cancels the comparison. */
export function CompareDialog({ onClose }: { onClose(): void }): ReactNode {
  const loaded = useCall('compareWithSpark', {});
  const [step, setStep] = useState('Looking for Spark');
  useEffect(() => onEngineEvent((event) => event.name === 'comparisonStep' && setStep(event.payload.message)), []);
  return (
    <Modal className="form-dialog comparison" onClose={onClose}>
      <div className="dialog-body">
        <header>
          <Dialog.Title>Compare with Spark</Dialog.Title>
          <Dialog.Description>
            Both engines run the landing files, each in a copy of the workspace. Columns that are random or made from
            the clock are left out.
          </Dialog.Description>
        </header>
        <Await loaded={loaded} text={`${step}…`}>
          {(comparison) => <Outcome {...comparison} />}
        </Await>
      </div>
      <footer>
        <Button onClick={() => onClose()}>{loaded.isLoading ? 'Cancel' : 'Close'}</Button>
      </footer>
    </Modal>
  );
}
