import type { ErrorData } from '../core/error';
import type { FileReport } from './file-report';

function rows(count: number): string {
  return count === 1 ? '1 row was' : `${count} rows were`;
}

/** What the user should hear about a file that was read. A load keeps its faulty rows aside, and a query keeps nothing. */
export function warningsAbout(shownPath: string, report: FileReport, reader: 'load' | 'query' = 'load'): ErrorData[] {
  const isLoad = reader === 'load';
  const { firstFault, firstAside, numAside = 0, numRejected, numMalformed, numRescued, detected } = report;
  const warnings: ErrorData[] = detected
    .filter(({ isWarning }) => isWarning)
    .map(({ label, value }) => ({
      code: 'FILE_NEEDS_A_LOOK',
      message: `${label}: ${value}.`,
      fix: "Check the file against the schema and the reader's options.",
      place: { source: shownPath },
    }));
  if (firstAside) {
    warnings.push({
      code: 'ROWS_KEPT_ASIDE',
      message: `${firstAside.cause} ${rows(numAside)} ${isLoad ? 'kept aside' : 'left out'}.`,
      fix: 'If such rows are data, set the option loadAsideRows to "true".',
      place: { source: shownPath, line: firstAside.line },
    });
  }
  if (firstFault) {
    const fate =
      numMalformed > 0
        ? `${rows(numMalformed)} malformed, and loaded with NULL for what could not be read`
        : `${rows(numRejected - numAside)} rejected`;
    warnings.push({
      code: 'MALFORMED_RECORD_IN_PARSING',
      message: `${firstFault.cause} ${fate}.`,
      fix: isLoad
        ? 'Such rows are kept aside with their text. Land them again, corrected, in a file of a new name.'
        : "Check that line against the schema and the reader's options, such as sep. Correct those, or the file.",
      place: { source: shownPath, line: firstFault.line },
    });
  } else if (numRescued > 0) {
    warnings.push({
      code: 'FILE_NEEDS_A_LOOK',
      message: `${rows(numRescued)} loaded with values that do not fit the schema. Those values are in the rescued column.`,
      fix: 'Look at the rescued column. If a column has the wrong type, set it with schemaHints.',
      place: { source: shownPath },
    });
  }
  return warnings;
}
