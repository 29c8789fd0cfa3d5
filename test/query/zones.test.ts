import { describe, expect, it } from 'vitest';
import { fullDisk, memoryWorld, rasterOf } from '../support/memory-world.js';
import { withThreads } from '../support/plain-regions.js';
import { random } from '../support/rasters.js';

const DEGREES = { transform: [0, 1 / 16, 0, 30, 0, -1 / 16], crs: { kind: 'geographic' } };
const GLOBE = { transform: [0, 1, 0, 90, 0, -1], crs: { kind: 'geographic' } };
const box = (west, south, east, north) => ({
  type: 'Polygon',
  coordinates: [
    [
      [west, south],
      [east, south],
      [east, north],
      [west, north],
      [west, south],
    ],
  ],
});
const feature = (geometry, id, properties = { name: `zone ${id}` }) => ({ type: 'Feature', id, properties, geometry });
const collection = (geometries) => ({
  type: 'FeatureCollection',
  features: geometries.map((one, id) => feature(one, id)),
});
const valueAt = (scan) => (col, row) =>
  (col * 7 + row * 13 + scan) % 101 === 0 ? Number.NaN : (col * 3 + row * scan) % 97;

function stream(scans = 3) {
  const world = memoryWorld();
  for (let scan = 0; scan < scans; scan++)
    world.add('a', rasterOf(600, 400, valueAt(scan)), { time: 1000 * scan, place: DEGREES });
  return world;
}

function plainStatistics(scan, [west, south, east, north]) {
  const values = [];
  for (let row = 0; row < 400; row++) {
    for (let col = 0; col < 600; col++) {
      const [lon, lat, value] = [(col + 0.5) / 16, 30 - (row + 0.5) / 16, valueAt(scan)(col, row)];
      if (lon >= west && lon <= east && lat >= south && lat <= north && value >= 5) values.push(value);
    }
  }
  values.sort((a, b) => a - b);
  const [count, sum] = [values.length, values.reduce((total, value) => total + value, 0)];
  if (count === 0) return { count, min: null, sum: null, percentiles: { 50: null } };
  const std = Math.sqrt(values.reduce((total, value) => total + (value - sum / count) ** 2, 0) / count);
  const median = (values[(count - 1) >> 1] + values[count >> 1]) / 2;
  return { count, min: values[0], max: values.at(-1), sum, std: expect.closeTo(std, 8), percentiles: { 50: median } };
}

