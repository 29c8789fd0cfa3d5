import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { groundArea } from '../../../src/raster/area.js';
import { unevenAxis } from '../../../src/raster/axes.js';
import { parseCrs } from '../../../src/raster/crs.js';
import { locatorOf } from '../../../src/raster/locator.js';
import { cutToBox } from '../../../src/raster/places/cut-to-box.js';

const DEGREES = { kind: 'geographic' };
const west = { kind: 'geostationary', lon0: -137, height: 35786023, semiMajor: 6378137, semiMinor: 6356752.31414 };
const SATELLITE = { ...west, sweep: 'x' };
const even = (width, height, transform, crs = DEGREES) => ({ width, height, transform, crs });
const range = (length, at) => Array.from({ length }, (_, i) => at(i));
const latitudes = unevenAxis(
  range(24, (i) => 86 - 7.4 * i + Math.sin(i)),
  'latitude',
);
const longitudes = unevenAxis(
  range(50, (i) => 7.2 * i + 2 * Math.sin(i)),
  'longitude',
);

/** Each with the cells in a turn, if it goes round the globe. */
const GRIDS = {
  'a full disk over the antimeridian': [even(70, 70, [-5434894.9, 155282.7, 0, 5434894.9, 0, -155282.7], SATELLITE)],
  'a sector at the limb': [even(50, 40, [2900000.3, 30060.3, 0, 4400000.7, 0, -30060.3], SATELLITE)],
  'degrees from -180': [even(50, 25, [-180, 7.2, 0, 90, 0, -7.2]), 50],
  'degrees from 0, with centres on the poles': [even(50, 26, [-3.6, 7.2, 0, 93.6, 0, -7.2]), 50],
  'degrees that repeat their first column': [even(51, 25, [-3.6, 7.2, 0, -90, 0, 7.2]), 50],
  'degrees that run westwards': [even(50, 25, [360, -7.2, 0, 90, 0, -7.2]), 50],
  'degrees with longitude down the rows': [even(25, 50, [0, 0, 7.2, -90, 7.2, 0]), 50],
  'degrees over the Pacific': [even(60, 40, [150.05, 1.1, 0, 30.3, 0, -1.1])],
  'Gaussian latitudes': [
    { width: 50, height: 24, crs: DEGREES, axes: { cols: { start: -3.6, step: 7.2 }, rows: latitudes } },
    50,
  ],
  'uneven longitudes': [{ width: 50, height: 24, crs: DEGREES, axes: { cols: longitudes, rows: latitudes } }, 50],
  'degrees at a slant': [even(40, 40, [170.1, 0.4, 0.13, 10.7, 0.13, -0.4])],
  'a fine UTM grid': [even(40, 30, [400000.1, 999.9, 0, 5000000.3, 0, -999.9], parseCrs('EPSG:32633'))],
  'a polar projection': [even(35, 35, [-2100000.5, 120000.1, 0, 2100000.5, 0, -120000.1], parseCrs('EPSG:3413'))],
  'a rotated pole': [
    even(
      40,
      30,
      [-20.1, 1.1, 0, -15.3, 0, 1.1],
      parseCrs('+proj=ob_tran +o_proj=longlat +o_lat_p=39 +o_lon_p=0 +lon_0=18 +R=6371229'),
    ),
  ],
};

const eastOf = (lon, from) => (((lon - from) % 360) + 360) % 360;
const widthOf = ([west, , east]) => (east >= west ? east - west : eastOf(east, west));
const isIn = (box, { x, y }) => y >= box[1] && y <= box[3] && eastOf(x, box[0]) <= widthOf(box);

/** Every cell with its centre, points inside it, and the box around its corners. */
function survey(grid) {
  const locator = locatorOf(grid);
  const place = (col, row) => {
    const point = { x: 0, y: 0 };
    return locator.toLonLat(col, row, point) ? point : undefined;
  };
  return range(grid.width * grid.height, (i) => {
    const [col, row] = [i % grid.width, Math.floor(i / grid.width)];
    const inner = range(9, (k) => place(col + (1 + (k % 3)) / 4, row + (1 + Math.floor(k / 3)) / 4));
    const corners = range(4, (k) => place(col + (k & 1), row + (k >> 1)));
    return { col, row, centre: inner[4], inner: inner.filter(Boolean), corners };
  });
}

/** False only if the cell is certainly clear of the box. */
function mayTouch(box, { corners }) {
  if (corners.includes(undefined)) return corners.some(Boolean);
  const lons = corners.map(({ x }) => corners[0].x + eastOf(x, corners[0].x - 180) - 180);
  const [west, east, lats] = [Math.min(...lons), Math.max(...lons), corners.map(({ y }) => y)];
  if (east - west > 90) return true;
  const meetsAcross = eastOf(west, box[0]) <= widthOf(box) || eastOf(box[0], west) <= east - west;
  return meetsAcross && Math.min(...lats) <= box[3] && Math.max(...lats) >= box[1];
}

/** Boxes of any size about a cell's centre, which may reach a pole or go all the way round. */
function boxesNear(cells) {
  const centres = cells.flatMap(({ centre }) => centre ?? []);
  const size = fc.integer({ min: -30, max: 22 }).map((power) => 10 ** (power / 10));
  return fc
    .tuple(fc.nat(centres.length - 1), size, size, size, size, fc.constantFrom(0, 0, 0, 0.3, 40), fc.nat(12))
    .map(([at, left, down, right, up, away, kind]) => {
      const { x, y } = centres[at];
      const [south, north] = [Math.max(-90, y - down), Math.min(90, y + up)];
      if (kind === 12) return [-180, south, 180, north];
      const from = kind % 2 ? 0 : -180;
      return [from + eastOf(x + away - left, from), south, from + eastOf(x + away + right, from), north];
    });
}

