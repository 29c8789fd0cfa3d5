import { sampleBytes } from '../../raster/samples.js';
import type { StageContext } from './context.js';
import { type BuiltTile, type CutTile, requestFor } from './pending-scene.js';

/** Has a thread decode a tile's cells and build its file. */
export async function* buildTile({ pool, meter, signal }: StageContext, tile: CutTile): AsyncGenerator<BuiltTile> {
  const { task, pending, window } = tile;
  signal.throwIfAborted();
  const result = await pool.build(requestFor(pending, window));
  const cells = window.width * window.height;
  const decodedBytes = cells * sampleBytes(pending.field.scale.sampleType);
  meter?.('decode', task.job.pipeline, { seconds: result.decodeSeconds, bytes: decodedBytes, cells });
  meter?.('build', task.job.pipeline, { seconds: result.buildSeconds, bytes: result.bytes.length, cells });
  yield { ...tile, ...result };
}
