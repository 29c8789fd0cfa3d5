// A query on the thread that evaluates it, be that the main thread or one of the pool's.
import { type AnswerBody, CONTENT_TYPES, type StreamedAnswer, toJson } from '../answers/output/answer.js';
import { QueryRun, type Resources, type RunOptions, TooLong } from '../evaluator/run/query-run.js';
import { findTask } from '../evaluator/split.js';

export interface Job {
  /** The name of a task whose output is an `AnswerBody`. */
  task: string;
  input: unknown;
  /** Turns JSON into bytes, which cross threads far more cheaply than objects do. */
  encode?: boolean;
  /** Makes the job brief: it gives its whole body within this many slices, or fails with `TooLong`. */
  maxSlices?: number;
}

/** What a job has cost so far. */
export interface JobState {
  /** On all threads together, and without the waits for its reader. */
  ms: number;
  /** Whether other threads took part. */
  wasSplit: boolean;
  /** Whether it read from the store. */
  isCold: boolean;
  isDone: boolean;
  /** Of the memory budget. */
  heldBytes: number;
}

/** A job whose answer is known, apart from the body of a stream. Aborting its signal ends it. */
export interface StartedJob {
  /** Unless the job is done, the body here is empty and comes from `pull`. */
  answer: AnswerBody;
  state: JobState;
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

export async function startJob(resources: Resources, job: Job, options: RunOptions): Promise<StartedJob> {
  const { signal } = options;
  const run = new QueryRun(resources, { ...options, maxSlices: job.maxSlices });
  const state: JobState = { ms: 0, wasSplit: false, isCold: false, isDone: false, heldBytes: 0 };
  let ownMs = 0;

  /** Does one stretch of the job's work, after which it may have ended. */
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
      state.ms = ownMs + run.helpedMs;
      state.wasSplit = run.helpedMs > 0;
      state.isCold = run.explain.bytesRead > 0;
      state.heldBytes = run.memory.held;
    }
  }

  const answer = await step(
    async () => {
      const found = (await findTask(job.task).work(run, job.input)) as AnswerBody;
      if ('json' in found) return job.encode ? encoded(found) : found;
      return job.maxSlices ? gathered(found) : found;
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
