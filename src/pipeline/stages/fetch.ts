import { IsoquadError } from '../../errors/errors.js';
import type { Task } from '../queue/task.js';
import { type StageContext, startTiming } from './context.js';

export function objectGone(uri: string): IsoquadError {
  return new IsoquadError('not-found', 'object-gone', `${uri} was changed or removed while it was being read.`);
}

/** Gives a task a local copy of its object, unpacked if it is a container. */
export async function* fetchObject(context: StageContext, task: Task): AsyncGenerator<Task> {
  const { object, access } = task.job;
  const done = startTiming(context, 'fetch', task);
  const { sources, pool, signal } = context;
  task.copy = await sources.copy(object, access, { signal, unpack: (request) => pool.unpack(request) });
  if (!task.copy) throw objectGone(object.uri);
  done(object.size, 0);
  yield task;
}
