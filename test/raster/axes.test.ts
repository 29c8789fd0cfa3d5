import { expect, it } from 'vitest';
import { unevenAxis } from '../../src/raster/axes.js';
import { parseCrs } from '../../src/raster/crs.js';
import { cropGrid, sameGrid } from '../../src/raster/grid.js';
import { locatorOf } from '../../src/raster/locator.js';
import { projection, wrapLongitude } from '../../src/raster/projection.js';
import { indexesOf, memoryWorld, rasterOf, scan } from '../support/memory-world.js';

const stretched = (count, from, to, power) =>
  Array.from({ length: count }, (_, i) => Number((from + (to - from) * (i / (count - 1)) ** power).toFixed(6)));
const nearest = (centres, at) =>
  centres.reduce((best, centre, i) => (Math.abs(centre - at) < Math.abs(centres[best] - at) ? i : best), 0);

const LONS = stretched(150, 100, 250, 1.7);
const LATS = stretched(140, 70, -40, 2);
const DEGREES = { kind: 'geographic' };
const CASES = {
  'longitudes and latitudes': { xs: LONS, ys: LATS, crs: DEGREES },
  'latitudes along the columns': { xs: LONS, ys: LATS, crs: DEGREES, turned: true },
  'a projection': { xs: stretched(150, -3e6, 3e6, 1.7), ys: stretched(140, -3e6, 2e6, 2), crs: parseCrs('EPSG:3413') },
};

function worldOf({ xs, ys, crs, turned }) {
  const [cols, rows] = turned ? [ys, xs] : [xs, ys];
  const raster = rasterOf(cols.length, rows.length, (col, row) => row * cols.length + col);
  const place = { axes: { cols: unevenAxis(cols), rows: unevenAxis(rows), turned }, crs };
  const world = memoryWorld();
  world.add('v', raster, { place });
  const { toLonLat, fromLonLat } = projection(crs);
  const centre = (col, row, out = { x: 0, y: 0 }) => {
    toLonLat(xs[turned ? row : col], ys[turned ? col : row], out);
    return [wrapLongitude(out.x), out.y];
  };
  const valueAt = (lon, lat, out = { x: 0, y: 0 }) => {
    fromLonLat(crs === DEGREES ? (lon + 360) % 360 : lon, lat, out);
    const [x, y] = [nearest(xs, out.x), nearest(ys, out.y)];
    return turned ? x * cols.length + y : y * cols.length + x;
  };
  return { world, raster, grid: { width: raster.width, height: raster.height, ...place }, centre, valueAt };
}

it.each(Object.keys(CASES))('places the cells of uneven axes in %s by their own values', async (name) => {
  const { world, raster, centre, valueAt } = worldOf(CASES[name]);
  for (const { col, row, lon, lat } of await world.paged('cells', { layer: 'v', window: '60,0,2,140' })) {
    expect([lon, lat]).toEqual(centre(col, row).map((degrees) => expect.closeTo(degrees, 5)));
  }
  for (let lon = 131.3; lon < 220; lon += 17) {
    const place = { lon: wrapLongitude(lon), lat: name === 'a projection' ? 75.5 : lon - 155 };
    expect((await world.ask('point', { layer: 'v', ...place })).value).toBe(valueAt(place.lon, place.lat));
  }
  for (const [west, south, east, north] of [
    [103.3, 55.2, 139.1, 79.9],
    [-170.5, -30.1, -130.2, 73.3],
    [100.01, 69.9, 100.3, 80],
  ]) {
    const expected = scan(raster, (_, col, row) => {
      const [lon, lat] = centre(col, row);
      return lon > west && lon < east && lat > south && lat < north;
    });
    const cells = await world.paged('cells', { layer: 'v', bbox: `${[west, south, east, north]}` });
    expect(indexesOf(cells, raster.width)).toEqual(expected);
    expect(expected.length).toBeGreaterThan(0);
  }
});

it.each(Object.keys(CASES))('resamples uneven axes in %s onto a finer grid', async (name) => {
  const { world, valueAt } = worldOf(CASES[name]);
  const north = name === 'a projection' ? 80 : 20;
  const fine = rasterOf(90, 80, (col, row) => valueAt(170.003 + (col + 0.5) / 20, north - (row + 0.5) / 20));
  world.add('fine', fine, { place: { transform: [170.003, 0.05, 0, north, 0, -0.05], crs: DEGREES } });
  expect((await world.ask('count', { layer: 'fine', where: 'fine == v' })).count).toBe(90 * 80);
});

it('measures and outlines uneven cells between the midpoints of their centres', async () => {
  const world = memoryWorld();
  const axes = {
    cols: unevenAxis([0, 30, 100, 200, 300], 'longitude'),
    rows: unevenAxis([-80, -20, 0, 70], 'latitude'),
  };
  const raster = rasterOf(5, 4, (col, row) => 5 * row + col);
  world.add('v', raster, { place: { axes, crs: DEGREES } });
  world.add(
    'even',
    rasterOf(1, 1, () => 1),
    { place: { transform: [15, 50, 0, 35, 0, -45], crs: DEGREES } },
  );
  const area = async (query) => (await world.ask('stats', { ...query, area: true })).areaKm2;
  expect(await area({ layer: 'v' })).toBeCloseTo(510_065_622, -3);
  expect(await area({ layer: 'v', min: 11, max: 11.5 })).toBe(await area({ layer: 'even' }));
  const { features } = JSON.parse(await world.bytes('regions', { layer: 'v', min: 11, max: 11.5 }));
  const corners = features[0].geometry.coordinates[0].map(String);
  expect(new Set(corners)).toEqual(new Set(['15,-10', '65,-10', '65,35', '15,35']));
  expect((await world.ask('tilejson', { layer: 'v' })).grid.bbox).toEqual([-180, -90, 180, 90]);
});

it('keeps the edges of a window of uneven axes, and tells such grids apart', () => {
  const { grid } = worldOf(CASES['longitudes and latitudes']);
  const part = cropGrid(grid, { col: 20, row: 30, width: 5, height: 1 });
  const [here, there] = [0, 1].map(() => ({ x: 0, y: 0 }));
  for (const at of [0, 0.5, 1]) {
    locatorOf(part).toLonLat(5 * at, at, here);
    locatorOf(grid).toLonLat(20 + 5 * at, 30 + at, there);
    expect(here).toEqual(there);
  }
  expect(part.transform).toBeUndefined();
  expect(sameGrid(grid, structuredClone(grid))).toBe(true);
  expect(sameGrid(grid, worldOf({ xs: LONS, ys: stretched(140, 70, -40, 1.9), crs: DEGREES }).grid)).toBe(false);
  expect(sameGrid(grid, { ...grid, axes: undefined, transform: locatorOf(grid).transform })).toBe(false);
});
