import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Scheduler } from './queue/scheduler.js';
import type { Task } from './queue/task.js';
import { buildTile } from './stages/build.js';
import type { StageContext } from './stages/context.js';
import { cutObject } from './stages/cut.js';
import { fetchObject } from './stages/fetch.js';
import { MosaicPublisher } from './stages/mosaic-publisher.js';
import type { CutTile, EncodedTile, StoredTile } from './stages/pending-scene.js';
import { persistTile } from './stages/persist.js';
import { publishScene } from './stages/publish.js';
import { Stage } from './stages/stage.js';

/** Built tiles that may be on their way to the store. */
const PERSIST_BYTES = 128 * 2 ** 20;

/**
 * The whole path from a discovered object to a scene that queries see:
 *
 *     discover ─ prioritise ─ fetch ─ cut ─ [ decode ─ bin ─ Morton ─ build ] ─ persist ─ publish
 *     list/SQS   newest first  S3/fs  tiles   piscina workers, SIMD kernels      store    catalog
 *
 * Objects flow as far as `cut`, and tiles from there on, so one large scene fills every worker and is never in memory
 * whole. It resolves once `discover` has ended and the stages have drained.
 */
export function runFlow(
  discover: Readable,
  prioritise: Scheduler,
  context: StageContext,
  objects: number,
): Promise<void> {
  const workers = context.pool.size;
  const tileBytes = { limit: PERSIST_BYTES, of: ({ bytes }: EncodedTile): number => bytes.length };
  const mosaics = new MosaicPublisher(context, () => prioritise.isBusy);
  return pipeline(
    discover,
    prioritise,
    new Stage((task: Task) => fetchObject(context, task), { width: objects }),
    new Stage((task: Task) => cutObject(context, mosaics, task), { width: objects }),
    // One more than there are workers, so that the next tile is always waiting.
    new Stage((tile: CutTile) => buildTile(context, tile), { width: workers + 1 }),
    new Stage((tile: EncodedTile) => persistTile(context, tile), { width: workers + 2, bytes: tileBytes }),
    new Stage((tile: StoredTile) => publishScene(context, mosaics, tile), { width: objects }),
  );
}
