// `DeltaTable`, which the delta-spark package sends as extensions of the protocol.
import type { Any } from '@bufbuild/protobuf/wkt';
import { BIGINT, type Field } from '../../core/data-type';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { literalRelation } from '../../core/relation';
import { Catalog } from '../../dataframes/catalog';
import { type TableName, pathNamed, tableNamed } from '../../dataframes/names';
import { readTable } from '../../dataframes/reading';
import { changeRows } from '../../dataframes/statements';
import { runCommand } from '../../session/statements';
import { UNWRITTEN, chainOf, constantOf, parseExpression } from '../../sql';
import type { Frame, RowChange } from '../../sql/frames';
import type { Assignment, MergeClauseNode, Statement, TimeTravel } from '../../sql/statements';
import { decode, given, lacking } from '../decoding';
import type { DeltaTable } from '../generated/delta/connect/base_pb';
import * as commands from '../generated/delta/connect/commands_pb';
import * as relations from '../generated/delta/connect/relations_pb';
import type * as pb from '../messages';
import { fieldsOf, typeInText, typeOf } from '../types';
import type { PlanReader } from './reader';
import { resultFrame } from './sources';

function nameOf(table: DeltaTable | undefined): TableName {
  const { accessType: access } = given(table);
  return access.case === 'path' ? pathNamed('delta', access.value.path) : tableNamed(given(access.value));
}

function checkType({ typeUrl }: Any, { typeName }: { typeName: string }): void {
  if (!typeUrl.endsWith(`/${typeName}`)) throw lacking('extension', typeUrl);
}

function travelTo(
  at: relations.RestoreTable['versionOrTimestamp'] | commands.CloneTable['versionOrTimestamp'],
): TimeTravel | undefined {
  if (at.case === 'timestamp') return { by: at.case, value: constantOf(at.value) };
  return at.case && { by: at.case, value: { kind: 'literal', type: BIGINT, value: BigInt(at.value), span: UNWRITTEN } };
}

function resultOf(plan: PlanReader, statement: Statement): Promise<Frame> {
  return plan.work.run(async (context) => resultFrame(plan, await runCommand(statement, context)));
}

/** The table whose rows `target` is, under any alias. */
function tableUnder(target: pb.Relation | undefined): TableName {
  const { relType: relation } = given(target);
  if (relation.case === 'subqueryAlias') return tableUnder(relation.value.input);
  const scan = relation.case === 'extension' ? decode(relations.DeltaRelationSchema, relation.value.value) : undefined;
  return nameOf(scan?.relationType.case === 'scan' ? scan.relationType.value.table : undefined);
}

export async function assignmentOf(plan: PlanReader, key?: pb.Expression, value?: pb.Expression): Promise<Assignment> {
  const column = await plan.expressions().read(key);
  if (column.kind !== 'name') throw new StudioError('ILLEGAL_ARGUMENT', { message: 'Only a column can be assigned.' });
  return { column, value: await plan.expressions().read(value) };
}

async function assignmentsOf(plan: PlanReader, written: readonly relations.Assignment[]): Promise<Assignment[]> {
  const assignments: Assignment[] = [];
  for (const { field, value } of written) assignments.push(await assignmentOf(plan, field, value));
  return assignments;
}

export function applyChange(plan: PlanReader, change: RowChange): Promise<Frame> {
  if (change.kind === 'merge' && change.clauses.length === 0)
    throw new StudioError('MERGE_WITHOUT_WHEN', { message: 'A merge needs at least one clause.' });
  return plan.work.run(async (context) => resultFrame(plan, await changeRows(plan.work, change, context)));
}

async function merge(plan: PlanReader, message: relations.MergeIntoTable): Promise<Frame> {
  const [target, source] = [await plan.read(message.target), await plan.read(message.source)];
  const clauses: Omit<MergeClauseNode, 'span'>[] = [];
  for (const when of ['matched', 'notMatched', 'notMatchedBySource'] as const) {
    for (const { condition, actionType: written } of message[`${when}Actions`]) {
      const assigns = written.case === 'updateAction' || written.case === 'insertAction';
      const whole = written.case === 'deleteAction' ? 'delete' : 'star';
      const action = assigns ? await assignmentsOf(plan, written.value.assignments) : whole;
      clauses.push({ when, action, condition: await plan.expressions().optional(condition) });
    }
  }
  const on = await plan.expressions().read(message.condition);
  const evolvesSchema = message.withSchemaEvolution ?? false;
  return applyChange(plan, {
    kind: 'merge',
    name: tableUnder(message.target),
    target,
    source,
    on,
    clauses,
    evolvesSchema,
  });
}

async function changeOne(plan: PlanReader, message: relations.UpdateTable | relations.DeleteFromTable): Promise<Frame> {
  const target = await plan.read(message.target);
  const head = {
    name: tableUnder(message.target),
    target,
    where: await plan.expressions().optional(message.condition),
  };
  if (!('assignments' in message)) return applyChange(plan, { kind: 'delete', ...head });
  return applyChange(plan, { kind: 'update', ...head, assignments: await assignmentsOf(plan, message.assignments) });
}

