// The calls of SparkConnectService.
import { randomUUID } from 'node:crypto';
import { type EventEmitter, once } from 'node:events';
import { type DescMessage, type MessageInitShape, type MessageShape, create, toBinary } from '@bufbuild/protobuf';
import * as grpc from '@grpc/grpc-js';
import { StudioError, notSupportedYet, toStudioError } from '../core/error';
import { analyze } from './analyze';
import type { ClientSession } from './client-session';
import { configure } from './config';
import { decode, given, lacking } from './decoding';
import { Statuses } from './errors';
import { type Observed, type Response, type Send, execute } from './execute';
import * as pb from './messages';
import { Uploads } from './python/uploads';
import type { OfSession, Sessions } from './sessions';

/** In the URL of a function's Python, whose connection does not keep a session alive. */
export const WORKER_HEADER = 'x-millpond-worker';

type Call = EventEmitter & Pick<grpc.ServerUnaryCall<Buffer, Buffer>, 'metadata' | 'getPeer'>;

const { methods, typeName } = pb.SparkConnectService;
const asItIs = (bytes: Buffer): Buffer => bytes;

/** Messages are decoded by the handlers, so that a bad one gets an error of ours. */
export const SERVICE: grpc.ServiceDefinition = Object.fromEntries(
  methods.map(({ name, localName, methodKind }) => [
    localName,
    {
      path: `/${typeName}/${name}`,
      requestStream: methodKind === 'client_streaming',
      responseStream: methodKind === 'server_streaming',
      requestSerialize: asItIs,
      requestDeserialize: asItIs,
      responseSerialize: asItIs,
      responseDeserialize: asItIs,
    },
  ]),
);

