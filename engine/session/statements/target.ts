// The table that a statement changes, and the expressions over its rows.
import { USER_METADATA } from '../../catalog/settings';
import {
  type DataType,
  type Field,
  type Schema,
  findField,
  isNested,
  sameName,
  simpleString,
} from '../../core/data-type';
import { quoteName, quoteText, raiseSql } from '../../core/duck-sql';
import {
  type Assignments,
  type EditContext,
  type Operation,
  TARGET,
  byName,
  columnsOf,
  convertSql,
  identityOf,
  layoutOf,
  memberSql,
  metadataFor,
  placeColumns,
  storeCast,
  writableSnapshot,
} from '../../delta';
import { DeferredCalls } from '../../execution/deferred-calls';
import {
  type CompiledExpression,
  type ExpressionInput,
  type ExpressionNode,
  type NameNode,
  compileExpression,
  fail,
  located,
  expressionText,
} from '../../sql';
import type { Assignment, ObjectName } from '../../sql/statements';
import type { StatementContext } from '../context';
import { isDefaultKeyword, withDefault } from './default-keyword';
import { failUnknownColumn, pathOf, requireDelta, scopeOf, tableNameOf } from './names';
import { type GuardedInput, guardedInput } from './policies';
import { unpairedFields } from './struct-fields';

export type Value = Pick<CompiledExpression, 'sql' | 'type'>;

interface FieldValue {
  readonly path: readonly string[];
  readonly column: NameNode;
  readonly value: Value;
}

/** How the history shows a condition. */
export function predicateText(condition: ExpressionNode | undefined): string {
  return JSON.stringify(condition ? [expressionText(condition)] : []);
}

export class Target {
  private constructor(
    private readonly context: StatementContext,
    readonly edit: EditContext,
    private readonly qualifier: readonly string[],
    /** The statement has schema evolution. */
    readonly evolves = false,
    /** Set when the statement sees the table through a row filter or masks. */
    private readonly guard?: GuardedInput,
    /** Set when its expressions may call Python. */
    private readonly calls?: DeferredCalls,
  ) {}

  static async open(context: StatementContext, statement: string, name: ObjectName, alias?: string): Promise<Target> {
    const scope = scopeOf(context);
    const table = await requireDelta(name, scope, statement);
    const named = pathOf(name) === undefined ? await tableNameOf(name, scope) : undefined;
    const qualifier =
      alias !== undefined ? [alias] : named ? [name.parts.at(-3) ?? named.catalog, named.schema, named.name] : [];
    const edit = {
      table,
      base: await writableSnapshot(table),
      timeZone: context.session.timeZone,
      signal: context.signal,
    };
    return new Target(context, edit, qualifier);
  }

  /** For a statement that reads the rows that it changes. */
  static async openGuarded(
    context: StatementContext,
    statement: string,
    name: ObjectName,
    alias?: string,
  ): Promise<Target> {
    const { edit, qualifier, input } = await Target.open(context, statement, name, alias);
    const calls = new DeferredCalls(context.stages);
    return new Target(context, { ...edit, calls }, qualifier, false, await guardedInput(name, input, context), calls);
  }

  /** A condition that also leaves out the rows that the row filter hides. */
  visibleWhere(condition: string | undefined): string | undefined {
    const isVisible = this.guard?.isVisible;
    return isVisible === undefined ? condition : `${isVisible} AND (${condition ?? 'true'})`;
  }

  /** The same, which fail where they would store a masked value, or one made from it, over the real one. */
  keepingMasked(assignments: Assignments): Assignments {
    const own = columnsOf(TARGET, this.schema.length);
    return assignments.map((value, index) => {
      const [stored, shown = stored] = [own[index], this.guard?.input.columns[index]];
      if (value === undefined || shown === undefined || shown === stored) return value;
      const message = `The new value of "${this.schema[index]?.name}" comes from its mask, and would replace the real one.`;
      const isFromMask = value.includes(shown) ? 'true' : `(${value}) = ${shown}`;
      return `CASE WHEN ${shown} IS DISTINCT FROM ${stored} AND ${isFromMask} THEN ${raiseSql('MASK_WOULD_REPLACE_VALUE', quoteText(message))} ELSE ${value} END`;
    });
  }

  get schema(): Schema {
    return layoutOf(this.edit.metadata ?? this.edit.base.metadata).schema;
  }

  /** With what Delta notes on each column. */
  get storedSchema(): Schema {
    return layoutOf(this.edit.metadata ?? this.edit.base.metadata).storedSchema;
  }

  /** The table as it was, without the columns that the statement adds. */
  get input(): ExpressionInput {
    const schema = this.schema.slice(0, this.edit.base.schema.length);
    const columns = this.guard?.input.columns ?? columnsOf(TARGET, schema.length);
    return { alias: this.qualifier, schema, columns, rowId: this.calls && placeColumns(this.schema.length).join(', ') };
  }