async function convert(
  plan: PlanReader,
  { identifier, partitionSchema: by }: relations.ConvertToDelta,
): Promise<Frame> {
  const name = tableNamed(identifier);
  const type = by.case === 'partitionSchemaString' ? typeInText(by.value) : by.value && typeOf(by.value);
  await resultOf(plan, { kind: 'convert', name, collectsStats: true, partitionFields: type && fieldsOf(type) });
  const converted = name.isPath ? pathNamed('delta', given(name.parts[1])).span.text : identifier;
  return resultFrame(plan, literalRelation(parseSchema('value STRING'), [[converted]]));
}

export async function deltaRelation(plan: PlanReader, extension: Any): Promise<Frame> {
  checkType(extension, relations.DeltaRelationSchema);
  const { case: kind, value } = decode(relations.DeltaRelationSchema, extension.value).relationType;
  switch (kind) {
    case 'scan':
      return readTable(plan.work, nameOf(value.table));
    case 'describeHistory':
    case 'describeDetail':
      return resultOf(plan, { kind, name: nameOf(value.table) });
    case 'convertToDelta':
      return convert(plan, value);
    case 'restoreTable': {
      const timeTravel = given(travelTo(value.versionOrTimestamp));
      return resultOf(plan, { kind: 'restore', name: nameOf(value.table), timeTravel, isForced: false });
    }
    case 'isDeltaTable': {
      const exists = await new Catalog(plan.work).exists(pathNamed('delta', value.path));
      return resultFrame(plan, literalRelation(parseSchema('value BOOLEAN'), [[exists]]));
    }
    case 'deleteFromTable':
    case 'updateTable':
      return changeOne(plan, value);
    case 'mergeIntoTable':
      return merge(plan, value);
    case 'optimizeTable': {
      const where = chainOf(
        'and',
        value.partitionFilters.map((text) => parseExpression(text)),
      );
      return resultOf(plan, { kind: 'optimize', name: nameOf(value.table), where, zOrderBy: value.zorderColumns });
    }
    default:
      throw lacking('Delta relation', kind);
  }
}

/** With what Delta keeps in a field's metadata. */
function columnOf(column: commands.CreateDeltaTable_Column): Field {
  const { name, nullable, comment, generatedAlwaysAs, identityInfo: identity } = column;
  const metadata = {
    ...(comment && { comment }),
    ...(generatedAlwaysAs && { 'delta.generationExpression': generatedAlwaysAs }),
    ...(identity && {
      'delta.identity.start': String(identity.start),
      'delta.identity.step': String(identity.step),
      'delta.identity.allowExplicitInsert': identity.allowExplicitInsert,
    }),
  };
  return { name, type: typeOf(column.dataType), nullable, ...(Object.keys(metadata).length > 0 && { metadata }) };
}

function creation(message: commands.CreateDeltaTable): Statement {
  const { mode, tableName, location, comment, properties } = message;
  const { CREATE, CREATE_IF_NOT_EXISTS, REPLACE } = commands.CreateDeltaTable_Mode;
  const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  if (!tableName && !location)
    throw new StudioError('ILLEGAL_ARGUMENT', { message: 'The table needs a tableName or a location.' });
  return {
    kind: 'createTable',
    ...(tableName ? { name: tableNamed(tableName), location } : { name: pathNamed('delta', given(location)) }),
    ifExists: mode === CREATE ? 'fail' : mode === CREATE_IF_NOT_EXISTS ? 'keep' : 'replace',
    mustExist: mode === REPLACE,
    columns: unlessEmpty(message.columns.map(columnOf)),
    partitionBy: unlessEmpty(message.partitioningColumns),
    clusterBy: unlessEmpty(message.clusteringColumns),
    comment,
    properties,
  };
}

function statementOf({ case: kind, value }: commands.DeltaCommand['commandType']): Statement {
  const setting = (table: DeltaTable | undefined, properties: Record<string, string>): Statement => ({
    kind: 'alterTable',
    name: nameOf(table),
    alteration: { kind: 'setProperties', properties },
  });
  switch (kind) {
    case 'createDeltaTable':
      return creation(value);
    case 'cloneTable': {
      const { target, isShallow, properties } = value;
      const name = target.includes('/') && !target.includes('`') ? pathNamed('delta', target) : tableNamed(target);
      const clone = { source: nameOf(value.table), isShallow, timeTravel: travelTo(value.versionOrTimestamp) };
      const ifExists = value.replace ? 'replace' : 'fail';
      return { kind: 'createTable', name, ifExists, mustExist: false, clone, properties };
    }
    case 'vacuumTable':
      return { kind: 'vacuum', name: nameOf(value.table), retainHours: value.retentionHours, dryRun: false };
    case 'upgradeTableProtocol':
      return setting(value.table, {
        'delta.minReaderVersion': String(value.readerVersion),
        'delta.minWriterVersion': String(value.writerVersion),
      });
    case 'addFeatureSupport':
      return setting(value.table, { [`delta.feature.${value.featureName}`]: 'supported' });
    case 'dropFeatureSupport': {
      const truncatesHistory = value.truncateHistory ?? false;
      return { kind: 'dropFeature', name: nameOf(value.table), feature: value.featureName, truncatesHistory };
    }
    default:
      throw lacking('Delta command', kind);
  }
}

export async function deltaCommand({ work }: PlanReader, extension: Any): Promise<void> {
  checkType(extension, commands.DeltaCommandSchema);
  const statement = statementOf(decode(commands.DeltaCommandSchema, extension.value).commandType);
  await work.run((context) => runCommand(statement, context));
}
