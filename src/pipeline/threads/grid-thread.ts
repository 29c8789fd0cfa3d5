import { IsoquadError } from '../../errors/errors.js';
import { type GridTask, runGridTask } from '../../gridding/tasks.js';
import { type ThreadError, threadErrorOf } from './thread-error.js';

export { build, describe, unpack } from './tile-thread.js';

export function grid(task: GridTask): object | ThreadError {
  try {
    return runGridTask(task);
  } catch (error) {
    if (!(error instanceof IsoquadError)) throw error;
    return threadErrorOf(error, task.name) as ThreadError;
  }
}
