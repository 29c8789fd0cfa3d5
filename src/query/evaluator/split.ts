// The two ways in which one query uses several threads: by place, and by inputs such as scans or zones.

import type { Scene } from '../../catalog/scenes/scene.js';
import type { Share } from './run/grid-part.js';
import type { Progress, QueryRun } from './run/query-run.js';
import { type Criteria, Selection } from './selection.js';
import type { ShapeSource } from './shape.js';
import { Shape } from './shape.js';

/** Work that any thread can do. Its input and output are plain data. */
export interface ThreadTask<Input, Output> {
  name: string;
  work(run: QueryRun, input: Input): Promise<Output>;
}

/** Work on a selection, which may show only one thread's share of its pages. */
export interface PlaceTask<Argument, Output> {
  work(selection: Selection, argument: Argument): Promise<Output>;
  onShare: ThreadTask<ShareInput<Argument>, Output>;
}

/** What a selection was made from, as plain data. */
export interface Recipe {
  criteria: Omit<Criteria, 'shapes'>;
  shapes: ShapeSource[];
  scenes: readonly Scene[];
}

interface ShareInput<Argument> {
  recipe: Recipe;
  share: Share;
  argument: Argument;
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

export function recipeOf({
  criteria: { shapes, ...criteria },
  scenes,
}: Pick<Selection, 'criteria' | 'scenes'>): Recipe {
  return { criteria, shapes: shapes.map((shape) => shape.source), scenes };
}

export function criteriaOf({ criteria, shapes }: Recipe): Criteria {
  return { ...criteria, shapes: shapes.map((source) => new Shape(source)) };
}

export function rebuild(run: QueryRun, recipe: Recipe): Selection {
  return new Selection(run, criteriaOf(recipe), recipe.scenes);
}

/** As `threadTask`, for `splitByPlace`. */
export function placeTask<Argument, Output>(
  name: string,
  work: (selection: Selection, argument: Argument) => Promise<Output>,
): PlaceTask<Argument, Output> {
  const onShare = threadTask(name, (run, { recipe, share, argument }: ShareInput<Argument>) => {
    const selection = rebuild(run, recipe);
    selection.share = share;
    return work(selection, argument);
  });
  return { work, onShare };
}

/** Runs tasks for one query, and stops those that are left when it is closed. */
class TaskGroup {
  private readonly run: QueryRun;
  private readonly ended = new AbortController();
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
 * Does a task on each thread's share of a selection, and returns a result for each thread that took part. So that an
 * answer does not depend on their number, results must join exactly in any order, or be kept page by page.
 */
export async function splitByPlace<Argument, Output>(
  selection: Selection,
  task: PlaceTask<Argument, Output>,
  argument: Argument,
): Promise<Output[]> {
  const { run, window } = selection;
  const { peers } = run;
  const isLarge = peers && window && Math.max(window.width, window.height) > peers.shareSide;
  const threads = isLarge ? peers.available() : [];
  if (!peers || threads.length < 2) {
    const before = run.memory.held;
    const output = await task.work(selection, argument);
    run.memory.give(run.memory.held - before);
    return [output];
  }

  const recipe = recipeOf(selection);
  const reached = threads.map(() => [0, 0]);
  const total = (column: number): number => reached.reduce((sum, pair) => sum + pair[column], 0);
  const group = new TaskGroup(run);
  const start = (thread: number, index: number): Promise<Output> => {
    const share = { index, count: threads.length, side: peers.shareSide };
    const work = async (part: QueryRun): Promise<Output> => {
      if (thread !== peers.own)
        return (await peers.call(thread, part, task.onShare.name, { recipe, share, argument })) as Output;
      // The other threads are sent their shares first.
      await undefined;
      const own = new Selection(part, selection.criteria, selection.scenes);
      own.share = share;
      return task.work(own, argument);
    };
    return group.start(work, (...pair) => {
      reached[index] = pair;
      run.progress(total(0), total(1));
    });
  };
  try {
    return await Promise.all(threads.map(start));
  } finally {
    group.close();
  }
}

/**
 * Does a task for each input, spread over the threads, and yields the outputs in the order of the inputs. At most `ahead`
 * are under way or waiting to be taken; by default four for each thread. Inputs are dealt out in turn, so that a query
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
      const output = group.start(async (part) => {
        if (peers && thread !== peers.own) return (await peers.call(thread, part, task.name, input)) as Output;
        // Waiting for a turn lets the inputs behind this one reach the other threads first.
        if (threads.length > 1 || part.due) await part.pause();
        return task.work(part, input);
      });
      // A failure is thrown when its turn comes.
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
