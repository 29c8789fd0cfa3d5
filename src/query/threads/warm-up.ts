import { isMainThread } from 'node:worker_threads';
import { MemoryArchive } from '../../archive/memory-archive.js';
import { DEFAULT_LIMITS } from '../../config/limits.js';
import type { AnswerBody } from '../answers/output/answer.js';
import { ANSWER } from '../answers/routes.js';
import { TileCache } from '../evaluator/cache/tile-cache.js';
import { MemoryBudget } from '../evaluator/run/memory.js';
import type { Peers } from '../evaluator/run/query-run.js';
import type { ThreadTask } from '../evaluator/run/tasks.js';
import { findTask, sharedController, sideBySide, threadTask } from '../evaluator/run/tasks.js';
import { startQuery } from './start-query.js';

const SIDE = 1100;
/** With fewer, a pool thread's optimiser is still at work when the first query comes. The main thread never gets that one. */
const QUERIES = isMainThread ? 12 : 48;

function madeUpArchive(): MemoryArchive {
  const counts = new Uint16Array(SIDE * SIDE);
  for (let col = 0; col < SIDE; col++) counts[col] = 1000 + 900 * Math.sin(col / 50);
  for (let row = 1; row < SIDE; row++) counts.copyWithin(row * SIDE, row % 64, SIDE);
  const archive = new MemoryArchive();
  const calibration = { kind: 'temperature', fk1: 10_000.5, fk2: 1400.5, bc1: 0.1, bc2: 0.99 } as const;
  const raster = {
    grid: { width: SIDE, height: SIDE },
    cells: { samples: new Uint8Array(counts.buffer) },
    scale: { sampleType: 'uint16', valueType: 'float32', scale: 0.05, offset: -1.5, calibration } as const,
    nodata: { values: [100] },
    time: Date.now(),
    units: 'K',
    tileSize: 1024,
  };
  archive.add('a', raster, {});
  return archive;
}

/**
 * Counts over a made-up raster, so that the runtime has compiled the evaluator before the first real query comes. Code is
 * compiled for the objects that it has met, so these counts are split, and their plans copied, as real ones are.
 */
export async function warmUp(): Promise<void> {
  const [archive, limits] = [madeUpArchive(), DEFAULT_LIMITS];
  // With no room for heads, every query takes the cold path.
  const cache = new TileCache(archive, 0);
  const resources = { scenes: archive, cache, limits, budget: new MemoryBudget(limits.queryBytes) };
  const peers: Peers = {
    own: 0,
    partSide: 256,
    available: () => [0, 1],
    call: (_, run, task, input) => findTask(task).work(run, structuredClone(input)),
  };
  for (let i = 0; i < QUERIES; i++) {
    const given = {
      layer: 'a',
      min: `${200.5 - i}`,
      max: `${205.5 + 3 * i}`,
      ...(i % 4 && { window: '3,5,1090,1000' }),
    };
    const options = { signal: sharedController().signal, peers: i % 3 ? peers : undefined };
    await startQuery(resources, { task: ANSWER.name, input: { route: 'count', given }, encode: true }, options);
  }
}

/** What a thread does to get its links to the catalog and to the other threads compiled. It finds and reads nothing. */
export const TRY_LINKS: ThreadTask<boolean, AnswerBody> = threadTask('try-links', async (run, leads: boolean) => {
  const range = { order: 'desc', limit: 1 } as const;
  // A catalog that is out of reach is for real queries to report.
  await Promise.allSettled([run.scenes.versions('', range), run.scenes.scenes('', range)]);
  if (leads) for await (const _ of sideBySide(run, TRY_LINKS, [false, false]));
  return { json: { count: 0 } };
});
