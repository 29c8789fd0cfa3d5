import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { IsoquadError, messageOf } from '../errors/errors.js';

export const RECONNECT_MS = 500;
const PROBE_MS = 1000;
const ANSWER_MS = 10_000;

/** The remedy for each fault that has one of its own. */
const REMEDIES: [RegExp, string][] = [
  [
    /CROSSSLOT|MOVED|CLUSTERDOWN|cluster mode/,
    'It runs in cluster mode, which isoquad does not support. Give --queue a Redis with cluster mode off.',
  ],
  [/READONLY/, 'It is a read-only replica. Give --queue an address that always leads to the primary.'],
  [/unknown command/, 'If it is a Sentinel, which isoquad does not support, give --queue the address of the primary.'],
  [/ALTNAME/, 'Its certificate is for another name. Use that name in --queue.'],
  [/CERT|UNABLE_TO_VERIFY/, "Its certificate is not trusted. Set NODE_EXTRA_CA_CERTS to the file of its authority's."],
];

/** Only the text: the client's errors carry the command that failed, which may be the one with the password. */
export function explain(error: unknown): string {
  const fault = (error as NodeJS.ErrnoException).code ?? messageOf(error).split(/, with args| script:/)[0];
  const remedy = REMEDIES.find(([pattern]) => pattern.test(fault))?.[1] ?? 'Check the server and --queue.';
  return `The Redis queue cannot be used (${fault}). ${remedy}`;
}

/** Keeps the further connections that BullMQ makes for its blocking commands. */
class Connection extends Redis {
  readonly duplicates = new Set<Redis>();

  override duplicate<Override extends Partial<RedisOptions> | undefined = undefined>(override?: Override): never {
    const duplicate = super.duplicate(override) as Redis;
    this.duplicates.add(duplicate);
    return duplicate as never;
  }
}

/**
 * This process's connections to Redis. After a failover the old server keeps them open, but takes no writes. So a write
 * is tried every second, and when it fails all of them are made again, to wherever the address now leads.
 */
export class RedisLink {
  readonly redis: Connection;
  private readonly prefix: string;
  private readonly warn: (message: string) => void;
  private fault: string | undefined;
  private timer: NodeJS.Timeout | undefined;
  private probing: Promise<unknown> | undefined;
  private isLeaving = false;

  constructor(url: string, prefix: string, warn: (message: string) => void) {
    this.prefix = prefix;
    this.warn = warn;
    const { protocol, hostname } = new URL(url);
    // Hosted services choose the certificate and the server by this name, which the client does not send by itself.
    const isNamed = protocol === 'rediss:' && !isIP(hostname.replace(/^\[|\]$/g, ''));
    this.redis = new Connection(url, {
      lazyConnect: true,
      // Commands wait for the server to come back, unless this process is leaving.
      maxRetriesPerRequest: null,
      retryStrategy: () => (this.isLeaving ? null : RECONNECT_MS),
      ...(isNamed && { tls: { servername: hostname } }),
    });
  }

  /** The server must answer now, and be of a kind that can hold the queues. */
  async open(): Promise<void> {
    const { redis } = this;
    try {
      await inTime(
        new Promise((resolve, reject) => redis.on('error', reject).once('ready', resolve).connect().catch(reject)),
      );
      if (/^cluster_enabled:1/m.test(await inTime(redis.info('cluster').catch(() => ''))))
        throw new Error('cluster mode');
      await this.probe();
    } catch (error) {
      this.close();
      throw new IsoquadError('unavailable', 'queue-unavailable', explain(error));
    }
    this.probeLater();
  }

  /** Throws the reason if the queue takes no writes. */
  check(): void {
    const fault = this.fault ?? (this.redis.status === 'ready' ? undefined : explain(new Error('not connected')));
    if (fault) throw new IsoquadError('unavailable', 'queue-unavailable', fault);
  }

  stopRetrying(): void {
    this.isLeaving = true;
    clearTimeout(this.timer);
  }

  close(): void {
    this.stopRetrying();
    this.redis.disconnect();
  }

  /** BullMQ's scripts use several keys at once, which a proxy before several servers refuses. */
  private probe(): Promise<unknown> {
    const [a, b] = [`${this.prefix}:probe`, `${this.prefix}:other-probe`];
    // During an outage the last one still waits, and is not joined by more.
    this.probing ??= Promise.all([this.redis.set(a, '', 'PX', PROBE_MS), this.redis.exists(a, b)]).finally(() => {
      this.probing = undefined;
    });
    return inTime(this.probing);
  }

  private probeLater(): void {
    if (!this.isLeaving) this.timer = setTimeout(() => this.review(), PROBE_MS).unref();
  }

  private async review(): Promise<void> {
    try {
      await this.probe();
      this.fault = undefined;
    } catch (error) {
      this.fault = explain(error);
      this.warn(this.fault);
      for (const connection of [this.redis, ...this.redis.duplicates]) {
        if (connection.status === 'ready' && !this.isLeaving) connection.disconnect(true);
      }
    }
    this.probeLater();
  }
}

function inTime<T>(answer: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(reject, ANSWER_MS, new Error('no answer')).unref();
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
