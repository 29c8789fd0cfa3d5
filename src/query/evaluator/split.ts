// One plan on several threads, each of which takes a part of the grid.
import { type Plan, scanBytes } from '../plan/plan.js';
import { SCANS } from '../plan/scenes/lookup.js';
import type { GridPart } from './run/grid-part.js';
import type { QueryRun } from './run/query-run.js';
import { TaskGroup, type ThreadTask, threadTask } from './run/tasks.js';
import { Selection } from './selection.js';

/** Work on a selection, which may show only one thread's part of its pages. */
export interface PlaceTask<Argument, Output> {
  work(selection: Selection, argument: Argument): Promise<Output>;
  onPart: ThreadTask<PartInput<Argument>, Output>;
}

interface PartInput<Argument> {
  plan: Plan;
  part: GridPart;
  argument: Argument;
}

/** As `threadTask`, for `splitByPlace`. */
export function placeTask<Argument, Output>(
  name: string,
  work: (selection: Selection, argument: Argument) => Promise<Output>,
): PlaceTask<Argument, Output> {
  const onPart = threadTask(name, (run, { plan, part, argument }: PartInput<Argument>) => {
    const bytes = scanBytes(plan.rasters);
    if (bytes > 0) run.memory.take(bytes, SCANS);
    return work(new Selection(run, plan, part), argument);
  });
  return { work, onPart };
}

/**
 * Does a task on each thread's part of a selection, and returns a result for each thread that took part. So that an
 * answer does not depend on their number, results must join exactly in any order, or be kept page by page.
 */
export async function splitByPlace<Argument, Output>(
  selection: Selection,
  task: PlaceTask<Argument, Output>,
  argument: Argument,
): Promise<Output[]> {
  const { run, plan, window } = selection;
  const { peers } = run;
  const isLarge = peers && window && Math.max(window.width, window.height) > peers.partSide && !selection.isHopeless;
  const threads = isLarge ? peers.available() : [];
  if (!peers || threads.length < 2) {
    const before = run.memory.held;
    const output = await task.work(selection, argument);
    run.memory.give(run.memory.held - before);
    return [output];
  }

  const reached = threads.map(() => [0, 0]);
  const total = (column: number): number => reached.reduce((sum, pair) => sum + pair[column], 0);
  const group = new TaskGroup(run);
  const start = (thread: number, index: number): Promise<Output> => {
    const part = { index, count: threads.length, side: peers.partSide };
    const work = async (own: QueryRun): Promise<Output> => {
      if (thread !== peers.own)
        return (await peers.call(thread, own, task.onPart.name, { plan, part, argument })) as Output;
      // The other threads are sent their parts first.
      await undefined;
      return task.work(new Selection(own, plan, part), argument);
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
