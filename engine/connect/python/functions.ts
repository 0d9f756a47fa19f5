// A client's Python functions. One process runs them all, and starts at the first call.
import { createHash, randomUUID } from 'node:crypto';
import { UNNAMED_PYTHON, pythonDefinition } from '../../catalog/user-functions';
import { type DataType, VOID, field } from '../../core/data-type';
import { toSchemaString } from '../../delta/schema/schema-json';
import type { BulkFunction } from '../../execution/python-function';
import { valueCalls } from '../../python/calls/values';
import { FunctionWorker } from '../../python/function-worker';
import type { PythonSignature } from '../../sql';
import type { ClientSession } from '../client-session';
import { lacking } from '../decoding';
import type * as pb from '../messages';
import type { PlanReader } from '../plans/reader';
import { typeOf } from '../types';
import { type Exchange, evaluateAll } from './exchange';

/** PySpark's `PythonEvalType`s, by what main.py does with them. */
export const PLAIN = [100, 101];
export const SCALAR = [200, 204, 250, 251];
export const AGGREGATE = [202, 252];

export type Udf = pb.CommonInlineUserDefinedFunction;

/** A function as the worker loads it. */
export interface Code {
  readonly pickled: string;
  readonly pythonVersion: string;
  readonly evalType: number;
}

export function pythonOf({ function: written }: Pick<Udf | pb.StreamingForeachFunction, 'function'>): pb.PythonUDF {
  if (written.case === 'pythonUdf' || written.case === 'pythonFunction') return written.value;
  throw lacking('function', 'in Java or Scala');
}

export function codeOf({ command, pythonVer, evalType }: pb.PythonUDF): Code {
  return { pickled: Buffer.from(command).toString('base64'), pythonVersion: pythonVer, evalType };
}

/** `df.foreach` declares a struct without fields, and drops it. */
function resultTypeOf(udf: Udf): DataType {
  const type = typeOf(pythonOf(udf).outputType);
  return type.kind === 'struct' && type.fields.length === 0 ? VOID : type;
}

export class ClientFunctions {
  readonly worker: FunctionWorker;
  /** The names of those that aggregate. */
  readonly aggregates = new Set<string>();

  constructor(private readonly client: ClientSession) {
    const { session, python } = client;
    const calls = valueCalls(session.workspace);
    this.worker = new FunctionWorker(
      session,
      () => python.start(),
      async (name, input, caller) => calls[name]?.(input as never, caller),
    );
    this.worker.printer = { ...client.printer, print: (...printed) => client.printer.print(...printed) };
  }

  /** The client sends a function again with each request, so its name is a digest of all that decides its results. */
  define({ work }: PlanReader, udf: Udf, use: unknown, make: (id: string) => PythonSignature): string {
    const { command, evalType, pythonVer } = pythonOf(udf);
    const facts = JSON.stringify([
      udf.functionName,
      udf.deterministic,
      evalType,
      pythonVer,
      use,
      work.session.timeZone,
    ]);
    const id = createHash('sha256').update(facts).update(command).digest('hex').slice(0, 32);
    const name = `${UNNAMED_PYTHON}${id}`;
    if (work.session.temporaryFunctions.has(name)) return name;
    work.session.temporaryFunctions.set(name, pythonDefinition(name, make(id)));
    work.asker.forget();
    return name;
  }

  /** For `spark.udf.register`. */
  register(udf: Udf): void {
    if (AGGREGATE.includes(pythonOf(udf).evalType)) throw lacking('registering', 'of an aggregating function');
    const { functionName: name } = udf;
    const signature = this.scalar(udf, randomUUID());
    this.client.session.temporaryFunctions.set(name.toLowerCase(), pythonDefinition(name, signature));
  }

  /** A function that gives one value for each row. `keywords` are for one whose arguments have lost their names. */
  scalar(udf: Udf, id: string, keywords?: readonly string[]): PythonSignature {
    const python = pythonOf(udf);
    const { evalType } = python;
    const signature = { id, label: udf.functionName, type: resultTypeOf(udf), isDeterministic: udf.deterministic };
    if (PLAIN.includes(evalType))
      return this.worker.functionOf(id, {
        ...signature,
        keywords: null,
        returns: toSchemaString([field('result', signature.type)]),
        code: { ...codeOf(python), isLenient: evalType !== PLAIN[0] },
        // As in PySpark, a datetime without a zone is in the machine's.
        timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone,
      });
    if (![...SCALAR, ...AGGREGATE].includes(evalType)) throw lacking('function with the evalType', String(evalType));
    const exchange = this.exchange(udf);
    const bulk: BulkFunction = {
      ...signature,
      evaluateAll: (args, named, take, signal) =>
        evaluateAll(exchange, { args, keywords: keywords ?? named, type: signature.type }, take, signal),
    };
    return bulk;
  }

  exchange(udf: Udf): Exchange {
    const { session } = this.client;
    const head = { code: codeOf(pythonOf(udf)), label: udf.functionName, timeZone: session.timeZone };
    return {
      compute: session.workspace.compute,
      ask: (name, input, signal) => this.worker.ask(name, { task: { ...head, ...input } }, head.label, signal),
    };
  }

  close(): Promise<void> {
    return this.worker.close();
  }
}
