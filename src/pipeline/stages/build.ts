import { overlap } from '../../raster/grid.js';
import { sampleBytes } from '../../raster/samples.js';
import type { StageContext } from './context.js';
import type { CutTile, EncodedTile } from './pending-scene.js';

/** Has a thread get a tile's cells from its scene's source, and build its file. */
export async function* buildTile({ pool, meter, signal }: StageContext, tile: CutTile): AsyncGenerator<EncodedTile> {
  const { task, pending, window } = tile;
  const { origin, rule, position } = pending;
  signal.throwIfAborted();
  const start = performance.now();
  const part = position?.window;
  const area = part && overlap(window, part);
  const source = await pending.source.cells(
    area ? { ...area, col: area.col - part.col, row: area.row - part.row } : window,
  );
  const sourceSeconds = (performance.now() - start) / 1000;
  const result = await pool.build({ name: origin.uri, source, window, area, options: rule.index });
  const cells = window.width * window.height;
  const decodedBytes = cells * sampleBytes(pending.field.scale.sampleType);
  meter?.('decode', task.job.pipeline, { seconds: sourceSeconds + result.decodeSeconds, bytes: decodedBytes, cells });
  meter?.('build', task.job.pipeline, { seconds: result.buildSeconds, bytes: result.bytes.length, cells });
  yield { ...tile, ...result };
}