describe.each(Object.entries(GRIDS))('a box on %s', (_, [grid, period]) => {
  const whole = locatorOf(grid);
  const cells = survey(grid);
  const wholeArea = groundArea(whole);
  const isTurned = grid.transform?.[1] === 0;
  const length = isTurned ? grid.height : grid.width;
  const fold = (at) => (at < 0 ? at + period : at >= length ? at - period : at);

  /** The cell of the whole for each of a cut grid's, row by row. */
  function keptCells(kept) {
    const { col = 0, row = 0 } = kept.cut ?? {};
    return range(kept.width * kept.height, (i) => {
      const [x, y] = [col + (i % kept.width), row + Math.floor(i / kept.width)];
      return cells[isTurned ? fold(y) * grid.width + x : y * grid.width + fold(x)];
    });
  }

  it('keeps every cell that it touches, and no line of cells more', async () => {
    const name = ({ col, row }) => (isTurned ? `${col} ${row % period}` : `${col % (period ?? Infinity)} ${row}`);
    await fc.assert(
      fc.asyncProperty(boxesNear(cells), async (box) => {
        const kept = await cutToBox(whole, box, true);
        const inside = kept ? keptCells(kept) : [];
        const names = new Set(inside.map(name));
        const touched = cells.filter(({ inner }) => inner.some((point) => isIn(box, point)));
        expect(touched.map(name).filter((one) => !names.has(one))).toEqual([]);
        if (!kept) return;
        const { width, height } = kept;
        const columns = range(width, (x) => range(height, (y) => inside[y * width + x]));
        const rows = range(height, (y) => inside.slice(y * width, (y + 1) * width));
        // Round the globe there is no gap to keep, so each line counts, and not only the outer ones.
        const lines = period ? [...columns, ...rows] : [columns[0], columns.at(-1), rows[0], rows.at(-1)];
        expect(lines.filter((line) => !line.some((cell) => mayTouch(box, cell)))).toEqual([]);
      }),
      { numRuns: 60 },
    );
  });

  it('leaves each cell its position and its area, to the last bit', async () => {
    await fc.assert(
      fc.asyncProperty(boxesNear(cells), async (box) => {
        const stored = JSON.parse(JSON.stringify((await cutToBox(whole, box, true)) ?? grid));
        const [locator, plain] = [locatorOf(stored), locatorOf({ ...stored, cut: undefined })];
        const area = groundArea(locator);
        const [found, exported] = range(2, () => ({ x: 0, y: 0 }));
        const wrong = keptCells(stored).filter(({ col, row, centre }, i) => {
          const [x, y] = [i % stored.width, Math.floor(i / stored.width)];
          if (area(x, y, 1, 1) !== wholeArea(col, row, 1, 1)) return true;
          if (!locator.centre(x, y, found)) return centre !== undefined;
          if (found.x !== centre.x || found.y !== centre.y) return true;
          // An export has only the grid's own transform or axes.
          plain.centre(x, y, exported);
          if (eastOf(exported.x, centre.x - 1e-7) > 2e-7 || Math.abs(exported.y - centre.y) > 1e-7) return true;
          if (!stored.cut?.seam && length > period) return false;
          locator.fromLonLat(centre.x, centre.y, found);
          return Math.floor(found.x) !== x || Math.floor(found.y) !== y;
        });
        expect(wrong).toEqual([]);
      }),
      { numRuns: 15 },
    );
  });
});

it('keeps the cell at the pole for a thin box that reaches into it', async () => {
  const { cut, height } = await cutToBox(locatorOf(GRIDS['a polar projection'][0]), [-46, 85.7, -44, 89.84], true);
  expect([cut.col, cut.row, height]).toEqual([17, 17, 5]);
});

it('lets other work run during a long search, which scenes on one grid share', async () => {
  const sinusoidal = parseCrs('+proj=sinu +R=6371007.181 +units=m');
  const locator = locatorOf(even(4320, 2160, [-20015109.354, 9266.25433, 0, 10007554.677, 0, -9266.25433], sinusoidal));
  let hasTurned = false;
  setImmediate(() => {
    hasTurned = true;
  });
  const [first, second] = await Promise.all(range(2, () => cutToBox(locator, [-170, -60, 170, 80], true)));
  expect([hasTurned, first === second]).toEqual([true, true]);
  expect(first).toMatchObject({ width: 4080, height: 1680, cut: { col: 120, row: 120 } });
});

describe('a box on a grid of whole degrees from 0 to 360', () => {
  const grid = even(360, 180, [0, 1, 0, 90, 0, -1]);
  const cut = (box, mayCrossSeam = true) => cutToBox(locatorOf(grid), box, mayCrossSeam);

  it.each([
    [[10, 40, 20, 50], 10, 10, 10, 50],
    [[9.9, 40, 20.1, 50], 12, 10, 9, 50],
    [[-10, 35, 30, 60], 40, 25, -10, 60],
    [[350, 35, 30, 60], 40, 25, -10, 60],
    [[170, -5, -170, 5], 20, 10, 170, 5],
    [[-180, 80, 180, 90], 360, 10, 0, 90],
    [[10.2, 40.2, 10.3, 40.3], 1, 1, 10, 41],
    [[10, 40, 10, 40], 1, 1, 10, 40],
  ])('%j leaves %i by %i cells from %i, %i', async (box, width, height, west, north) => {
    expect(await cut(box)).toMatchObject({ width, height, transform: [west, 1, 0, north, 0, -1] });
  });

  it('leaves the grid as it is if it covers it, and whole rows if the seam may not be crossed', async () => {
    expect(await cut([-180, -90, 180, 90])).toEqual(grid);
    expect(await cut([-10, 35, 30, 60], false)).toMatchObject({ width: 360, height: 25 });
  });
});
