// A thread of the query pool. It evaluates whole queries, and parts of those that other threads split.
import type { Transferable } from 'node:worker_threads';
import type { AnswerBody } from '../answers/output/answer.js';
import { TileCache } from '../evaluator/cache/tile-cache.js';
import { type Peers, QueryRun, type Resources } from '../evaluator/run/query-run.js';
import '../answers/routes.js';
import { MemoryBudget } from '../evaluator/run/memory.js';
import { findTask, sharedController } from '../evaluator/run/tasks.js';
import { linkedScenes, linkedStore } from './archive-link.js';
import { ThreadChannel, threadLost } from './channel.js';
import {
  callTask,
  type MainMethods,
  movable,
  type TaskMethods,
  type ThreadMethods,
  type ThreadSetup,
} from './messages.js';
import { type StartedQuery, startQuery } from './start-query.js';
import { ThreadStates } from './thread-states.js';
import { warmUp } from './warm-up.js';

/** A chunk may be part of a larger buffer, or be kept by whoever made it, so it is a copy that moves. */
function movedCopy(chunk: Uint8Array, transfer: Transferable[]): Uint8Array {
  const copy = new Uint8Array(chunk);
  transfer.push(copy.buffer);
  return copy;
}

function withMovedBody(answer: AnswerBody, transfer: Transferable[]): AnswerBody {
  if ('json' in answer) return answer;
  return { ...answer, body: (answer.body as Uint8Array[]).map((chunk) => movedCopy(chunk, transfer)) };
}

/** The pool's one piscina task. The thread then answers on the port for as long as it lives. */
export async function connect(setup: ThreadSetup): Promise<void> {
  const { own, limits, partSide } = setup;
  const states = new ThreadStates(setup.states);
  const others = new Map<number, ThreadChannel<TaskMethods>>();
  const queries = new Map<number, { controller: AbortController; started?: StartedQuery }>();

  const peers: Peers = {
    own,
    partSide,
    available: () => states.available(own).filter((thread) => thread === own || others.has(thread)),
    call(thread, run, name, input) {
      const channel = others.get(thread);
      return channel ? callTask(channel, run, name, input) : Promise.reject(threadLost());
    },
  };

  const task: TaskMethods['task'] = async ({ name, input }, { signal, progress, transfer }) => {
    const began = performance.now();
    const run = new QueryRun(resources, { signal, onProgress: progress, isHelping: true });
    try {
      await run.pauseIfCrowded();
      const output = movable(await findTask(name).work(run, input), transfer);
      return { output, explain: run.explain, ms: performance.now() - began };
    } finally {
      run.memory.close();
      report();
    }
  };

  const methods: ThreadMethods = {
    task,
    async start({ id, query }, { progress, transfer }) {
      const controller = sharedController();
      queries.set(id, { controller });
      try {
        const options = { signal: controller.signal, onProgress: progress, peers: query.maxSlices ? undefined : peers };
        const started = await startQuery(resources, query, options);
        if (started.state.isDone || controller.signal.aborted) queries.delete(id);
        else queries.set(id, { controller, started });
        return { answer: withMovedBody(started.answer, transfer), state: started.state };
      } catch (error) {
        queries.delete(id);
        throw error;
      } finally {
        report();
      }
    },
    async pull(id, { transfer }) {
      const started = queries.get(id)?.started as StartedQuery;
      try {
        const chunk = await started.pull();
        return { chunk: chunk && movedCopy(chunk, transfer), state: started.state };
      } finally {
        if (started.state.isDone) queries.delete(id);
        report();
      }
    },
    stop(id) {
      queries.get(id)?.controller.abort();
      queries.delete(id);
    },
    meet({ thread, port }) {
      others.set(thread, new ThreadChannel(port, { task }));
    },
    ping() {},
  };

  const main = new ThreadChannel<MainMethods>(setup.port, methods);
  const cache = new TileCache(linkedStore(main, setup.storeFolder), setup.cacheBytes);
  const budget = new MemoryBudget(limits.queryBytes, setup.held, own);
  const resources: Resources = { scenes: linkedScenes(main), cache, limits, budget };
  const report = states.reporter(own, cache);
  report();
  if (!setup.warm) return;
  await warmUp();
  cache.reserve();
}
