import { MemoryArchive } from '../../archive/memory-archive.js';
import { DEFAULT_LIMITS } from '../../config/limits.js';
import { ANSWER } from '../answers/routes.js';
import { TileCache } from '../evaluator/cache/tile-cache.js';
import { MemoryBudget } from '../evaluator/run/memory.js';
import { startQuery } from './start-query.js';

const SIDE = 1024;
const QUERIES = 30;

/** Counts over a made-up raster, so that the runtime has compiled the evaluator before the first real query comes. */
export async function warmUp(): Promise<void> {
  const counts = new Uint16Array(SIDE * SIDE);
  for (let col = 0; col < SIDE; col++) counts[col] = 1000 + 900 * Math.sin(col / 70);
  for (let row = 1; row < SIDE; row++) counts.copyWithin(row * SIDE, row % 64, SIDE);
  const archive = new MemoryArchive();
  const scale = { sampleType: 'uint16', valueType: 'float32', scale: 0.1, offset: 100 } as const;
  archive.add(
    'a',
    {
      grid: { width: SIDE, height: SIDE },
      cells: { samples: new Uint8Array(counts.buffer) },
      scale,
      nodata: { values: [0] },
      tileSize: 512,
    },
    {},
  );
  // With no room for heads, every query takes the cold path.
  const limits = DEFAULT_LIMITS;
  const resources = {
    scenes: archive,
    cache: new TileCache(archive, 0),
    limits,
    budget: new MemoryBudget(limits.queryBytes),
  };
  for (let i = 0; i < QUERIES; i++) {
    const given = { layer: 'a', min: '100', max: `${115.5 + 2 * i}`, window: '3,5,1000,1000' };
    await startQuery(resources, { task: ANSWER.name, input: { route: 'count', given } }, {});
  }
}