  /** The same table with the columns and struct fields of `incoming` that it lacks. */
  evolved(incoming: Schema): Target {
    const growing = incoming.filter(({ name, type }) => {
      const own = findField(this.schema, name);
      return !own || (isNested(type) && type.kind === own.type.kind);
    });
    const metadata = metadataFor(this.edit.base, growing, { mergeSchema: true });
    return new Target(this.context, { ...this.edit, metadata }, this.qualifier, true, this.guard, this.calls);
  }

  description(parameters: Operation['parameters']): Pick<Operation, 'parameters' | 'userMetadata'> {
    return { parameters, userMetadata: this.context.session.settings.get(USER_METADATA) };
  }

  async compile(
    node: ExpressionNode,
    inputs: readonly ExpressionInput[] = [this.input],
    condition = false,
  ): Promise<CompiledExpression> {
    const compiled = await compileExpression(node, inputs, this.context.resolver, this.context.env, {
      condition,
      defer: this.calls?.defer,
    });
    // The statistics of files are of the values without their masks.
    return this.guard ? { ...compiled, predicates: [] } : compiled;
  }

  /** A value as a column stores it. Struct fields pair by name, and one that the value lacks is NULL. */
  stored({ sql, type }: Value, to: DataType): string {
    const { timeZone } = this.context.session;
    return convertSql(
      sql,
      type,
      to,
      byName((part, from, wanted) => storeCast(part, from, wanted, timeZone)),
    );
  }

  /** The same for UPDATE and MERGE, where a struct may lack a field only under schema evolution. */
  assigned(value: Value, { name, type }: Pick<Field, 'name' | 'type'>): string {
    const { missing, extra } = unpairedFields(value.type, type, name);
    const faults = [
      ...(missing.length > 0 && !this.evolves ? [`lacks ${missing.join(', ')}`] : []),
      ...(extra.length > 0 ? [`has ${extra.join(', ')}, which the table lacks`] : []),
    ];
    if (faults.length === 0) return this.stored(value, type);
    return fail('DELTA_UPDATE_SCHEMA_MISMATCH_EXPRESSION', `The value for "${name}" ${faults.join(', and ')}.`);
  }

  /** The column and fields that a name on the left of `=` stands for. */
  pathOf({ parts }: NameNode): readonly string[] {
    for (let length = Math.min(this.qualifier.length, parts.length - 1); length > 0; length--) {
      if (this.qualifier.slice(-length).every((part, index) => sameName(part, parts[index] ?? '')))
        return parts.slice(length);
    }
    return parts;
  }

  async assignments(
    list: readonly Assignment[],
    inputs?: readonly ExpressionInput[],
    isInsert = false,
  ): Promise<Assignments> {
    const values: FieldValue[] = [];
    const hasColumn = (inputs ?? [this.input]).some(({ schema }) => findField(schema, 'default'));
    for (const { column, value } of list) {
      const path = this.pathOf(column);
      const whole = path.length === 1 ? findField(this.storedSchema, path.join()) : undefined;
      // An identity column that is left out gets its next value.
      if (isInsert && !hasColumn && whole && identityOf(whole) && isDefaultKeyword(value)) continue;
      values.push({ path, column, value: await this.compile(hasColumn ? value : withDefault(value, whole), inputs) });
    }
    return this.assignFields(this.schema, columnsOf(TARGET, this.schema.length), values);
  }

  private async assignFields(
    fields: Schema,
    current: readonly string[],
    values: readonly FieldValue[],
  ): Promise<Assignments> {
    const unknown = values.find(({ path: [name = ''] }) => !findField(fields, name));
    if (unknown) failUnknownColumn(unknown.column, unknown.path[0] ?? '', fields);
    return Promise.all(
      fields.map((member, index) => {
        const own = values.filter(({ path: [name = ''] }) => sameName(name, member.name));
        return this.assignField(
          member,
          current[index] ?? '',
          own.map((value) => ({ ...value, path: value.path.slice(1) })),
        );
      }),
    );
  }

  private async assignField(
    { name, type }: Field,
    current: string,
    values: readonly FieldValue[],
  ): Promise<string | undefined> {
    const [first, second] = values;
    if (!first) return undefined;
    if (second && values.some(({ path }) => path.length === 0))
      fail('DELTA_CONFLICT_SET_COLUMN', `"${name}" is set twice.`, second.column.span);
    if (first.path.length === 0) return located(first.column.span, () => this.assigned(first.value, { name, type }));
    if (type.kind === 'variant') {
      const message = `"${name}" is a variant, which can only be set whole, as with parse_json or to_variant_object.`;
      fail('INVALID_EXTRACT_BASE_FIELD_TYPE', message, first.column.span);
    }
    if (type.kind !== 'struct') {
      return fail(
        'DELTA_UNSUPPORTED_FIELD_UPDATE_NON_STRUCT',
        `"${name}" is ${simpleString(type)}, which has no fields to set.`,
        first.column.span,
      );
    }
    const members = type.fields.map((member) => memberSql(current, member.name));
    const assigned = await this.assignFields(type.fields, members, values);
    return `struct_pack(${type.fields.map((member, index) => `${quoteName(member.name)} := ${assigned[index] ?? members[index]}`).join(', ')})`;
  }
}
