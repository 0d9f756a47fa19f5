// Reading what a client has sent, which may be anything.
import { type DescMessage, type MessageShape, fromBinary } from '@bufbuild/protobuf';
import { StudioError, notSupportedYet } from '../core/error';

/** A step of a DataFrame takes two of these levels. */
const MAX_DEPTH = 2000;

function invalidPlan(message: string): StudioError {
  return new StudioError('CONNECT_INVALID_PLAN', { message });
}

function parsed<Type extends DescMessage>(type: Type, bytes: Uint8Array): MessageShape<Type> {
  try {
    return fromBinary(type, bytes, { recursionLimit: MAX_DEPTH });
  } catch (error) {
    if (!/recursion depth|call stack/.test(String(error))) throw invalidPlan(`This is no ${type.name}.`);
    throw new StudioError('LIMIT_EXCEEDED', {
      message: `A plan nests at most ${MAX_DEPTH} deep, which is about ${MAX_DEPTH / 2} steps.`,
      fix: 'Make several columns in one step, or cut the chain with localCheckpoint().',
    });
  }
}

function hasUnknownPart(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  if ('$unknown' in value) return true;
  for (const part of Object.values(value)) if (hasUnknownPart(part)) return true;
  return false;
}

/** A newer client may ask for more than our protocol has, which protobuf would pass over. */
export function decode<Type extends DescMessage>(type: Type, bytes: Uint8Array): MessageShape<Type> {
  const message = parsed(type, bytes);
  if (hasUnknownPart(message)) throw lacking('feature', undefined);
  return message;
}

/** In the protocol, any part of a message can be left out. */
export function given<Value>(value: Value | undefined): Value {
  if (value === undefined) throw invalidPlan('A part that the plan needs is missing.');
  return value;
}

/** For the member of a `oneof` that we lack. It has no name if it is newer than our protocol. */
export function lacking(what: string, name: string | undefined): StudioError {
  return notSupportedYet(name ? `The ${what} ${name}` : `A ${what} that Spark 4.1 does not have`, {
    fix: 'docs/connect.md lists what is supported.',
  });
}
