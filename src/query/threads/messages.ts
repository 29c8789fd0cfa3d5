// What threads ask of each other.
import type { MessagePort, Transferable } from 'node:worker_threads';
import type { Explain } from '../../api/answers.js';
import type { Limits } from '../../config/limits.js';
import type { ByteRange } from '../../storage/store.js';
import type { AnswerBody } from '../answers/output/answer.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Served, ThreadChannel } from './channel.js';
import type { QueryCall, QueryState } from './start-query.js';

/** What a thread is told when it starts. */
export interface ThreadSetup {
  own: number;
  port: MessagePort;
  limits: Limits;
  cacheBytes: number;
  /** The shared counters of the memory budget and of the threads' states. */
  held: BigInt64Array;
  states: Float64Array;
  partSide: number;
  /** The store, if it is a folder that the thread can read for itself. */
  storeFolder: string | undefined;
  warm: boolean;
}

export type MainMethods = {
  catalog(call: { method: string; values: unknown[] }): Promise<unknown>;
  /** The ranges' bytes, one after another. */
  read(call: { key: string; ranges: ByteRange[] }, served: Served): Promise<Uint8Array>;
};

export type TaskMethods = {
  task(call: { name: string; input: unknown }, served: Served): Promise<TaskReply>;
};

export type ThreadMethods = TaskMethods & {
  start(call: { id: number; query: QueryCall }, served: Served): Promise<{ answer: AnswerBody; state: QueryState }>;
  pull(id: number, served: Served): Promise<{ chunk: Uint8Array | undefined; state: QueryState }>;
  stop(id: number): void;
  meet(peer: { thread: number; port: MessagePort }): void;
  ping(input: undefined): void;
};

export interface TaskReply {
  output: unknown;
  explain: Explain;
  ms: number;
}

export async function callTask(
  channel: Pick<ThreadChannel<TaskMethods>, 'call'>,
  run: QueryRun,
  name: string,
  input: unknown,
): Promise<unknown> {
  const options = { signal: run.signal, onProgress: (done: number, total: number) => run.progress(done, total) };
  const { output, explain, ms } = await channel.call('task', { name, input }, options);
  run.addHelp(explain, ms);
  return output;
}

/**
 * Lists the buffers of the typed arrays near the top of a task's output, so that they are moved and not copied. A view of
 * part of a buffer is replaced by a copy, since cloning it would clone all of that buffer.
 */
export function movable(value: unknown, transfer: Transferable[], depth: number = 3): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) {
    if (!(value.buffer instanceof ArrayBuffer) || value instanceof DataView) return value;
    // A Buffer's own `slice` does not copy.
    const { slice } = Uint8Array.prototype;
    const whole = value.byteLength === value.buffer.byteLength ? value : slice.call(value);
    if (!transfer.includes(whole.buffer as ArrayBuffer)) transfer.push(whole.buffer as ArrayBuffer);
    return whole;
  }
  if (depth === 0 || (Array.isArray(value) && typeof value[0] === 'number')) return value;
  const members = value as Record<string, unknown>;
  for (const name of Object.keys(members)) {
    const moved = movable(members[name], transfer, depth - 1);
    if (typeof moved === 'object' && moved !== members[name]) members[name] = moved;
  }
  return value;
}
