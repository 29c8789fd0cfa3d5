import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fullDisk, memoryWorld, rasterOf } from '../../support/memory-world.js';
import { describeWith, program } from '../../support/needs.js';
import { ogrValidity, plainRegions, withThreads } from '../../support/plain-regions.js';
import { random } from '../../support/rasters.js';

function blobs(width, height, seed, noise) {
  const next = random(seed);
  return rasterOf(width, height, (col, row) => Math.sin(col / 13 + seed) * Math.cos(row / 9) + noise * (next() - 0.5));
}

function floodFill(raster, min, options) {
  return plainRegions(raster, (cell) => raster.values[cell] >= min, options).map((cells) => {
    const sorted = Float64Array.from(cells, (cell) => raster.values[cell]).sort();
    return `${cells.length} ${sorted[0]} ${sorted.at(-1)}`;
  });
}

const summaries = ({ features }) => features.map(({ properties: { cells, min, max } }) => `${cells} ${min} ${max}`);
const polygonsOf = ({ type, coordinates }) => (type === 'Polygon' ? [coordinates] : coordinates);
const signedArea = (ring) => ring.slice(1).reduce((sum, [x, y], i) => sum + (ring[i][0] * y - x * ring[i][1]) / 2, 0);
const DEGREES = { crs: { kind: 'geographic' }, transform: [-20, 0.125, 0, 30, 0, -0.125] };

function mercator(side, middle) {
  const half = Math.PI * 6378137;
  const crs = { kind: 'proj', definition: `+proj=merc +lon_0=${middle} +datum=WGS84` };
  return { crs, transform: [-half, (2 * half) / side, 0, half / 2, 0, -half / side] };
}

it('regions equal a flood fill, across tiles, and their outlines enclose exactly their cells', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 280 }),
      fc.integer({ min: 1, max: 200 }),
      fc.nat(999),
      fc.constantFrom(0, 1, 9),
      fc.constantFrom(4, 8),
      async (width, height, seed, noise, connectivity) => {
        const raster = blobs(width, height, seed, noise);
        const world = memoryWorld();
        world.add('a', raster, { place: DEGREES, tileSize: 128 });
        const { features, total } = await world.ask('regions', { layer: 'a', min: 0.1, connectivity, limit: 100_000 });
        const expected = floodFill(raster, 0.1, { connectivity });
        expect(total).toBe(expected.length);
        expect(summaries({ features }).join()).toBe(expected.join());
        const sizes = features.map(({ properties }) => properties.cells);
        // Holes are wound the other way, so the signed areas add up to the cells.
        expect(
          features
            .map(
              ({ geometry }) =>
                polygonsOf(geometry)
                  .flat()
                  .reduce((sum, ring) => sum + signedArea(ring), 0) * 64,
            )
            .join(),
        ).toBe(sizes.join());
      },
    ),
    { numRuns: 30 },
  ));

it('regions have a centroid and a window, and can be limited by area and number', async () => {
  const world = memoryWorld();
  world.add(
    'a',
    rasterOf(
      20,
      10,
      (col, row) => (col >= 2 && col < 6 && row < 2) || (col === 9 && row === 9) || (col === 15 && row < 3),
    ),
    { place: DEGREES },
  );
  const { features, total } = await world.ask('regions', { where: 'a = 1', minAreaKm2: 300, limit: 1 });
  expect([total, features.length]).toEqual([2, 1]);
  expect(features[0].properties).toMatchObject({ cells: 8, centroid: [-19.5, 29.875], window: [2, 0, 4, 2], mean: 1 });
  expect(await world.ask('regions', { where: 'a = 2' })).toMatchObject({
    type: 'FeatureCollection',
    total: 0,
    features: [],
  });
});

it('regions of a raster without positions have no outline, and too many runs are refused', async () => {
  const world = memoryWorld({ limits: { regionRuns: 50 } });
  world.add(
    'a',
    rasterOf(20, 10, (col, row) => (col + row) % 2),
  );
  expect((await world.ask('regions', { where: 'a >= 0' })).features).toMatchObject([
    { geometry: null, properties: { cells: 200, areaKm2: null } },
  ]);
  await expect(world.ask('regions', { where: 'a = 1' })).rejects.toThrow(/limits\.regionRuns/);
});

