import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fullDisk, memoryWorld, rasterOf } from '../support/memory-world.js';
import { describeWith, program } from '../support/needs.js';
import { random } from '../support/rasters.js';
import { scratch } from '../support/scratch.js';

function blobs(width, height, seed, noise) {
  const next = random(seed);
  return rasterOf(width, height, (col, row) => Math.sin(col / 13 + seed) * Math.cos(row / 9) + noise * (next() - 0.5));
}

function floodFill({ width, height, values }, min, connectivity) {
  const seen = values.map((value) => (value >= min ? 0 : 1));
  const regions = [];
  for (let first = 0; first < seen.length; first++) {
    if (seen[first]) continue;
    const cells = [first];
    seen[first] = 1;
    for (const cell of cells) {
      for (let k = 0; k < 9; k++) {
        const [col, row] = [(cell % width) + (k % 3) - 1, Math.floor(cell / width) + Math.floor(k / 3) - 1];
        if (
          (connectivity === 4 && k % 2 === 0) ||
          col < 0 ||
          col >= width ||
          row < 0 ||
          row >= height ||
          seen[row * width + col]
        )
          continue;
        seen[row * width + col] = 1;
        cells.push(row * width + col);
      }
    }
    const sorted = Float64Array.from(cells, (cell) => values[cell]).sort();
    regions.push(`${cells.length} ${sorted[0]} ${sorted.at(-1)}`);
  }
  return regions.sort();
}

const polygonsOf = ({ type, coordinates }) => (type === 'Polygon' ? [coordinates] : coordinates);
const signedArea = (ring) => ring.slice(1).reduce((sum, [x, y], i) => sum + (ring[i][0] * y - x * ring[i][1]) / 2, 0);
const DEGREES = { crs: { kind: 'geographic' }, transform: [-20, 0.125, 0, 30, 0, -0.125] };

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
        const expected = floodFill(raster, 0.1, connectivity);
        expect(total).toBe(expected.length);
        expect(
          features
            .map(({ properties: { cells, min, max } }) => `${cells} ${min} ${max}`)
            .sort()
            .join(),
        ).toBe(expected.join());
        const sizes = features.map(({ properties }) => properties.cells);
        expect(sizes.join()).toBe(sizes.toSorted((a, b) => b - a).join());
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

    const file = join(scratch(), 'regions.geojson');
    writeFileSync(
      file,
      JSON.stringify({ type: 'FeatureCollection', features: drawn.map(({ id: _, ...feature }) => feature) }),
    );
    const sql = 'SELECT COUNT(*) AS n, SUM(ST_IsValid(geometry)) AS valid FROM regions';
    const report = execFileSync('ogrinfo', ['-q', '-dialect', 'sqlite', '-sql', sql, file], { encoding: 'utf8' });
    expect(report).toContain(`n (Integer) = ${drawn.length}`);
    expect(report).toContain(`valid (Integer) = ${drawn.length}`);
  });
});
