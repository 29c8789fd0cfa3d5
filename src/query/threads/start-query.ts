// A query on the thread that evaluates it, be that the main thread or one of the pool's.
import { type AnswerBody, CONTENT_TYPES, type StreamedAnswer } from '../answers/output/answer.js';
import { toJson } from '../answers/output/json.js';
import { QueryRun, type Resources, type RunOptions, TooLong } from '../evaluator/run/query-run.js';
import { findTask } from '../evaluator/run/tasks.js';

export interface QueryCall {
  /** The name of a task whose output is an `AnswerBody`. */
  task: string;
  input: unknown;
  /** Turns JSON into bytes, which cross threads far more cheaply than objects do. */
  encode?: boolean;
  /** Makes the query brief: it gives its whole body within this many slices, or fails with `TooLong`. */
  maxSlices?: number;
}

/** What a query has cost so far. */
export interface QueryState {
  /** On all threads together, and without the waits for its reader and for other queries. */
  ms: number;
  /** Whether other threads took part. */
  wasSplit: boolean;
  /** Whether it read from the store. */
  isCold: boolean;
  isDone: boolean;
  /** Of the memory budget. */
  heldBytes: number;
}

/** A query whose answer is known, apart from the body of a stream. Aborting its signal ends it. */
export interface StartedQuery {
  /** Unless the query is done, the body here is empty and comes from `pull`. */
  answer: AnswerBody;
  state: QueryState;
  /** The next chunk, or undefined at the end. */
  pull(): Promise<Uint8Array | undefined>;
}

const BRIEF_BYTES = 2 ** 19;

function encoded(answer: AnswerBody): StreamedAnswer {
  if (!('json' in answer)) return answer;
  const { json, ...members } = answer;
  return { ...members, contentType: CONTENT_TYPES.json, body: [Buffer.from(toJson(json))] };
}

async function gathered(answer: StreamedAnswer): Promise<StreamedAnswer> {
  const body: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of answer.body) {
    bytes += chunk.length;
    if (bytes > BRIEF_BYTES) throw new TooLong();
    body.push(chunk);
  }
  return { ...answer, body };
}

async function* chunksOf({ body }: StreamedAnswer): AsyncGenerator<Uint8Array, undefined> {
  yield* body;
}

export async function startQuery(resources: Resources, query: QueryCall, options: RunOptions): Promise<StartedQuery> {
  const { signal } = options;
  const run = new QueryRun(resources, { ...options, maxSlices: query.maxSlices });
  const state: QueryState = { ms: 0, wasSplit: false, isCold: false, isDone: false, heldBytes: 0 };
  let ownMs = 0;

  /** Does one stretch of the query's work, after which it may have ended. */
  async function step<T>(work: () => Promise<T>, isLast: (result: T) => boolean): Promise<T> {
    const began = performance.now();
    try {
      const result = await work();
      signal?.throwIfAborted();
      state.isDone = isLast(result);
      return result;
    } catch (error) {
      state.isDone = true;
      throw error;
    } finally {
      if (state.isDone) run.memory.close();
      ownMs += performance.now() - began;
      state.ms = ownMs - run.pausedMs + run.helpedMs;
      state.wasSplit = run.helpedMs > 0;
      state.isCold = run.explain.bytesRead > 0;
      state.heldBytes = run.memory.held;
    }
  }

  const answer = await step(
    async () => {
      const found = (await findTask(query.task).work(run, query.input)) as AnswerBody;
      if ('json' in found) return query.encode ? encoded(found) : found;
      return query.maxSlices ? gathered(found) : found;
    },
    (found) => 'json' in found || Array.isArray(found.body),
  );
  if (state.isDone) return { answer, state, pull: async () => undefined };

  const chunks = chunksOf(answer as StreamedAnswer);
  const stop = (): void => {
    // If a chunk is being made, this waits until that work has noticed the signal.
    void chunks
      .return(undefined)
      .catch(() => {})
      .then(() => run.memory.close());
  };
  signal?.addEventListener('abort', stop, { once: true });
  return {
    answer: { ...answer, body: [] },
    state,
    async pull() {
      run.restartClock();
      const { value } = await step(
        () => chunks.next(),
        ({ done }) => Boolean(done),
      );
      return value;
    },
  };
}
