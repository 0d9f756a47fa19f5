// How calls cross HTTP: as JSON, or, when they hold byte arrays, as a length, the JSON and then the raw bytes.

const JSON_TYPE = 'application/json';
export const FRAME_TYPE = 'application/octet-stream';

/** The largest request that the server reads. Larger files are copied into their zone's folder instead. */
export const MAX_REQUEST_BYTES = 2 ** 29;

const LENGTH_BYTES = 4;

export interface WireMessage {
  readonly type: string;
  readonly body: Uint8Array<ArrayBuffer>;
}

export function encodeMessage(value: unknown): WireMessage {
  const attachments: Uint8Array[] = [];
  let numBytes = 0;
  // A Buffer has already been through its `toJSON` when the replacer sees it, so look at the holder.
  const json = JSON.stringify(value ?? null, function (this: Record<string, unknown>, key, replaced: unknown) {
    const original = this[key];
    if (!(original instanceof Uint8Array)) return replaced;
    attachments.push(original);
    return { $bytes: [numBytes, (numBytes += original.length)] };
  });
  const text = new TextEncoder().encode(json);
  if (attachments.length === 0) return { type: JSON_TYPE, body: new Uint8Array(text) };

  const body = new Uint8Array(LENGTH_BYTES + text.length + numBytes);
  new DataView(body.buffer).setUint32(0, text.length);
  let offset = LENGTH_BYTES;
  for (const part of [text, ...attachments]) {
    body.set(part, offset);
    offset += part.length;
  }
  return { type: FRAME_TYPE, body };
}

export function decodeMessage(type: string | null | undefined, body: Uint8Array): unknown {
  const decoder = new TextDecoder();
  if (type !== FRAME_TYPE) return body.length === 0 ? null : JSON.parse(decoder.decode(body));
  const textEnd = LENGTH_BYTES + new DataView(body.buffer, body.byteOffset, body.length).getUint32(0);
  return JSON.parse(decoder.decode(body.subarray(LENGTH_BYTES, textEnd)), (_key, value: unknown) => {
    const range = (value as { $bytes?: unknown } | null)?.$bytes;
    if (!Array.isArray(range)) return value;
    // A copy, so that the bytes start their own buffer: Arrow needs them aligned.
    return new Uint8Array(body.subarray(textEnd + Number(range[0]), textEnd + Number(range[1])));
  });
}
