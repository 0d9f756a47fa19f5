// Spark Connect on loopback. A client can run code, so no call is read before its token has been checked.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, type Server as Listener, type Socket, createServer } from 'node:net';
import { Server, ServerCredentials, ServerInterceptingCall, type ServerInterceptor, status } from '@grpc/grpc-js';
import { isToken } from '../core/digest';
import { StudioError, systemCode } from '../core/error';
import type { Printer } from '../dataframes/printer';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { Session } from '../session/session';
import { SERVICE, WORKER_HEADER, handlersOf } from './service';
import { Sessions } from './sessions';

/** As on Spark. */
const MAX_MESSAGE_BYTES = 128 << 20;
/** What the canvas says that a client's streams come from. */
const CLIENT = { name: 'Spark Connect', isClient: true };

export interface ConnectOptions {
  readonly port?: number;
  /** The Python that runs functions, for a client that names none. */
  readonly python?: string;
  readonly printer: Printer;
  /** Called when a session has started or ended. */
  onChange?(): void;
}

export interface ConnectServer {
  /** For `SparkSession.builder.remote`. It holds the token. */
  readonly url: string;
  readonly sessions: Sessions;
  close(): Promise<void>;
}

function requiring(token: string): ServerInterceptor {
  const details = 'The token is missing or wrong. Use the whole URL that Millpond gave, which changes at each start.';
  return (_method, call) =>
    new ServerInterceptingCall(call, {
      start: (begin) =>
        begin({
          onReceiveMetadata(metadata, goOn) {
            if (isToken(String(metadata.get('authorization')[0]), `Bearer ${token}`)) goOn(metadata);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details });
          },
        }),
    });
}

/** A client sends a token without TLS only to `localhost`. That may mean either address, so nobody else may have one. */
async function listenOnLoopback(port: number, accept: (socket: Socket) => void): Promise<Listener[]> {
  const listeners: Listener[] = [];
  for (const host of ['127.0.0.1', '::1']) {
    const chosen = (listeners[0]?.address() as AddressInfo | undefined)?.port ?? port;
    const listener = createServer({ noDelay: true }, accept).listen(chosen, host);
    try {
      await once(listener, 'listening');
      listeners.push(listener);
    } catch (error) {
      const isTaken = systemCode(error) === 'EADDRINUSE';
      if (!isTaken && listeners.length > 0) continue;
      listeners[0]?.close();
      if (isTaken && port === 0) return listenOnLoopback(port, accept);
      throw isTaken ? new StudioError('PORT_IN_USE', { message: `The port ${port} is in use.` }) : error;
    }
  }
  return listeners;
}

export async function serveConnect(workspace: PipelineRuntime, options: ConnectOptions): Promise<ConnectServer> {
  const { port = 0, python, printer, onChange = () => undefined } = options;
  const token = randomBytes(24).toString('hex');
  const server = new Server({ 'grpc.max_receive_message_length': MAX_MESSAGE_BYTES, interceptors: [requiring(token)] });
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  const sockets = new Set<Socket>();
  const sessions = new Sessions(
    workspace.clock,
    () => ({ session: new Session(workspace), owner: CLIENT, printer, python }),
    (sessionId) => `${url};session_id=${sessionId};${WORKER_HEADER}=1`,
    onChange,
  );
  server.addService(SERVICE, handlersOf(sessions));
  const listeners = await listenOnLoopback(port, (socket) => {
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    sockets.add(socket);
    socket.on('close', () => {
      sockets.delete(socket);
      sessions.disconnected(peer);
    });
    injector.injectConnection(socket);
  });
  const url: string = `sc://localhost:${(listeners[0]?.address() as AddressInfo).port}/;token=${token}`;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closing ??= (async () => {
      workspace.closers.delete(close);
      for (const listener of listeners) listener.close();
      await sessions.endAll();
      server.forceShutdown();
      for (const socket of sockets) socket.destroy();
      await sessions.endAll();
    })());
  workspace.closers.add(close);
  workspace.paths.takesUnknownAsDbfs = true;
  return { url, sessions, close };
}
