// Reading what a client has sent, which may be anything.
import { type DescMessage, type MessageShape, fromBinary, isMessage } from '@bufbuild/protobuf';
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

/** The type of the first message that has a field which our protocol lacks. */
function typeWithUnknownPart(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return undefined;
  if (isMessage(value) && value.$unknown) return value.$typeName.replace(/^\w+\.connect\./, '');
  for (const part of Object.values(value)) {
    const found = typeWithUnknownPart(part);
    if (found) return found;
  }
  return undefined;
}

/** A newer client may ask for more than our protocol has, which protobuf would pass over. */
export function decode<Type extends DescMessage>(type: Type, bytes: Uint8Array): MessageShape<Type> {
  const message = parsed(type, bytes);
  const holder = typeWithUnknownPart(message);
  if (holder) throw lacking(`part of ${holder}`, undefined);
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
