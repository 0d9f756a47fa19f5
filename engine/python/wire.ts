// Python sends the tree as JSON without spans. What JSON cannot hold comes as an object with a `$`.
import type { BindScope } from '../binder/scope';
import { BIGINT, BINARY, BOOLEAN, DOUBLE, INT, STRING, VOID } from '../core/data-type';
import { parseType } from '../core/ddl-parse';
import { StudioError, assertNever } from '../core/error';
import { objectNameOf, overWindow, wholeFunctionName, writtenExpression } from '../dataframes/names';
import { parseSchemaString } from '../delta/schema/schema-json';
import type { FrameStore } from '../session/frame-store';
import { type LiteralNode, UNWRITTEN, numberValue, parseQuery } from '../sql';

/** As deep as analysis allows, with room for the lists between the nodes. */
const MAX_DEPTH = 1000;

type LiteralType = 'void' | 'boolean' | 'int' | 'bigint' | 'double' | 'decimal' | 'string' | 'binary' | 'interval';

type Tagged =
  | { $: 'frame' | 'planId' | 'frameQuery'; id: number }
  | { $: 'literal'; type: LiteralType; text: string }
  | { $: 'expression' | 'query' | 'type' | 'schema'; text: string }
  | { $: 'function'; name: string }
  | { $: 'over'; call: unknown; window: unknown }
  | { $: 'objectName'; parts: string[]; isPath: boolean; type?: string }
  /** Keys and values of the user's own, such as options. */
  | { $: 'record'; entries: unknown };

function literalValue(type: LiteralType, text: string): Pick<LiteralNode, 'type' | 'value'> {
  switch (type) {
    case 'void':
      return { type: VOID, value: null };
    case 'boolean':
      return { type: BOOLEAN, value: text === 'true' };
    case 'int':
    case 'double':
      return { type: type === 'int' ? INT : DOUBLE, value: Number(text) };
    case 'bigint':
      return { type: BIGINT, value: BigInt(text) };
    case 'decimal':
      return numberValue(`${text}BD`);
    case 'string':
    case 'binary':
      return { type: type === 'string' ? STRING : BINARY, value: text };
    case 'interval':
      return { type: { kind: 'dayTimeInterval', from: 'day', to: 'second' }, value: BigInt(text) };
    default:
      return assertNever(type);
  }
}

export class WireReader {
  /** Functions and tables get their whole names in `scope`, so that a later USE changes nothing. */
  constructor(
    private readonly frames: FrameStore,
    private readonly scope: () => BindScope,
  ) {}

  /** Our own Python has written it, so its shape is not checked. */
  async read<Tree>(value: unknown, depth = 0): Promise<Tree> {
    return (await this.decode(value, depth)) as Tree;
  }

  private async decode(value: unknown, depth: number): Promise<unknown> {
    if (typeof value !== 'object' || value === null) return value ?? undefined;
    if (depth > MAX_DEPTH) throw new StudioError('LIMIT_EXCEEDED', { message: 'This Column nests too deeply.' });
    if ('$' in value) return this.tagged(value as Tagged, depth);
    const members: [string, unknown][] = [];
    for (const [key, member] of Object.entries(value)) members.push([key, await this.decode(member, depth + 1)]);
    if (Array.isArray(value)) return members.map(([, member]) => member);
    return { ...Object.fromEntries(members), ...('kind' in value && { span: UNWRITTEN }) };
  }

  private async tagged(value: Tagged, depth: number): Promise<unknown> {
    switch (value.$) {
      case 'frame':
        return this.frames.get(value.id);
      case 'planId':
        return value.id;
      case 'frameQuery':
        return this.frames.queryOf(this.frames.get(value.id));
      case 'literal':
        return { kind: 'literal', ...literalValue(value.type, value.text), span: UNWRITTEN };
      case 'expression':
        return writtenExpression(value.text, this.scope);
      case 'query':
        return parseQuery(value.text);
      case 'type':
        return parseType(value.text);
      case 'schema':
        return parseSchemaString(value.text);
      case 'function': {
        const { $: _, name: written, ...rest } = value;
        const name = await wholeFunctionName(written, this.scope);
        return this.decode({ ...rest, kind: 'call', name, nameSpan: UNWRITTEN }, depth);
      }
      case 'over':
        return overWindow(await this.read(value.call, depth + 1), await this.read(value.window, depth + 1));
      case 'objectName':
        return { ...objectNameOf(value.parts, value.isPath), ...(value.type && { type: value.type }) };
      case 'record':
        return value.entries;
      default:
        return assertNever(value);
    }
  }
}
