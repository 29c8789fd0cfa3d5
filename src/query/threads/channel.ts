import type { MessagePort, Transferable } from 'node:worker_threads';
import { type ErrorKind, IsoquadError, messageOf } from '../../errors/errors.js';
import { type Progress, TooLong } from '../evaluator/run/query-run.js';
import { sharedController } from '../evaluator/run/tasks.js';

export interface CallOptions {
  /** Rejects the call at once, and aborts the signal of the method that serves it. */
  signal?: AbortSignal;
  onProgress?: Progress;
  transfer?: Transferable[];
}

/** What a method has besides its input. It adds to `transfer` the buffers of its output that need no copy. */
export interface Served {
  readonly signal: AbortSignal;
  progress: Progress;
  transfer: Transferable[];
}

export type Methods = Record<string, (input: never, served: Served) => unknown>;
type OutputOf<Method extends Methods[string]> = Awaited<ReturnType<Method>>;

/** Structured cloning keeps neither an error's class nor its own members. */
type SentError =
  | { type: 'isoquad'; kind: ErrorKind; code: string; message: string; extra: Record<string, unknown> }
  | { type: 'too-long' }
  | { type: 'other'; error: Error };

type Message =
  | [type: 'call', id: number, method: string, input: unknown]
  | [type: 'done', id: number, output: unknown]
  | [type: 'failed', id: number, sent: SentError]
  | [type: 'progress', id: number, done: number, total: number]
  | [type: 'cancel', id: number];

interface Pending {
  resolve(output: never): void;
  reject(error: unknown): void;
  signal: AbortSignal | undefined;
  onAbort(): void;
  onProgress: Progress | undefined;
}

/** The id of a call that wants no reply. */
const NO_REPLY = 0;
const PROGRESS_MS = 50;

function sentErrorOf(error: unknown): SentError {
  if (error instanceof TooLong) return { type: 'too-long' };
  if (error instanceof IsoquadError) {
    const { kind, code, message, extra } = error;
    return { type: 'isoquad', kind, code, message, extra };
  }
  const plain = new Error(messageOf(error));
  if (error instanceof Error) plain.stack = error.stack;
  return { type: 'other', error: plain };
}

function errorOf(sent: SentError): Error {
  if (sent.type !== 'isoquad') return sent.type === 'other' ? sent.error : new TooLong();
  return new IsoquadError(sent.kind, sent.code, sent.message, { extra: sent.extra });
}

export function threadLost(): IsoquadError {
  const message =
    'A thread that was working on the query ended, because a query on it passed its time limit or ran out of memory. Try again.';
  return new IsoquadError('unavailable', 'thread-lost', message);
}

class ServedCall implements Served {
  readonly transfer: Transferable[] = [];
  readonly progress: Progress;
  private made: AbortController | undefined;

  constructor(progress: Progress) {
    this.progress = progress;
  }

  /** Most methods never ask for it. */
  get controller(): AbortController {
    this.made ??= sharedController();
    return this.made;
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }
}

/**
 * Calls between two threads, in both directions. A piscina task can be stopped only by ending its thread, and cannot call
 * back, so queries travel on ports of their own. A channel keeps the process alive only while it waits for a reply.
 */
export class ThreadChannel<Remote extends Methods> {
  private readonly port: MessagePort;
  private readonly methods: Methods;
  private readonly pending = new Map<number, Pending>();
  private readonly serving = new Map<number, ServedCall>();
  private lastId: number = NO_REPLY;
  private isClosed: boolean = false;

  constructor(port: MessagePort, methods: Methods) {
    this.port = port;
    this.methods = methods;
    port.on('message', (message: Message) => this.receive(message));
    port.on('close', () => this.close());
    port.unref();
  }

  call<Name extends keyof Remote & string>(
    method: Name,
    input: Parameters<Remote[Name]>[0],
    { signal, onProgress, transfer }: CallOptions = {},
  ): Promise<OutputOf<Remote[Name]>> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.isClosed) throw threadLost();
      const id = ++this.lastId;
      this.send(['call', id, method, input], transfer);
      const onAbort = (): void => {
        this.send(['cancel', id]);
        this.settle(id)?.reject(signal?.reason);
      };
      signal?.addEventListener('abort', onAbort);
      if (this.pending.size === 0) this.port.ref();
      this.pending.set(id, { resolve, reject, signal, onAbort, onProgress });
    });
  }

  /** A call that wants no reply. */
  tell<Name extends keyof Remote & string>(
    method: Name,
    input: Parameters<Remote[Name]>[0],
    transfer?: Transferable[],
  ): void {
    this.send(['call', NO_REPLY, method, input], transfer);
  }

  close(): void {
    this.isClosed = true;
    this.port.close();
    for (const id of this.pending.keys()) this.settle(id)?.reject(threadLost());
    for (const served of this.serving.values()) served.controller.abort();
  }

  private send(message: Message, transfer?: Transferable[]): void {
    this.port.postMessage(message, transfer);
  }

  private settle(id: number): Pending | undefined {
    const pending = this.pending.get(id);
    pending?.signal?.removeEventListener('abort', pending.onAbort);
    if (this.pending.delete(id) && this.pending.size === 0) this.port.unref();
    return pending;
  }

  private receive(message: Message): void {
    const id = message[1];
    if (message[0] === 'call') void this.serve(id, message[2], message[3]);
    else if (message[0] === 'done') this.settle(id)?.resolve(message[2] as never);
    else if (message[0] === 'failed') this.settle(id)?.reject(errorOf(message[2]));
    else if (message[0] === 'progress') this.pending.get(id)?.onProgress?.(message[2], message[3]);
    else this.serving.get(id)?.controller.abort();
  }

  private async serve(id: number, method: string, input: unknown): Promise<void> {
    let reported = -Infinity;
    const served = new ServedCall((done, total) => {
      if (done < total && performance.now() < reported + PROGRESS_MS) return;
      reported = performance.now();
      this.send(['progress', id, done, total]);
    });
    this.serving.set(id, served);
    try {
      const output = await this.methods[method](input as never, served);
      if (id !== NO_REPLY) this.send(['done', id, output], served.transfer);
    } catch (error) {
      this.send(['failed', id, sentErrorOf(error)]);
    } finally {
      this.serving.delete(id);
    }
  }
}
