// What DataFrames ask: the columns of a query, its rows, and the results of statements.
import type { Resolver } from '../../binder/resolver';
import { closedExpression, closedQuery } from '../../binder/whole-names';
import { temporaryKey } from '../../catalog/table-name';
import type { Materialized } from '../../compute/compute';
import { type HeldRows, holdRows } from '../../connectors/memory/held-rows';
import { type Schema, structOf } from '../../core/data-type';
import { parseSchema, parseType } from '../../core/ddl';
import { StudioError, toStudioError } from '../../core/error';
import type { Relation } from '../../core/relation';
import { decodeVariant } from '../../core/variant/decode';
import { encodeVariant } from '../../core/variant/encode';
import { VariantFault, parseVariant } from '../../core/variant/json';
import { parseSchemaString, typeToJson } from '../../delta/schema/schema-json';
import { pinOf } from '../../notebooks/pinning';
import type { StatementContext } from '../../session/context';
import type { Session } from '../../session/session';
import { runStatement } from '../../session/statements';
import type { Arguments } from '../../session/statements/markers';
import { reset, set, settingOf } from '../../session/statements/settings';
import { substitute } from '../../session/statements/substitution';
import {
  Cursor,
  type Plan,
  analyzeQuery,
  atQuery,
  emitPlan,
  explainPlan,
  isStreaming,
  listFunctions,
  parseQuery,
  schemaOf,
  splitStatements,
} from '../../sql';
import { atInsertWith } from '../../sql/statements/change-rows';
import { expressionParts } from '../expression-parts';
import type { Caller } from '../interpreter';
import { rowsForPython, rowsFromPython } from '../row-transfer';
import type { InSession, PythonCalls } from './call';

interface OfQuery {
  readonly sql: string;
}

function schemaJson(schema: Schema): unknown {
  return typeToJson(structOf(schema));
}

export async function planOf(sql: string, resolver: Resolver): Promise<Plan> {
  try {
    return await analyzeQuery(parseQuery(sql), resolver);
  } catch (thrown) {
    const error = toStudioError(thrown);
    if (error.code !== 'STREAM_INPUT_MISSING') throw error;
    throw new StudioError('CF_EMPTY_DIR_FOR_SCHEMA_INFERENCE', {
      message: error.message.replace('The zone', 'The folder'),
    });
  }
}

export async function rowsOf(sql: string, { resolver, env }: StatementContext): Promise<Relation> {
  const plan = await planOf(sql, resolver);
  if (!isStreaming(plan)) return emitPlan(plan, env);
  throw new StudioError('_LEGACY_ERROR_TEMP_3102', {
    message: 'Queries with streaming sources must be executed with writeStream.start().',
    fix: 'A stream has no last row. Use display(df) to watch it, or start it with df.writeStream.',
  });
}

function isQuery(text: string): boolean {
  const cursor = new Cursor(text);
  return atQuery(cursor) && !(cursor.at('WITH') && atInsertWith(cursor));
}

