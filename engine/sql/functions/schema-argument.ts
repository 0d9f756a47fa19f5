import { type DataType, structOf } from '../../core/data-type';
import { parseSchema, parseType } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { fail, unsupported } from '../errors';
import { isConstant } from '../plan/expression';
import type { CallSite } from './declare';

/** The type that a constant argument describes: a list of columns, or one type. */
export function typeArgument(site: CallSite, index: number): DataType {
  const text = site.type(index).kind === 'string' && isConstant(site.arg(index)) ? site.constant(index) : null;
  if (typeof text !== 'string')
    return fail('INVALID_SCHEMA.NON_STRING_LITERAL', `The schema of ${site.name} must be a constant string.`);
  if (text.trim().startsWith('{')) unsupported('A schema written as JSON');
  const isOneType = /^\s*(?:(?:array|map|struct)\s*<|\w+\s*(?:$|\()|interval\s+(?:year|month|day|hour|minute|second))/i;
  try {
    return isOneType.test(text) ? parseType(text) : structOf(parseSchema(text));
  } catch (error) {
    if (!(error instanceof StudioError)) throw error;
    // Its place is in the schema's text, not in the statement's.
    const isSyntax = error.code === 'UNSUPPORTED_DATATYPE' && site.name.startsWith('from_');
    throw new StudioError(isSyntax ? 'PARSE_SYNTAX_ERROR' : error.code, {
      message: `In the schema: ${error.message}`,
      fix: error.fix,
    });
  }
}
