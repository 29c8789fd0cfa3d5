// Work that a query gives to any thread, and how it spreads inputs such as scans or zones over them.
import { setMaxListeners } from 'node:events';
import type { Progress, QueryRun } from './query-run.js';

/** Work that any thread can do. Its input and output are plain data. */
export interface ThreadTask<Input, Output> {
  name: string;
  work(run: QueryRun, input: Input): Promise<Output>;
}

/** Every thread imports the same modules, so each finds the same tasks here. */
const tasks = new Map<string, ThreadTask<never, unknown>>();

/** Call it at the top level of a module, with a name that no other task has. */
export function threadTask<Input, Output>(
  name: string,
  work: (run: QueryRun, input: Input) => Promise<Output>,
): ThreadTask<Input, Output> {
  if (tasks.has(name)) throw new Error(`Two tasks are called ${name}`);
  tasks.set(name, { name, work });
  return { name, work };
}

export function findTask(name: string): ThreadTask<unknown, unknown> {
  return tasks.get(name) as ThreadTask<unknown, unknown>;
}

/** A controller whose signal many reads and tasks may listen to at once. */
export function sharedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** Runs tasks for one query, and stops those that are left when it is closed. */
export class TaskGroup {
  private readonly run: QueryRun;
  private readonly ended: AbortController = sharedController();
  private readonly stop = (): void => this.ended.abort(this.run.signal?.reason);
  private running: number = 0;

  constructor(run: QueryRun) {
    run.signal?.throwIfAborted();
    this.run = run;
    run.signal?.addEventListener('abort', this.stop);
  }

  async start<Output>(work: (run: QueryRun) => Promise<Output>, onProgress?: Progress): Promise<Output> {
    const run = this.run.forTask(this.ended.signal, onProgress);
    this.running++;
    try {
      return await work(run);
    } finally {
      this.running--;
      run.memory.close();
    }
  }

  close(): void {
    this.run.signal?.removeEventListener('abort', this.stop);
    if (this.running > 0) this.stop();
  }
}

/**
 * Does a task for each input, spread over the threads, and yields the outputs in the order of the inputs. At most `ahead`
 * are under way or waiting to be taken; by default four for each thread. Inputs go to the threads in rotation, so that a query
 * that is asked again finds each thread's cache warm.
 */
export async function* sideBySide<Input, Output>(
  run: QueryRun,
  task: ThreadTask<Input, Output>,
  inputs: Iterable<Input> | AsyncIterable<Input>,
  ahead?: number,
): AsyncGenerator<Output> {
  const { peers } = run;
  const group = new TaskGroup(run);
  const started: Promise<Output>[] = [];
  let index = 0;
  try {
    for await (const input of inputs) {
      const threads = peers?.available() ?? [0];
      const thread = threads[index++ % threads.length];
      const output = group.start(async (own) => {
        if (peers && thread !== peers.own) return (await peers.call(thread, own, task.name, input)) as Output;
        // Waiting for a slice lets the inputs behind this one reach the other threads first.
        if (threads.length > 1 || own.due) await own.pause();
        return task.work(own, input);
      });
      // A failure is thrown when its output is due.
      output.catch(() => {});
      started.push(output);
      while (started.length >= Math.max(1, ahead ?? 4 * threads.length))
        yield await (started.shift() as Promise<Output>);
    }
    while (started.length > 0) yield await (started.shift() as Promise<Output>);
  } finally {
    group.close();
  }
}