function encode<Type extends DescMessage>(type: Type, message: MessageInitShape<Type>): Buffer {
  const bytes = toBinary(type, create(type, message));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function stopperOf(call: Call): AbortController {
  const stopper = new AbortController();
  call.on('cancelled', () => stopper.abort());
  return stopper;
}

export function handlersOf(sessions: Sessions): grpc.UntypedServiceImplementation {
  const statuses = new Statuses();
  const statusOf = (error: unknown): grpc.StatusObject => statuses.of(toStudioError(error).toData());
  const clientOf = (request: OfSession, call: Call): ClientSession =>
    sessions.of(request, call.metadata.get(WORKER_HEADER).length > 0 ? undefined : call.getPeer());
  const idsOf = ({ sessionId }: OfSession): { sessionId: string; serverSideSessionId?: string } => ({
    sessionId,
    serverSideSessionId: sessions.find(sessionId)?.serverId,
  });

  function unary<Input extends DescMessage, Output extends DescMessage>(
    { input, output }: { input: Input; output: Output },
    answer: (request: MessageShape<Input>, call: Call) => Promise<MessageInitShape<Output>> | MessageInitShape<Output>,
  ): grpc.handleUnaryCall<Buffer, Buffer> {
    const reply = async (call: grpc.ServerUnaryCall<Buffer, Buffer>): Promise<Buffer> => {
      const request = decode(input, call.request);
      return encode(output, { ...(await answer(request, call)), ...idsOf(request as unknown as OfSession) });
    };
    return (call, done) =>
      void reply(call).then(
        (bytes) => done(null, bytes),
        (error: unknown) => done(statusOf(error)),
      );
  }

  /** The client shows the status of these calls as it is, where INTERNAL would suggest a fault of the server. */
  function unserved(refusal: StudioError): grpc.handleUnaryCall<Buffer, Buffer> {
    return (_call, done) => done(statuses.of(refusal.toData(), grpc.status.UNIMPLEMENTED));
  }

  async function executePlan(call: grpc.ServerWritableStream<Buffer, Buffer>): Promise<void> {
    const request = decode(pb.ExecutePlanRequestSchema, call.request);
    const client = clientOf(request, call);
    const { operationId = randomUUID(), tags } = request;
    const stopper = stopperOf(call);
    const { signal } = stopper;
    const write = (response: Response): boolean =>
      call.write(
        encode(pb.ExecutePlanResponseSchema, {
          responseId: randomUUID(),
          ...response,
          ...idsOf(request),
          operationId,
        } as Response),
      );
    const send: Send = async (response) => {
      signal.throwIfAborted();
      if (!write(response)) await once(call, 'drain', { signal });
    };
    const observedMetrics: Observed[] = [];
    client.observed.set(signal, observedMetrics);
    await client
      .run({ id: operationId, tags, stopper }, (plan) => execute(plan, given(request.plan), send))
      .finally(() => sessions.answered(request.sessionId));
    write({ observedMetrics, responseType: { case: 'resultComplete', value: {} } });
    call.end();
  }

  async function addArtifacts(call: grpc.ServerReadableStream<Buffer, Buffer>): Promise<Buffer> {
    let uploads: Uploads | undefined;
    let ids = {};
    for await (const bytes of call) {
      const request = decode(pb.AddArtifactsRequestSchema, bytes as Buffer);
      uploads ??= new Uploads(clientOf(request, call).python);
      ids = idsOf(request);
      await uploads.take(request);
    }
    return encode(pb.AddArtifactsResponseSchema, { ...ids, artifacts: uploads?.stored });
  }

  const { method } = pb.SparkConnectService;
  return {
    executePlan: (call: grpc.ServerWritableStream<Buffer, Buffer>) =>
      void executePlan(call).catch((error: unknown) => call.emit('error', statusOf(error))),
    // Not OPERATION_NOT_FOUND, at which a client would send its plan again, and so might write its rows twice.
    reattachExecute(call: grpc.ServerWritableStream<Buffer, Buffer>) {
      const message = 'The connection broke during this request, which was then cancelled.';
      const fix = 'See whether it has taken effect before you run it again.';
      call.emit('error', statusOf(new StudioError('INVALID_HANDLE.OPERATION_ABANDONED', { message, fix })));
    },
    releaseExecute: unary(method.releaseExecute, ({ sessionId, operationId, release }) => {
      const client = sessions.find(sessionId);
      if (release.case === 'releaseUntil') client?.listener?.noteReceipt(release.value.responseId);
      else client?.interrupt(({ id }) => id === operationId);
      return { operationId };
    }),
    analyzePlan: unary(method.analyzePlan, async (request, call) => ({
      result: await clientOf(request, call).run({ stopper: stopperOf(call) }, (plan) => analyze(plan, request)),
    })),
    config: unary(method.config, async (request, call) => ({
      pairs: await clientOf(request, call).run({ stopper: stopperOf(call) }, (plan) => configure(plan, request)),
    })),
    interrupt: unary(method.interrupt, (request, call) => {
      const { case: by, value = '' } = request.interrupt;
      const interruptedIds = clientOf(request, call).interrupt(
        ({ id, tags }) => by === undefined || (by === 'operationId' ? id === value : tags.includes(value)),
      );
      return { interruptedIds };
    }),
    releaseSession: unary(method.releaseSession, async ({ sessionId }, call) => {
      if (call.metadata.get(WORKER_HEADER).length === 0) await sessions.release(sessionId);
      return {};
    }),
    fetchErrorDetails: unary(method.fetchErrorDetails, ({ errorId }) => {
      const error = statuses.kept.get(errorId);
      return error ? { rootErrorIdx: 0, errors: [error] } : {};
    }),
    addArtifacts: (call: grpc.ServerReadableStream<Buffer, Buffer>, done: grpc.sendUnaryData<Buffer>) =>
      void addArtifacts(call).then(
        (bytes) => done(null, bytes),
        (error: unknown) => done(statusOf(error)),
      ),
    artifactStatus: unserved(lacking('call', 'that caches local rows')),
    cloneSession: unserved(
      notSupportedYet('cloneSession', {
        fix: 'Make another session with SparkSession.builder.remote(URL).create(), and repeat the settings and views there.',
      }),
    ),
  };
}
