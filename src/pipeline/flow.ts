import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Scheduler } from './scheduler.js';
import { Stage } from './stage.js';
import type { BuiltTile, Steps } from './steps.js';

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
  steps: Steps,
  objects: number,
  workers: number,
): Promise<void> {
  const tileBytes = { limit: PERSIST_BYTES, of: ({ bytes }: BuiltTile): number => bytes.length };
  return pipeline(
    discover,
    prioritise,
    new Stage(steps.fetch.bind(steps), { width: objects }),
    new Stage(steps.cut.bind(steps), { width: objects }),
    // One more than there are workers, so that the next tile is always waiting.
    new Stage(steps.build.bind(steps), { width: workers + 1 }),
    new Stage(steps.persist.bind(steps), { width: workers + 2, bytes: tileBytes }),
    new Stage(steps.publish.bind(steps), { width: objects }),
  );
}
