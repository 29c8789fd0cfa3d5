import fc from 'fast-check';
import proj4 from 'proj4';
import { describe, expect, it } from 'vitest';
import { crsName } from '../../src/raster/grid.js';
import { locatorOf } from '../../src/raster/locator.js';
import { fullDisk, GOES_EAST, indexesOf, memoryWorld, rasterOf, scan } from '../support/memory-world.js';
import { random } from '../support/rasters.js';

const projected = (definition, transform) => ({ crs: { kind: 'proj', definition }, transform });
const PLACES = {
  east: fullDisk(300),
  west: fullDisk(300, -137.2),
  meteosat: { ...fullDisk(300), crs: { ...GOES_EAST, lon0: 0, sweep: 'y' } },
  global: { crs: { kind: 'geographic' }, transform: [0, 1.2, 0, -90, 0, 0.6] },
  polar: projected('+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84', [-3e6, 2e4, 0, 3.1e6, 0, -2e4]),
  rotated: projected('+proj=utm +zone=60 +datum=WGS84', [4e5, 1500, 500, 6e6, 500, -1500]),
};
const SIDE = 300;
const raster = rasterOf(SIDE, SIDE, (col, row) => (col * 7 + row * 3) % 10);
const world = memoryWorld();
const wrap = (lon) => ((((lon + 180) % 360) + 360) % 360) - 180;

/** Every cell's centre, by proj4 alone. */
const centres = {};
for (const [name, place] of Object.entries(PLACES)) {
  world.add(name, raster, { place, tileSize: 128 });
  const t = place.transform;
  const { forward } = proj4(crsName(place.crs), 'EPSG:4326');
  centres[name] = Array.from(raster.samples, (_, i) => {
    const [col, row] = [(i % SIDE) + 0.5, Math.floor(i / SIDE) + 0.5];
    const { x, y } = forward({ x: t[0] + col * t[1] + row * t[2], y: t[3] + col * t[4] + row * t[5] }) ?? {};
    return Number.isFinite(x) ? [wrap(x), y] : undefined;
  });
}

