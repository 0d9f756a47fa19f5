import type { ComponentProps, ReactNode } from 'react';
import { useCall } from '../api/use-load';
import { Await } from '../ui/states';
import { ResultView } from './result-view';

/** The rows of a query, which runs again whenever `revision` changes. */
export function QueryView({
  sql,
  revision,
  ...view
}: { sql: string; revision: unknown } & Omit<ComponentProps<typeof ResultView>, 'result'>): ReactNode {
  return (
    <Await loaded={useCall('runQuery', { sql }, { revision })} text="Reading the rows…">
      {({ result }) => <ResultView keptAs={sql} {...view} result={result} />}
    </Await>
  );
}
