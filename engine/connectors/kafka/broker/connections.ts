// Connections to a cluster's brokers: only to approved addresses, and made again after a failure.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import Broker from 'kafkajs/src/broker';
import { createLogger } from 'kafkajs/src/loggers';
import ConnectionPool from 'kafkajs/src/network/connectionPool';
import socketFactory from 'kafkajs/src/network/socketFactory';
import { StudioError } from '../../../core/error';
import { present } from '../../../core/invariants';
import { Mutex } from '../../../core/mutex';
import { BROKER_SCHEME, isSameAddress } from '../addresses';
import type { ClusterUse } from '../topics';
import { type Credentials, type Security, securityOf } from './security';

const CONNECT_TIMEOUT_MS = 10_000;
/** Kafka's own defaults. */
const REQUEST_TIMEOUT_MS = 30_000;
const PATIENCE_MS = 60_000;
/** A broker that has never answered is more likely a wrong address than a restart. */
const FIRST_PATIENCE_MS = 3000;
const RETRY_MS = 250;
const WARN_AFTER_MS = 2000;
/** The client keeps only the text of a TLS error. The same words within a host's name mean nothing. */
const TLS_FAULT = /(?<![\w.-])(certificate|alert)(?![\w.-])/i;
/** The name of our own failures, whose texts may name any topic. */
const PASSING = 'Passing';

/** The client's log could quote what it sends. */
const logger = createLogger({ level: 0, logCreator: () => () => undefined });

export interface BrokerSettings extends ClusterUse, Credentials {
  /** The approved ones of the options' servers. */
  readonly servers: readonly string[];
  readonly approved: readonly string[];
}

interface ClientError extends Error {
  readonly retriable?: boolean;
  /** Kafka's name for an error that a broker has sent. */
  readonly type?: string;
}

/** A failure that passes, such as a partition between two leaders. */
export function passing(message: string): ClientError {
  return Object.assign(new Error(message), { name: PASSING, retriable: true });
}

export function isOfType(error: unknown, type: string): boolean {
  return error instanceof Error && (error as ClientError).type === type;
}

export class Connections {
  readonly requestTimeoutMs: number;
  private readonly brokers = new Map<string, Broker>();
  private readonly sockets = new Set<Socket>();
  private readonly turns = new Mutex();
  private readonly closing = new AbortController();
  private security?: Security;
  private hasAnswered = false;
  private numFailures = 0;
  private readonly abort = (): void => this.close();

  constructor(private readonly settings: BrokerSettings) {
    this.requestTimeoutMs = settings.options.integer('kafka.request.timeout.ms', 1) ?? REQUEST_TIMEOUT_MS;
    settings.signal?.addEventListener('abort', this.abort);
  }

  /** A broker to ask about the cluster. Each failure moves on to the next server. */
  any(): Promise<Broker> {
    const { servers } = this.settings;
    return this.to(present(servers[this.numFailures % servers.length]));
  }

  async to(address: string): Promise<Broker> {
    const known = this.brokers.get(address);
    if (known) return known;
    this.checkApproved([address]);
    this.security ??= await securityOf(this.settings);
    const colon = address.lastIndexOf(':');
    const connectionPool = new ConnectionPool({
      host: address.slice(0, colon).replace(/^\[|\]$/g, ''),
      port: Number(address.slice(colon + 1)),
      ...this.security,
      logger,
      socketFactory: (target) => {
        this.closing.signal.throwIfAborted();
        const socket = socketFactory()(target).setNoDelay(true);
        this.sockets.add(socket);
        return socket;
      },
      clientId: this.settings.options.get('kafka.client.id') ?? 'millpond',
      connectionTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: this.requestTimeoutMs,
    });
    for (const { requestQueue } of connectionPool.pool) {
      // Left alone, the client looks at its empty queue a thousand times a second.
      const schedule = requestQueue.scheduleCheckPendingRequests.bind(requestQueue);
      requestQueue.scheduleCheckPendingRequests = () => void (requestQueue.pending.length > 0 && schedule());
    }
    const broker = new Broker({ connectionPool, logger });
    await broker.connect();
    this.hasAnswered = true;
    this.brokers.set(address, broker);
    return broker;
  }

  /** A cluster names its own brokers, and the user may not have meant those. */
  checkApproved(addresses: readonly string[]): void {
    const { approved, servers } = this.settings;
    const others = addresses.filter((address) => !approved.some((one) => isSameAddress(address, one)));
    if (others.length === 0) return;
    const urls = [...new Set(others)].map((address) => `${BROKER_SCHEME}${address}`);
    throw new StudioError('KAFKA_BROKER_NOT_ALLOWED', {
      message: `${servers[0]} says that the topic's partitions are on other brokers, which are not approved: ${urls.join(', ')}.`,
      choices: urls,
    });
  }

  /** Runs `work` alone, and again on new connections for as long as its failure may pass. */
  ask<Result>(work: () => Promise<Result>): Promise<Result> {
    const { options, signal, servers, warn } = this.settings;
    return this.turns.run(async () => {
      const startMs = performance.now();
      for (let hasWarned = false; ;) {
        signal?.throwIfAborted();
        this.closing.signal.throwIfAborted();
        try {
          return await work();
        } catch (thrown) {
          this.closing.signal.throwIfAborted();
          if (thrown instanceof StudioError || !(thrown instanceof Error)) throw thrown;
          this.disconnect();
          this.numFailures++;
          const waitedMs = performance.now() - startMs;
          const patienceMs =
            options.integer('kafka.default.api.timeout.ms', 0) ?? (this.hasAnswered ? PATIENCE_MS : FIRST_PATIENCE_MS);
          const error = this.explained(thrown);
          if (error.code !== 'KAFKA_BROKER_UNREACHABLE' || waitedMs >= patienceMs) throw error;
          if (!hasWarned && this.hasAnswered && waitedMs >= WARN_AFTER_MS) {
            const fix = `Nothing is lost. It is tried for ${Math.round(patienceMs / 1000)} seconds.`;
            warn?.({ code: error.code, message: `${servers[0]} has stopped answering.`, fix });
            hasWarned = true;
          }
          await sleep(RETRY_MS, undefined, { signal: this.closing.signal });
        }
      }
    });
  }

  close(): void {
    this.settings.signal?.removeEventListener('abort', this.abort);
    this.closing.abort();
    this.disconnect();
  }

  /** The error makes the client give up what it has asked, and its timers. */
  private disconnect(): void {
    for (const socket of this.sockets) socket.destroy(new Error('The connection was closed.'));
    this.sockets.clear();
    this.brokers.clear();
  }

  private explained({ name, message, retriable, type = '' }: ClientError): StudioError {
    const [address] = this.settings.servers;
    const isRefused =
      /SASL/.test(name + type) || /AUTHORIZATION/.test(type) || (name !== PASSING && TLS_FAULT.test(message));
    if (isRefused)
      return new StudioError('KAFKA_ACCESS_DENIED', {
        message: `The connection to ${address} was refused. ${message}`,
      });
    return retriable
      ? new StudioError('KAFKA_BROKER_UNREACHABLE', { message: `${address} does not answer as a broker. ${message}` })
      : new StudioError('KAFKA_REQUEST_FAILED', { message: `A request to ${address} failed. ${message}` });
  }
}
