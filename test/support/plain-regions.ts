import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MemoryArchive } from '../../src/archive/memory-archive.js';
import { DEFAULT_LIMITS } from '../../src/config/limits.js';
import { QueryEngine } from '../../src/query/engine.js';
import { scratch } from './scratch.js';

/** Each region's cells as row-major indexes, by flood fill: most cells first, then by first cell. */
export function plainRegions({ width, height }, holds, { connectivity = 8, wraps = '' } = {}) {
  const seen = new Uint8Array(width * height).map((_, cell) => (holds(cell) ? 0 : 1));
  const regions = [];
  for (let first = 0; first < seen.length; first++) {
    if (seen[first]) continue;
    const cells = [first];
    seen[first] = 1;
    for (const cell of cells) {
      for (let k = 0; k < 9; k++) {
        let [col, row] = [(cell % width) + (k % 3) - 1, Math.floor(cell / width) + Math.floor(k / 3) - 1];
        if (wraps === 'cols') col = (col + width) % width;
        if (wraps === 'rows') row = (row + height) % height;
        if ((connectivity === 4 && k % 2 === 0) || col < 0 || col >= width || seen[row * width + col] !== 0) continue;
        seen[row * width + col] = 1;
        cells.push(row * width + col);
      }
    }
    regions.push(cells);
  }
  return regions.sort((a, b) => b.length - a.length);
}

/** An engine with a pool over the scenes of a `memoryWorld`. The caller closes it. */
export async function withThreads({ all, files }, threads, limits = {}) {
  const scenes = Object.assign(new MemoryArchive(), { all, files });
  const engine = new QueryEngine({
    scenes,
    store: scenes,
    cacheBytes: 2 ** 27,
    limits: { ...DEFAULT_LIMITS, ...limits },
    threads,
  });
  await engine.start();
  return engine;
}

/** How many features ogrinfo reads from some GeoJSON, how many have a geometry, and how many of those are valid. */
export function ogrValidity(geojson) {
  const file = join(scratch(), 'answer.geojson');
  writeFileSync(file, geojson);
  const sql = 'SELECT COUNT(*) AS n, COUNT(geometry) AS drawn, SUM(ST_IsValid(geometry) = 1) AS valid FROM answer';
  const report = execFileSync('ogrinfo', ['-q', '-dialect', 'sqlite', '-sql', sql, file], { encoding: 'utf8' });
  const [features, drawn, valid] = [...report.matchAll(/\(Integer\) = (\d+)/g)].map((found) => Number(found[1]));
  return { features, drawn, valid };
}
