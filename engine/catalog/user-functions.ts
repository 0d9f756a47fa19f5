// What the name of a function from CREATE FUNCTION stands for.
import { sparkName, typeDdl } from '../core/ddl';
import { parseType } from '../core/ddl-parse';
import { nameKey } from '../core/system-paths';
import {
  type FunctionSignature,
  type FunctionSummary,
  type PythonSignature,
  type Query,
  type Syntax,
  functionReferences,
  parseExpression,
} from '../sql';
import { parseFunctionBody } from '../sql/statements';
import type { TableCatalog } from './catalog';
import { type StoredFunction, storedNamespace } from './catalog-store';
import { membershipFunction } from './securables';
import {
  type Namespace,
  SPARK_DEFAULT,
  type TableName,
  catalogNamed,
  fullName,
  namesIn,
  partsOf,
  shortestName,
} from './table-name';

export interface FunctionDefinition extends StoredFunction {
  /** Set for a function of Python's, which is always temporary. */
  readonly python?: PythonSignature;
}

export interface TemporaryFunction extends FunctionDefinition {
  /** As the user spelled it. */
  readonly name: string;
  /** As a temporary view has them. */
  readonly temporaryNames: ReadonlySet<string>;
}

export interface FoundFunction {
  /** Three parts for a stored function, and one for any other. */
  readonly name: readonly string[];
  readonly definition: FunctionDefinition;
  /** Set for a temporary function. */
  readonly temporaryNames?: ReadonlySet<string>;
}

interface WithCatalog {
  readonly catalog: TableCatalog;
}

export interface FunctionScope {
  readonly workspace: WithCatalog;
  readonly namespace: Namespace;
  /** By name, in lower case. */
  readonly temporaryFunctions?: ReadonlyMap<string, TemporaryFunction>;
  /** Inside a temporary view or function: its `temporaryNames`. */
  readonly temporaryNames?: ReadonlySet<string>;
}

/** How `temporaryNames` tells a function from a view of the same name. */
export function calledKey(name: string): string {
  return `${name}()`;
}

/** Unlike `qualify` it takes any name, since a call may be a typing mistake. */
export function storedNameOf(called: string, current: Namespace): TableName {
  const [name = '', schema = current.schema, ...before] = nameKey(called).split('.').reverse();
  return { catalog: before.length > 0 ? catalogNamed(before.reverse().join('.')) : current.catalog, schema, name };
}

export async function storedFunctions({ catalog }: WithCatalog): Promise<Readonly<Record<string, StoredFunction>>> {
  return (await catalog.store.read()).functions ?? {};
}

/** The names of the stored functions of one schema. */
export async function functionsIn(namespace: Namespace, workspace: WithCatalog): Promise<string[]> {
  return namesIn(namespace, await storedFunctions(workspace));
}

/** `called` is in lower case, with dots between its parts. A temporary function goes before a stored one. */
export async function findUserFunction(called: string, scope: FunctionScope): Promise<FoundFunction | undefined> {
  const { workspace, namespace, temporaryFunctions, temporaryNames } = scope;
  const temporary = temporaryNames?.has(calledKey(called)) === false ? undefined : temporaryFunctions?.get(called);
  if (temporary) return { name: [temporary.name], definition: temporary, temporaryNames: temporary.temporaryNames };
  const stored = storedNameOf(called, namespace);
  const definition = (await storedFunctions(workspace))[fullName(stored)];
  if (definition) return { name: partsOf(stored), definition };
  const provided = membershipFunction(called, await workspace.catalog.store.read());
  return provided && { name: [called], definition: provided };
}

export function bodyOf({ body, returns }: StoredFunction): Query {
  return parseFunctionBody(body, typeof returns !== 'string');
}

/** Starts the name under which a session knows a Python function that the user has not registered. */
export const UNNAMED_PYTHON = '__python_';

/** It has no parameters or body that SQL could read. */
export function pythonDefinition(name: string, python: PythonSignature): TemporaryFunction {
  return {
    ...storedNamespace(SPARK_DEFAULT),
    name,
    python,
    parameters: [],
    returns: typeDdl(python.type),
    body: 'NULL',
    timeZone: 'UTC',
    isDeterministic: python.isDeterministic,
    readsData: false,
    temporaryNames: new Set(),
  };
}

/** What a message calls a temporary function. */
export function describeTemporary({ name, python }: Pick<TemporaryFunction, 'name' | 'python'>): string {
  return python ? `the Python function ${python.label}` : `the temporary function ${name}`;
}

export function signatureOf({ parameters, returns, python }: FunctionDefinition): FunctionSignature {
  if (python) return { python, parameters: [], isTable: false };
  return {
    parameters: parameters.map(({ name, type, default: text }) => ({
      name,
      type: parseType(type),
      fallback: text === undefined ? undefined : parseExpression(text),
    })),
    ...(typeof returns === 'string'
      ? { isTable: false, type: parseType(returns) }
      : { isTable: true, columns: returns.map(({ name, type }) => ({ name, type: parseType(type) })) }),
  };
}

/** The temporary functions that these queries or expressions call. */
export function temporaryFunctionsIn(
  root: Syntax,
  { temporaryFunctions }: Pick<FunctionScope, 'temporaryFunctions'>,
): string[] {
  return functionReferences(root, temporaryFunctions).flatMap(({ name }) =>
    temporaryFunctions?.has(name) ? [name] : [],
  );
}

/** For the editor, which offers the stored functions beside the built-in ones. */
export async function summarizeFunctions(workspace: WithCatalog): Promise<FunctionSummary[]> {
  return Object.entries(await storedFunctions(workspace)).map(([key, { parameters, comment, body }]) => {
    const shortest = shortestName(storedNameOf(key, SPARK_DEFAULT), workspace.catalog.defaultNamespace);
    const name = shortest.split('.').map(sparkName).join('.');
    const listed = parameters.map(
      (one) => `${one.name}: ${one.type.toLowerCase()}${one.default === undefined ? '' : ` = ${one.default}`}`,
    );
    return { name, signature: `${name}(${listed.join(', ')})`, help: comment ?? `RETURN ${body}`, family: 'User' };
  });
}