/** `analyser` finds tables as the steps just before found them, so that a chain of steps infers a schema once. */
export function frameCalls(
  session: Session,
  inSession: InSession,
  analyser: (caller: Caller) => Resolver,
  onClose: (cleanUp: () => Promise<void>) => void,
): PythonCalls {
  const { workspace } = session;
  const { compute } = workspace;
  const kept = (rows: Materialized): HeldRows['sql'] => {
    const held = holdRows(() => rows);
    onClose(() => (held.release(), rows.drop()));
    return held.sql;
  };
  return {
    async analyze({ sql }: OfQuery, caller) {
      const plan = await planOf(sql, analyser(caller));
      return { schema: schemaJson(schemaOf(plan)), isStreaming: isStreaming(plan) };
    },
    parseExpression: ({ text }: { text: string }) => expressionParts(text),
    wholeNames: ({ text }: { text: string }) => closedExpression(text, session.scope()),
    parseType({ ddl }: { ddl: string }) {
      try {
        return typeToJson(parseType(ddl));
      } catch (error) {
        if (/^\s*[\w<>(),]*\s*$/.test(ddl)) throw error;
        return schemaJson(parseSchema(ddl));
      }
    },
    parseVariant({ json }: { json: string }) {
      const variant = parseVariant(json);
      if (variant instanceof VariantFault)
        throw new StudioError('MALFORMED_RECORD_IN_PARSING', {
          message: `This is no variant: ${variant.reason}.`,
          fix: 'Correct the text.',
        });
      const { value, metadata } = encodeVariant(variant);
      return [value.toString('base64'), metadata.toString('base64')];
    },
    readVariant: ({ joined }: { joined: string }) => decodeVariant(Buffer.from(joined, 'base64')),
    listFunctions: () => listFunctions().map(({ name, family }) => [name, family]),
    timeZone: () => workspace.timeZone,
    explain: async ({ sql }: OfQuery, caller) => explainPlan(await planOf(sql, analyser(caller))),

    async findTable({ name }: { name: string }) {
      const parts = new Cursor(name).multipartName('a table');
      const view = session.temporaryViews.get(temporaryKey(parts) ?? '');
      if (view && !view.columns)
        return {
          isView: true,
          qualifier: parts,
          sql: await closedQuery(view.sql, {
            ...session.scope(),
            namespace: view.namespace,
            temporaryNames: view.temporaryNames,
          }),
        };
      const sql = await closedQuery(`SELECT * FROM ${name}`, session.scope());
      if (view) return { isView: true, qualifier: parts, sql };
      const { catalog, schema } = session.namespace;
      const qualifier = name.endsWith('`') && parts.length === 2 && /\W/.test(parts[1] ?? '') ? [] : parts;
      return {
        isView: false,
        qualifier: qualifier.length > 0 ? [...[catalog, schema].slice(0, 3 - parts.length), ...parts] : [],
        sql: sql.slice('SELECT * FROM '.length),
      };
    },

    /** Gives the SQL of the result, if there is one. A query is not run until its DataFrame is. */
    execute: (
      { text, args }: { text: string; /** Only the user's own SQL has them. */ args: Arguments | null },
      caller,
    ) =>
      inSession(caller, async (context) => {
        const whole = args ? substitute(text, context, args) : text;
        const [first, second] = splitStatements(whole);
        const statement = first && !second ? first.text : whole;
        if (!/^SET\b/i.test(statement) && isQuery(statement)) return closedQuery(statement, session.scope());
        const rows = await runStatement(statement, context);
        return rows?.schema.length ? kept(await compute.materialize(rows, caller.signal)) : null;
      }),

    hold: async ({ schema, rows }: { schema: string; rows: unknown[] }, { signal }) =>
      kept(await rowsFromPython(compute, parseSchemaString(schema), rows, signal)),

    collect: ({ sql, limit, isShown }: OfQuery & { limit: number | null; isShown: boolean }, caller) =>
      inSession(caller, async (context) => {
        const rows = await rowsOf(sql, context);
        const timeZone = isShown ? session.timeZone : workspace.timeZone;
        const most = limit === null ? undefined : Math.max(0, Math.floor(Number(limit)));
        return {
          schema: schemaJson(rows.schema),
          rows: await rowsForPython(compute, rows, { limit: most, timeZone, isShown, signal: caller.signal }),
        };
      }),
    count: ({ sql }: OfQuery, caller) =>
      inSession(caller, async (context) => compute.count(await rowsOf(sql, context), caller.signal)),
    display: ({ sql }: OfQuery, caller) =>
      inSession(caller, async (context) =>
        caller.printer.showRows(await rowsOf(sql, context), caller.signal, await pinOf(sql, session)),
      ),

    getSetting: ({ key }: { key: string }) => settingOf(session, key),
    setSetting: ({ key, value }: { key: string; value: string | null }, caller) =>
      inSession(
        caller,
        async (context) => void (value === null ? reset({ key }, context) : set({ key, value }, context)),
      ),
  };
}
