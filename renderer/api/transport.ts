// The two ways to the engine: the desktop shell's bridge, or HTTP and a WebSocket under `millpond serve`.
import {
  type DesktopBridge,
  type EventMessage,
  type Reply,
  StudioError,
  decodeMessage,
  encodeMessage,
} from '../../engine/api/contract';

export interface EngineListener {
  onEvent(event: EventMessage): void;
  /** Events may have been missed before a connection is made, so ask for the state afresh. */
  onConnected(): void;
  onDisconnected(): void;
}

export interface Transport {
  send(name: string, input: unknown, signal?: AbortSignal): Promise<Reply>;
  listen(listener: EngineListener): void;
}

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;

export function bridgeTransport(bridge: DesktopBridge): Transport {
  let nextId = 0;
  return {
    send(name, input, signal) {
      const id = nextId++;
      const cancel = (): void => bridge.cancel(id);
      signal?.addEventListener('abort', cancel);
      return bridge.call(id, name, input).finally(() => signal?.removeEventListener('abort', cancel));
    },
    listen(listener) {
      bridge.onEvent((event) => listener.onEvent(event));
      listener.onConnected();
    },
  };
}

/** The address of something under `/api/`, for the requests that cannot carry a header. */
export function apiAddress(path: string): string {
  return `${location.origin}/api/${path}?token=${encodeURIComponent(pageToken())}`;
}

function pageToken(): string {
  return new URLSearchParams(location.search).get('token') ?? '';
}

export function httpTransport(): Transport {
  const listen = (listener: EngineListener, retryMs = FIRST_RETRY_MS): void => {
    const socket = new WebSocket(apiAddress('events').replace(/^http/, 'ws'));
    let nextRetryMs = Math.min(retryMs * 2, LONGEST_RETRY_MS);
    socket.onopen = () => {
      nextRetryMs = FIRST_RETRY_MS;
      listener.onConnected();
    };
    socket.onmessage = ({ data }: MessageEvent<string>) => listener.onEvent(JSON.parse(data) as EventMessage);
    socket.onclose = () => {
      listener.onDisconnected();
      setTimeout(() => listen(listener, nextRetryMs), nextRetryMs);
    };
  };
  return {
    listen,
    async send(name, input, signal) {
      const { type, body } = encodeMessage(input);
      const headers = { Authorization: `Bearer ${encodeURIComponent(pageToken())}`, 'Content-Type': type };
      try {
        const response = await fetch(`/api/${name}`, { method: 'POST', headers, body, signal });
        const bytes = new Uint8Array(await response.arrayBuffer());
        return decodeMessage(response.headers.get('Content-Type'), bytes) as Reply;
      } catch (cause) {
        if (signal?.aborted) throw new StudioError('CANCELLED', { message: 'The work was cancelled.' });
        throw new StudioError('ENGINE_UNREACHABLE', { message: 'The engine does not answer.', cause });
      }
    },
  };
}