describe('zones', () => {
  const next = random(5);
  const small = Array.from({ length: 12 }, () => [36 * next(), 5 + 24 * next()]).map(([x, y]) => [
    x,
    y,
    x + 9 * next(),
    y + 4 * next(),
  ]);
  const boxes = [...small, [-5, 0, 50, 40], [100, 0, 101, 1]];
  const geometry = collection(boxes.map((one) => box(...one)));
  const query = { layer: 'a', min: 5, geometry, percentiles: [50], area: true };

  it('give a row for each feature and scan, as a plain scan does, on any number of threads', async () => {
    const world = stream();
    const { series } = await world.ask('series', { ...query, groupBy: 'feature' });
    const expected = [0, 1, 2].flatMap((scan) =>
      boxes.map((one, id) => ({
        time: new Date(1000 * scan).toISOString(),
        id,
        properties: { name: `zone ${id}` },
        ...plainStatistics(scan, one),
      })),
    );
    expect(series).toMatchObject(expected);
    expect(series.slice(-boxes.length)).toMatchObject((await world.ask('stats', query)).features);
    expect(series.at(-5)).toMatchObject({
      areaKm2: (await world.ask('stats', { ...query, geometry: box(...boxes.at(-5)) })).areaKm2,
    });
    for (const limit of [5, boxes.length])
      expect(await world.paged('series', { ...query, groupBy: 'feature', limit })).toEqual(series);
    const engine = await withThreads(world, 3);
    expect((await engine.json('series', { ...query, groupBy: 'feature' })).series).toEqual(series);
    await engine.close();
  });

  it('take a point for the cell that holds it', async () => {
    const world = stream(2);
    const stations = collection(
      [
        [1.01, 29.9],
        [20.5001, 10.03],
        [-50, 0],
      ].map((coordinates) => ({ type: 'Point', coordinates })),
    );
    const { features } = await world.ask('stats', { layer: 'a', geometry: stations });
    expect(features.map(({ count, mean }) => [count, mean])).toEqual([
      [1, valueAt(1)(16, 1)],
      [1, valueAt(1)(328, 319)],
      [0, null],
    ]);
    stations.features.push(feature(box(5, 20, 6, 21), 3));
    expect((await world.ask('count', { where: 'a >= 0', geometry: stations })).count).toBe(
      2 + (await world.ask('count', { layer: 'a', bbox: [5, 20, 6, 21] })).count,
    );
    const csv = (
      await world.bytes('series', { layer: 'a', geometry: stations, groupBy: 'feature', format: 'csv' })
    ).toString();
    expect(csv.split('\n').slice(0, 2)).toEqual([
      'time,id,name,count,min,max,mean,sum,std',
      '1970-01-01T00:00:00.000Z,0,zone 0,1,48,48,48,48,0',
    ]);
  });

  it('keep every cell that an outline touches with allTouched, but none that it only borders', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(360, 180, () => 1),
      { place: GLOBE },
    );
    world.add(
      'disk',
      rasterOf(300, 300, () => 1),
      { place: fullDisk(300) },
    );
    const count = async (geometry, layer = 'a') =>
      (await world.ask('count', { layer, geometry, allTouched: true })).count;
    expect(await count(box(10.1, 10.1, 10.2, 10.2))).toBe(1);
    expect(await count(box(10, 10, 13, 12))).toBe(6);
    expect(await count(box(-0.1, -0.1, 0.1, 0.1))).toBe(4);
    expect(await count(box(179.9, 0.1, 180.1, 0.2))).toBe(2);
    expect(
      await count({
        type: 'Polygon',
        coordinates: [
          [
            [20, 20],
            [30, 20],
            [20, 30],
          ],
        ],
      }),
    ).toBe(55);
    // Every cell that holds one of a mesh of points within the box is touched, and hardly any other.
    const mesh = Array.from({ length: 200 * 200 }, (_, i) => [
      -100 + (3 * (i % 200)) / 199,
      30 + (2 * Math.floor(i / 200)) / 199,
    ]);
    const held = (await world.ask('count', { layer: 'disk', geometry: { type: 'MultiPoint', coordinates: mesh } }))
      .count;
    expect([held, held + 1]).toContain(await count(box(-100, 30, -97, 32), 'disk'));
  });

  it('follow a declared CRS, and name one that is unknown', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(360, 180, () => 1),
      { place: GLOBE },
    );
    const within = (name) =>
      world.ask('count', {
        layer: 'a',
        geometry: { ...box(0, 0, 1113195, 1118890), crs: { type: 'name', properties: { name } } },
      });
    expect((await within('urn:ogc:def:crs:EPSG::3857')).count).toBe(100);
    await expect(within('EPSG:1')).rejects.toThrow(/geometry.crs cannot be used.*ogr2ogr/);
  });

  it('count cells by class, and tell what a value means', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(8, 2, (col) => col),
    );
    await expect(world.ask('stats', { layer: 'a', classes: true })).rejects.toThrow('has no classes');
    world.add(
      'a',
      rasterOf(8, 2, (col) => col),
    );
    world.all[1].classes = [
      { meaning: 'odd', mask: 1 },
      { meaning: 'three', value: 3 },
      { meaning: 'low', mask: 6, value: 2 },
    ];
    expect((await world.ask('stats', { layer: 'a', classes: true })).classes.map(({ count }) => count)).toEqual([
      8, 2, 4,
    ]);
    expect((await world.ask('point', { layer: 'a', col: 3, row: 0 })).meanings).toEqual(['odd', 'three', 'low']);
    expect((await world.engine.layer('a')).classes).toHaveLength(3);
  });
});
