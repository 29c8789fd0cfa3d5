import { expect, it } from 'vitest';
import { dataOf } from '../../../src/query/engine.js';
import { fullDisk, memoryWorld } from '../../support/memory-world.js';
import { withThreads } from '../../support/plain-regions.js';
import { makeRaster } from '../../support/rasters.js';

function twoLayers() {
  const world = memoryWorld();
  for (const [seed, layer] of ['a', 'b'].entries()) {
    const raster = makeRaster({ width: 900, height: 900, type: 'int16', seed: seed + 1, scale: 0.1, wild: false });
    for (const time of [0, 1000]) world.add(layer, raster, { time, place: fullDisk(900), tileSize: 512 });
  }
  return world;
}

const QUERIES = [
  ['count', { where: 'a - b > 0' }],
  ['stats', { layer: 'a', area: true, histogram: 9, percentiles: [1, 50] }],
  ['stats', { value: 'mean(a * b, 1m)', bbox: [-120, -30, -60, 40], allTouched: true }],
  ['regions', { where: 'a > b', limit: 5 }],
  ['cells', { where: 'a > b', order: 'desc', limit: 50 }],
  ['series', { where: 'a > b' }],
];

it('gives the same answers on any number of threads', async () => {
  const world = twoLayers();
  const answers = (engine) => Promise.all(QUERIES.map(([route, query]) => engine.json(route, query)));
  const expected = await answers(world.engine);
  expect(expected[0].count).toBeGreaterThan(1000);
  for (const threads of [1, 2, 3]) {
    const engine = await withThreads(world, threads);
    expect(await answers(engine)).toEqual(expected);
    for (const [i, [route, query]] of QUERIES.entries()) expect(await engine.json(route, query)).toEqual(expected[i]);
    await engine.close();
  }
});

it('cancels a stream on a thread, and goes on answering', async () => {
  const engine = await withThreads(twoLayers(), 2);
  const controller = new AbortController();
  const answer = await engine.answer('cells', { layer: 'a', format: 'geojson' }, { signal: controller.signal });
  controller.abort();
  await expect(dataOf(answer)).rejects.toMatchObject({ name: 'AbortError' });
  expect((await engine.json('count', { layer: 'a', window: [0, 0, 1, 1], min: 1e9 })).count).toBe(0);
  await engine.close();
});
