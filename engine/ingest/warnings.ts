import type { ErrorData } from '../core/error';
import type { FileReport } from './file-report';

function rows(count: number): string {
  return count === 1 ? '1 row was' : `${count} rows were`;
}

/** What the user should hear about a file that was loaded. */
export function warningsAbout(shownPath: string, report: FileReport): ErrorData[] {
  const { firstFault, numRejected, numMalformed, numRescued, detected } = report;
  const warnings: ErrorData[] = detected
    .filter(({ isWarning }) => isWarning)
    .map(({ label, value, options }) => ({
      code: 'FILE_NEEDS_A_LOOK',
      message: `${label}: ${value}.`,
      fix: options
        ? `${'skipRows' in options ? 'If that is no title, set skipRows to "0". To confirm it' : 'To change that'}, set the option ${Object.entries(
            options,
          )
            .map(([key, set]) => `${key} to "${set}"`)
            .join(' and ')}.`
        : 'Check the header of the file against the schema.',
      place: { source: shownPath },
    }));
  if (firstFault) {
    const fate =
      numMalformed > 0
        ? `${rows(numMalformed)} malformed, and loaded with NULL for what could not be read`
        : `${rows(numRejected)} rejected`;
    warnings.push({
      code: 'MALFORMED_RECORD_IN_PARSING',
      message: `${firstFault.cause} ${fate}.`,
      fix: 'Such rows are kept aside with their text. Land them again, corrected, in a file of a new name.',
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