it('outlines that are cut at the antimeridian or joined round the globe still enclose exactly their cells', async () => {
  for (const [west, min] of [
    [100, 0.1],
    [0, -0.7],
    [-180, -0.7],
    [-1.25, -0.7],
    [0, -99],
  ]) {
    const world = memoryWorld();
    world.add('a', blobs(144, 72, 4, 1), {
      place: { crs: { kind: 'geographic' }, transform: [west, 2.5, 0, 90, 0, -2.5] },
    });
    const { features } = await world.ask('regions', { layer: 'a', min });
    const enclosed = ({ geometry }) =>
      polygonsOf(geometry)
        .flat()
        .reduce((sum, ring) => sum + signedArea(ring), 0) / 6.25;
    expect(features.map((feature) => Math.round(1000 * enclosed(feature)) / 1000)).toEqual(
      features.map(({ properties }) => properties.cells),
    );
  }
});

describe('on a grid that goes round the globe', () => {
  const degrees = (transform) => ({ crs: { kind: 'geographic' }, transform });

  it.each([
    ['from 0 to 360', degrees([0, 2.4, 0, 75, 0, -1]), 'cols'],
    ['with a step of single precision', degrees([-180, Math.fround(2.3999999), 0, 75, 0, -1]), 'cols'],
    ['from east to west', degrees([180, -2.4, 0, 75, 0, -1]), 'cols'],
    ['with rows for meridians', degrees([-180, 0, 2.4, -75, 1, 0]), 'rows'],
    ['in the Mercator projection', mercator(150, 0), 'cols'],
    ['but not one that is a column short', degrees([0, 360 / 151, 0, 75, 0, -1]), ''],
  ])('regions join across the seam: %s', async (_, place, wraps) => {
    const raster = blobs(150, 150, 7, 2);
    const world = memoryWorld();
    world.add('a', raster, { place });
    for (const connectivity of [4, 8]) {
      const answer = await world.ask('regions', { layer: 'a', min: 0.3, connectivity, limit: 9999, outlines: false });
      expect(summaries(answer).join()).toBe(floodFill(raster, 0.3, { connectivity, wraps }).join());
    }
  });

  it('a region on the seam is one polygon, with its centroid inside', async () => {
    const world = memoryWorld();
    const raster = rasterOf(360, 20, (col, row) => (col < 2 || col >= 356) && row >= 5 && row < 10);
    world.add('a', raster, { place: degrees([0, 1, 0, 10, 0, -1]) });
    expect((await world.ask('regions', { where: 'a = 1' })).features).toMatchObject([
      { geometry: { type: 'Polygon' }, properties: { cells: 30, centroid: [-1, 2.5], window: [0, 5, 360, 5] } },
    ]);
  });
});

it('regions can be ordered by area and kept by cells, and a list that is cut short says so', async () => {
  const world = memoryWorld();
  // Ten cells near the pole cover less ground than four at the equator.
  const raster = rasterOf(
    20,
    90,
    (col, row) => (row === 1 && col < 10) || (row === 89 && col < 4) || (row === 45 && col < 1),
  );
  world.add('a', raster, { place: { crs: { kind: 'geographic' }, transform: [0, 1, 0, 90, 0, -1] } });
  const cells = async (query) =>
    (await world.ask('regions', { where: 'a = 1', ...query })).features.map(({ properties }) => properties.cells);
  expect(await cells({})).toEqual([10, 4, 1]);
  expect(await cells({ order: 'area' })).toEqual([4, 1, 10]);
  expect(await cells({ order: 'area', minCells: 4, limit: 2 })).toEqual([4, 10]);
  expect(await cells({ limit: 0 })).toEqual([]);
  const headers = async (limit) =>
    (await world.engine.answer('regions', { where: 'a = 1', minCells: 2, limit })).headers;
  expect(await headers(1)).toMatchObject({ 'isoquad-truncated': 'true', 'isoquad-total': '2' });
  expect(await headers(2)).not.toHaveProperty('isoquad-truncated');
});