function inRings(rings, lon, lat) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 0, j = ring.length - 1; i < ring.length; j = i++) {
      const [a, b] = [ring[i], ring[j]];
      if (a[1] > lat !== b[1] > lat && lon < a[0] + ((lat - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
    }
  }
  return inside;
}

function star(next, [lon, lat], radius, vertices, roughness = 0.5) {
  const ring = Array.from({ length: vertices }, (_, i) => {
    const [angle, reach] = [(2 * Math.PI * i) / vertices, radius * (1 - roughness * next())];
    return [lon + reach * Math.cos(angle), Math.max(-90, Math.min(90, lat + reach * Math.sin(angle)))];
  });
  return [...ring, ring[0]];
}

const anyPlace = fc.constantFrom(...Object.keys(PLACES));
const somewhere = (name, next) => centres[name].slice(Math.floor(next() * SIDE * SIDE * 0.98)).find(Boolean);
const matching = async (query) => indexesOf(await world.paged('cells', { ...query, limit: 100_000 }), SIDE).join();

describe('positions', () => {
  it("match NOAA's worked example", () => {
    const { height } = GOES_EAST;
    const out = { x: 0, y: 0 };
    locatorOf({
      width: 1,
      height: 1,
      crs: GOES_EAST,
      transform: [-0.024052 * height, 1, 0, 0.09534 * height, 0, -1],
    }).toLonLat(0, 0, out);
    expect([out.x.toFixed(6), out.y.toFixed(6)]).toEqual(['-84.690932', '33.846162']);
  });

  it.each(Object.keys(PLACES))('of every cell on the %s grid match proj4, and lead back to the cell', async (layer) => {
    const cells = await world.paged('cells', { layer, limit: 100_000 });
    const wrong = cells.find(({ col, row, lon, lat }) => {
      const centre = centres[layer][row * SIDE + col];
      return centre
        ? !(Math.abs(wrap(lon - centre[0])) + Math.abs(lat - centre[1]) < 2e-7 && lon >= -180 && lon < 180)
        : lon !== null;
    });
    expect([cells.length, wrong]).toEqual([SIDE * SIDE, undefined]);
    for (const { col, row, lon, lat } of cells.filter((cell, i) => i % 997 === 0 && cell.lon !== null)) {
      expect(await world.ask('point', { layer, lon, lat })).toMatchObject({ col, row });
    }
  });

  it('on the far side of the Earth are not on the disk', async () => {
    await expect(world.ask('point', { layer: 'east', lon: 105, lat: 10 })).rejects.toMatchObject({
      code: 'outside-scene',
    });
  });

  it('give each scene a bbox, across the antimeridian too', async () => {
    const bbox = async (layer) => (await world.engine.scenes(layer, {})).json.scenes[0].bbox.map(Math.round);
    expect(await bbox('east')).toEqual([-156, -81, 6, 81]);
    expect(await bbox('west')).toEqual([142, -81, -56, 81]);
    expect(await bbox('global')).toEqual([-180, -90, 180, 90]);
    expect(await bbox('polar')).toEqual([-180, 52, 180, 90]);
  });
});

describe('an area holds exactly the cells whose centres lie in it', () => {
  it('for any bbox', () =>
    fc.assert(
      fc.asyncProperty(anyPlace, fc.nat(), async (layer, seed) => {
        const next = random(seed);
        const [lon, lat] = somewhere(layer, next);
        const size = layer === 'rotated' ? 3 : 170 * next() ** 2;
        const bbox = [
          wrap(lon - size * next()),
          Math.max(-90, lat - size * next()),
          wrap(lon + size * next()),
          Math.min(90, lat + size * next()),
        ];
        const [west, south, east, north] = bbox;
        const expected = scan(raster, (i) => {
          const [x, y] = centres[layer][i] ?? [];
          return y >= south && y <= north && (west <= east ? x >= west && x <= east : x >= west || x <= east);
        });
        expect((await world.ask('count', { layer, bbox })).count).toBe(expected.length);
      }),
      { numRuns: 100 },
    ));

  it('for polygons with holes, that overlap, or that run past 180 degrees', () =>
    fc.assert(
      fc.asyncProperty(anyPlace, fc.nat(), fc.integer({ min: 3, max: 30 }), async (layer, seed, vertices) => {
        const next = random(seed);
        const coordinates = [0, 1].map(() => {
          const [centre, radius] = [somewhere(layer, next), layer === 'rotated' ? 2 : 2 + 60 * next()];
          return [star(next, centre, radius, vertices), star(next, centre, radius / 5, 5)];
        });
        const expected = scan(raster, (i) => {
          const [x, y] = centres[layer][i] ?? [];
          return (
            raster.values[i] < 3 &&
            coordinates.some((rings) => [-360, 0, 360].some((turn) => inRings(rings, x + turn, y)))
          );
        });
        expect(await matching({ layer, max: 3, geometry: { type: 'MultiPolygon', coordinates } })).toBe(
          expected.join(),
        );
      }),
      { numRuns: 30 },
    ));

  it('for a polygon of 10,000 vertices', async () => {
    const ring = star(random(1), [-60, 10], 12, 10_000, 0.1);
    const expected = scan(raster, (i) => {
      const [x, y] = centres.east[i] ?? [];
      return Math.hypot(x + 60, y - 10) < 13 && inRings([ring], x, y);
    });
    expect(expected.length).toBeGreaterThan(2000);
    expect(
      await matching({
        layer: 'east',
        geometry: { type: 'Feature', geometry: { type: 'Polygon', coordinates: [ring] } },
      }),
    ).toBe(expected.join());
  });

  it('counting those on its edge', async () => {
    world.add(
      'tenths',
      rasterOf(10, 10, () => 1),
      { place: { crs: { kind: 'geographic' }, transform: [10.05, 0.1, 0, 1.05, 0, -0.1] } },
    );
    expect((await world.ask('count', { layer: 'tenths', bbox: '10.1,0.3,10.3,0.7' })).count).toBe(15);
  });

  it('and locates only the cells near its outline', async () => {
    const place = fullDisk(2048);
    world.add(
      'large',
      { ...rasterOf(1, 1, () => 1), width: 2048, height: 2048, samples: new Float64Array(2048 ** 2) },
      { place },
    );
    const locator = locatorOf(world.all.at(-1).grid);
    const original = locator.centre.bind(locator);
    let located = 0;
    locator.centre = (...given) => ++located && original(...given);
    const { count } = await world.ask('count', { layer: 'large', bbox: '-120,-40,-30,40' });
    expect(count).toBeGreaterThan(2e6);
    expect(located).toBeGreaterThan(0);
    expect(located).toBeLessThan(count / 40);
  });

  it('and crops a raster to them', async () => {
    expect(await world.ask('raster', { layer: 'global', bbox: '12,0,14.4,0.6', format: 'json' })).toMatchObject({
      col: 10,
      row: 150,
      width: 2,
      height: 1,
      values: [[0, 7]],
    });
  });
});

describe('layers on different projections', () => {
  it.each([
    ['east', 'west'],
    ['rotated', 'west'],
    ['polar', 'global'],
  ])('meet at the centres of the finer grid: %s and %s', async (fine, other) => {
    const t = PLACES[other].transform;
    const { inverse, forward } = proj4(crsName(PLACES[other].crs), 'EPSG:4326');
    const expected = scan(raster, (i) => {
      const centre = centres[fine][i];
      if (!centre || raster.values[i] >= 5) return false;
      const { x, y } = inverse({ x: centre[0], y: centre[1] }) ?? {};
      if (!Number.isFinite(x) || Math.abs(wrap(forward({ x, y })?.x - centre[0])) > 0.01) return false;
      const col = Math.floor(((other === 'global' ? (x + 360) % 360 : x) - t[0]) / t[1]);
      return raster.values[Math.floor((y - t[3]) / t[5]) * SIDE + col] < 4;
    });
    expect(expected.length).toBeGreaterThan(1000);
    expect(await matching({ where: `${fine} < 5 and ${other} < 4` })).toBe(expected.join());
  });

  it('need positions', async () => {
    world.add(
      'plain',
      rasterOf(3, 3, () => 1),
    );
    await expect(world.ask('count', { where: 'plain > 0 and east > 0' })).rejects.toMatchObject({
      code: 'no-positions',
    });
    await expect(world.ask('count', { layer: 'plain', bbox: '0,0,1,1' })).rejects.toThrow(
      /plain have no positions.*col and row/,
    );
  });
});

describe('true area', () => {
  it('of the whole Earth is that of the ellipsoid', async () => {
    expect((await world.ask('stats', { layer: 'global', area: true })).areaKm2 / 510_065_622).toBeCloseTo(1, 6);
  });

  it.each([
    ['east', '-96,0,-48,48'],
    ['west', '168,-24,-156,30'],
    ['polar', '0,72,96,90'],
  ])('of a box on the %s grid is that of the box', async (layer, bbox) => {
    const [found, exact] = await Promise.all(
      [layer, 'global'].map(async (name) => (await world.ask('stats', { layer: name, bbox, area: true })).areaKm2),
    );
    expect(Math.abs(found / exact - 1)).toBeLessThan(0.005);
  });
});

describe('statistics by feature', () => {
  const box = (west, east) => ({
    type: 'Polygon',
    coordinates: [
      [
        [west, 0],
        [east, 0],
        [east, 0.6],
        [west, 0.6],
        [west, 0],
      ],
    ],
  });
  const features = [
    { type: 'Feature', id: 7, properties: { name: '=cmd|"x", y', count: -1 }, geometry: box(12, 14.4) },
    { type: 'Feature', properties: { name: 'nothing' }, geometry: box(12, 12.1) },
  ];
  const query = { layer: 'global', geometry: { type: 'FeatureCollection', features } };

  it('give a row each, with nulls where nothing matches', async () => {
    expect((await world.ask('stats', query)).features).toEqual([
      { id: 7, properties: features[0].properties, count: 2, min: 0, max: 7, mean: 3.5, std: 3.5, sum: 7 },
      { properties: { name: 'nothing' }, count: 0, min: null, max: null, mean: null, std: null, sum: null },
    ]);
  });

  it('keep names as text in CSV', async () => {
    expect(String(await world.bytes('stats', { ...query, format: 'csv' }))).toBe(
      `id,name,properties.count,count,min,max,mean,std,sum\n7,"'=cmd|""x"", y",-1,2,0,7,3.5,3.5,7\n,nothing,,0,,,,,\n`,
    );
  });

  it.each([
    [{ type: 'LineString', coordinates: [] }, /geometry is a LineString\. Give a Polygon/],
    [
      {
        type: 'Polygon',
        coordinates: [
          [
            [0, 0],
            [1, 1],
            [45, -120],
          ],
        ],
      },
      /coordinates\[0\]\[2\] is not a position.*longitude first/,
    ],
    [
      {
        type: 'Polygon',
        coordinates: [
          [0, 0],
          [1, 1],
          [1, 0],
        ],
      },
      /coordinates\[0\] is not a ring/,
    ],
    [{ type: 'FeatureCollection', features: [null] }, /features\[0\] has no type/],
  ])('name the fault in a geometry', (geometry, message) =>
    expect(world.ask('stats', { layer: 'global', geometry })).rejects.toThrow(message),
  );
});