it('the largest few of many regions are those of the whole list, on any number of threads', async () => {
  const world = memoryWorld();
  world.add('a', blobs(700, 600, 3, 3), { place: DEGREES, tileSize: 512 });
  const query = { layer: 'a', min: 0.6, outlines: false };
  const whole = await world.ask('regions', { ...query, limit: 100_000 });
  expect(whole.total).toBeGreaterThan(5000);
  const engine = await withThreads(world, 3);
  onTestFinished(() => engine.close());
  expect(await engine.json('regions', { ...query, limit: 200 })).toEqual({
    ...whole,
    features: whole.features.slice(0, 200),
  });
});

it('regions take their memory from the budget, are refused past it before any answer, and give it back', async () => {
  // Some 55,000 runs, nearly all of one region.
  const next = random(1);
  const noise = rasterOf(512, 512, next);
  const ask = async (queryBytes, outlines) => {
    const world = memoryWorld({ limits: { queryBytes } });
    world.add('a', noise, { place: fullDisk(512) });
    const query = { layer: 'a', max: 0.7, limit: 1, outlines };
    const refusal = await world.engine.answer('regions', query).then(
      async ({ body }) => {
        for await (const chunk of body) expect(chunk.length).toBeLessThan(2 ** 19);
      },
      (error) => error,
    );
    expect(world.engine.budget.used).toBe(0);
    return refusal && `${refusal.code}: ${refusal.message}`;
  };
  expect(await ask(4e6, true)).toBeUndefined();
  expect(await ask(1.5e6, false)).toBeUndefined();
  expect(await ask(1.5e6, true)).toMatch(/^query-too-large: .*outlines=false.*limits\.queryBytes/);
  expect(await ask(2e5, false)).toMatch(/^query-too-large: .*the regions/);
});

describeWith([program('ogrinfo')], 'ogrinfo finds every outline valid', () => {
  const polar = {
    crs: { kind: 'proj', definition: '+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84' },
    transform: [-1.51e6, 2e4, 0, 1.53e6, 0, -2e4],
  };
  const global = { crs: { kind: 'geographic' }, transform: [-1.2, 2.4, 0, 90, 0, -1.2] };
  it.each([
    ['in degrees', DEGREES],
    ['on a disk across the antimeridian and out to the limb', fullDisk(150, -137.2)],
    ['round the pole', polar],
    ['with the pole at a corner', { ...polar, transform: [-1.5e6, 2e4, 0, 1.5e6, 0, -2e4] }],
    ['on a south-up globe with its first column repeated', { ...global, transform: [-181, 360 / 149, 0, -90, 0, 1.2] }],
    ['on a globe from 0 to 360', global],
    ['on a globe whose rows are meridians', { ...global, transform: [0, 0, 2.4, -90, 1.2, 0] }],
    ['on a Mercator map with its seam at Greenwich', mercator(150, 180)],
  ])('%s', async (_, place) => {
    const world = memoryWorld();
    const features = [];
    for (const [time, noise] of [0, 1, 9].entries()) {
      world.add('a', blobs(150, 150, 4, noise), { place, time });
      for (const query of [{ min: 0.1 }, { min: -0.7, connectivity: 4 }, { min: -99 }]) {
        features.push(...(await world.ask('regions', { layer: 'a', limit: 5000, ...query })).features);
      }
    }
    features.push(...(await world.ask('quadrants', { layer: 'a', format: 'geojson' })).features);
    const drawn = features.filter(({ geometry }) => geometry);
    expect(features.filter(({ geometry, properties }) => !geometry && properties.areaKm2 > 0)).toEqual([]);
    const polygons = drawn.flatMap(({ geometry }) => polygonsOf(geometry));
    expect(polygons.flat(2).filter(([lon, lat]) => Math.abs(lon) > 180 || Math.abs(lat) > 90)).toEqual([]);
    expect(
      polygons.filter((rings) =>
        rings.some((ring, i) => signedArea(ring.map(([x, y]) => [x - ring[0][0], y - ring[0][1]])) > 0 !== (i === 0)),
      ).length,
    ).toBe(0);

    const collection = { type: 'FeatureCollection', features: drawn.map(({ id: _, ...feature }) => feature) };
    expect(ogrValidity(JSON.stringify(collection)).valid).toBe(drawn.length);
  });
});
