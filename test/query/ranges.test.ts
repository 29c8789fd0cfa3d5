import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { indexesOf, memoryWorld, printedValues, rasterOf, scan } from '../support/memory-world.js';
import { anyBins, anyRecipe, makeRaster } from '../support/rasters.js';

const share = fc.integer({ min: 0, max: 999 }).map((n) => n / 1000);
const anyCase = fc.record({
  recipe: anyRecipe,
  bins: anyBins,
  leaf: fc.constantFrom('block', 'block', 'cell'),
  tileSize: fc.constantFrom(128, 256, 4096),
  cacheBytes: fc.constantFrom(1, 2 ** 26),
  bounds: fc.tuple(fc.option(share, { nil: undefined }), fc.option(share, { nil: undefined })),
  nudge: fc.constantFrom(0, 0, 1e-9, -1e-9),
  window: fc.option(fc.tuple(share, share, share, share), { nil: undefined, freq: 2 }),
});

/** Bounds are values of cells, or a hair from them. */
function arrange({ recipe, bins, leaf, tileSize, cacheBytes, bounds, nudge, window: shares }) {
  const raster = makeRaster(recipe);
  const { width, height } = raster;
  const world = memoryWorld({ cacheBytes });
  world.add('a', raster, { bins, tileSize, leaf: Math.max(width, height) > 1000 ? 'block' : leaf });
  const values = printedValues(raster);
  let [min, max] = bounds
    .map((at) => values[Math.floor(at * values.length)] * (1 + nudge))
    .map((bound) => (Number.isNaN(bound) ? undefined : bound));
  if (min > max) [min, max] = [max, min];
  const window = shares?.map((part, i) => Math.floor(part * (i % 2 ? height : width)) + (i > 1 ? 1 : 0));
  const [left, top, across, down] = window ?? [0, 0, width, height];
  const expected = scan(raster, (i, col, row) => {
    const inWindow = col >= left && col < left + across && row >= top && row < top + down;
    return inWindow && values[i] >= (min ?? -Infinity) && (max === undefined || values[i] < max);
  });
  return { world, width, height, values, raster, expected, query: { layer: 'a', min, max, window } };
}

const holds = (numRuns, check) =>
  fc.assert(
    fc.asyncProperty(anyCase, (one) => check(arrange(one))),
    { numRuns },
  );

function largestSquares(matches, width, height) {
  const set = new Set(matches);
  const within = (col, row, size) => {
    if (col >= width || row >= height) return [];
    if (size === 1) return set.has(row * width + col) ? [{ col, row, size }] : [];
    const half = size / 2;
    const parts = [0, 1, 2, 3].flatMap((i) => within(col + (i & 1) * half, row + (i >> 1) * half, half));
    return parts.length === 4 && parts.every((part) => part.size === half) ? [{ col, row, size }] : parts;
  };
  return within(0, 0, 8192);
}

describe('a value range equals a plain scan', () => {
  it('in its count', () =>
    holds(150, async ({ world, query, expected }) => {
      expect((await world.ask('count', query)).count).toBe(expected.length);
    }));

  it('in its cells, page by page and streamed', () =>
    holds(40, async ({ world, query, expected, values, width }) => {
      const cells = await world.paged('cells', { ...query, limit: 1 + (expected.length >> 2) });
      expect(indexesOf(cells, width).join()).toBe(expected.join());
      expect(cells.find(({ col, row, value }) => value !== values[row * width + col])).toBeUndefined();
      const lines = String(await world.bytes('cells', { ...query, format: 'csv' }))
        .trimEnd()
        .split('\n');
      expect(lines[0]).toBe('col,row,lon,lat,value');
      expect(lines.slice(1).join(' ').replaceAll('1e999', 'Infinity')).toBe(
        cells.map(({ col, row, value }) => `${col},${row},,,${value}`).join(' '),
      );
    }));

  it('in its quadrants, which are the largest', () =>
    holds(40, async ({ world, query, expected, width, height }) => {
      const squares = largestSquares(expected, width, height);
      expect(JSON.stringify(await world.paged('quadrants', { ...query, limit: 1 + (squares.length >> 2) }))).toBe(
        JSON.stringify(squares),
      );
      expect((await world.ask('quadrants', query)).count).toBe(expected.length);
    }));

  it('in its raster', () =>
    holds(40, async ({ world, query, expected, values, width, raster }) => {
      const answer = await world.ask('raster', { ...query, format: 'json' }).catch((error) => {
        expect(error.code).toBe('raster-too-large');
      });
      if (!answer) return;
      const matches = new Set(expected);
      const wanted = answer.values.flatMap((line, y) => line.map((_, x) => (answer.row + y) * width + answer.col + x));
      expect(wanted.filter((i) => matches.has(i)).length).toBe(expected.length);
      expect(answer.values.flat().join()).toBe(wanted.map((i) => (matches.has(i) ? values[i] : null)).join());
      const Samples = raster.scale.valueType === 'float32' ? Float32Array : Float64Array;
      const tail = new Uint8Array(
        (await world.bytes('raster', query)).subarray(-wanted.length * Samples.BYTES_PER_ELEMENT),
      );
      expect(new Samples(tail.buffer).join()).toBe(
        wanted.map((i) => (matches.has(i) ? raster.values[i] : Number.NaN)).join(),
      );
    }));

  it('in its coldest and hottest cells, across pages of the answer', () =>
    holds(30, async ({ world, query, expected, values, width }) => {
      for (const order of ['asc', 'desc']) {
        const sorted = Float64Array.from(expected, (i) => values[i]).sort();
        const first = await world.ask('cells', { ...query, order, limit: 7 });
        const second = first.next
          ? await world.ask('cells', { ...query, order, limit: 300, cursor: first.next })
          : { cells: [] };
        const cells = [...first.cells, ...second.cells];
        expect(cells.map(({ value }) => value)).toEqual([
          ...(order === 'asc' ? sorted : sorted.reverse()).slice(0, 307),
        ]);
        expect(new Set(indexesOf(cells, width)).size).toBe(cells.length);
      }
    }));

  it('in its statistics, percentiles and histogram', () =>
    holds(50, async ({ world, query, expected, values, raster }) => {
      const sorted = Float64Array.from(expected, (i) => values[i]).sort();
      const stats = await world.ask('stats', { ...query, percentiles: [0, 37.5, 50, 100], histogram: 7 });
      expect([stats.count, stats.min, stats.max]).toEqual([sorted.length, sorted[0] ?? null, sorted.at(-1) ?? null]);
      for (const [percent, found] of Object.entries(stats.percentiles)) {
        const place = (Number(percent) / 100) * (sorted.length - 1);
        const [a, b] = [sorted[Math.floor(place)] ?? null, sorted[Math.ceil(place)] ?? null];
        if (a === b) expect(found).toBe(a);
        else if (Number.isFinite(b - a)) expect((found - a) / (b - a)).toBeCloseTo(place % 1, 3);
      }
      const { edges, counts } = stats.histogram;
      expect(counts).toEqual(
        counts.map(
          (_, i) =>
            sorted.filter((value) => value >= edges[i] && (i === 6 ? value <= edges[7] : value < edges[i + 1])).length,
        ),
      );
      const size = Math.max(Math.abs(stats.min), Math.abs(stats.max), 1);
      if (sorted.length === 0) expect([stats.mean, stats.std, stats.sum]).toEqual([null, null, null]);
      else if (size < 1e100) {
        const mean = expected.reduce((sum, i) => sum + raster.values[i], 0) / expected.length;
        const std = Math.sqrt(expected.reduce((sum, i) => sum + (raster.values[i] - mean) ** 2, 0) / expected.length);
        expect(Math.abs(stats.mean - mean) / size).toBeLessThan(1e-10);
        expect(Math.abs(stats.std - std) / size).toBeLessThan(1e-10);
      }
    }));

  it('at a point', () =>
    holds(30, async ({ world, query, expected, values, width, height }) => {
      const [col, row] = [width >> 1, height - 1];
      const { value, matches } = await world.ask('point', { ...query, col, row, where: 'a = a' });
      expect([value ?? Number.NaN, matches]).toEqual([values[row * width + col], expected.includes(row * width + col)]);
    }));
});

describe('a cell matches as it prints', () => {
  const world = memoryWorld();
  const samples = Float32Array.of(0.7, 0.1, -0, 0, Infinity, -Infinity, Number.NaN, 3.4028234663852886e38, 1e-45);
  world.add('f', {
    width: 9,
    height: 1,
    samples,
    nodata: { values: [] },
    scale: { sampleType: 'float32', valueType: 'float32', scale: 1, offset: 0 },
  });

  it.each([
    ['f >= 0.7', [0, 4, 7]],
    ['f = 0.7', [0]],
    ['f = 0.699999988079071', []],
    ['f > 0 and f <= 0.1', [1, 8]],
    ['f = 0', [2, 3]],
    ['f < 0', [5]],
    ['f != 0 and f < 1e999', [0, 1, 5, 7, 8]],
    ['f > 1e39', [4]],
    ['f <= -1e999 or f >= 1e999', [4, 5]],
    ['f = 1e-45', [8]],
    ['not f < 0/0', []],
  ])('%s', async (where, columns) =>
    expect(indexesOf((await world.ask('cells', { where })).cells, 9)).toEqual(columns),
  );

  it('and infinities print as numbers', async () => {
    expect(String(await world.bytes('cells', { where: 'f > 1e39', format: 'ndjson' }))).toBe(
      '{"col":4,"row":0,"lon":null,"lat":null,"value":1e999}\n',
    );
  });
});

describe('explain', () => {
  // One cold spot in a warm, noisy field.
  const raster = makeRaster({ width: 2048, height: 2048, type: 'uint16', seed: 1 });
  raster.nodata = { values: [] };
  raster.samples.forEach((_, i, samples) => {
    const distance = Math.hypot((i % 2048) - 700, (i >> 11) - 1300);
    samples[i] = Math.min(3000 + (i % 2048) / 4, 1000 + 20 * distance) + (Math.imul(i, 2654435761) >>> 27);
  });

  it('shows that the tree prunes, and that a cold narrow query reads little of the file', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    const query = { layer: 'a', min: 1500, max: 2000, explain: true };
    const cold = await world.ask('count', query);
    expect(cold.count).toBe(raster.samples.filter((value) => value >= 1500 && value < 2000).length);
    expect(cold.explain.nodesVisited).toBeLessThan(200);
    expect(cold.explain.blocksCompared).toBeGreaterThan(10);
    expect(cold.explain.blocksCompared).toBeLessThan(100);
    expect(cold.explain.bytesRead).toBe(
      world.reads.flatMap(({ ranges }) => ranges).reduce((sum, { length }) => sum + length, 0),
    );
    expect(cold.explain.bytesRead).toBeLessThan(0.1 * world.files.get('a/0').length);
    expect((await world.ask('count', query)).explain.bytesRead).toBe(0);
  });

  it('shows that whole nodes are counted without their blocks, and that the hottest cells need few pages', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    const { count, explain } = await world.ask('count', { layer: 'a', explain: true });
    expect([count, explain.blocksCompared, world.reads.length]).toEqual([2048 ** 2, 0, 1]);
    const coldest = await world.ask('cells', { layer: 'a', order: 'asc', limit: 5, explain: true });
    expect(coldest.explain.bytesRead).toBeLessThan(0.03 * world.files.get('a/0').length);
  });

  it('shows no reading for a range beyond the scene', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    expect(await world.ask('count', { layer: 'a', min: 9000, explain: true })).toMatchObject({
      count: 0,
      explain: { bytesRead: 0 },
    });
  });
});

describe('a layer that keeps only bins', () => {
  const bins = [-20.5, 0, 0.7, 13];
  it('answers on its edges as the values would', () =>
    fc.assert(
      fc.asyncProperty(anyRecipe, fc.nat(2), async (recipe, i) => {
        const raster = makeRaster(recipe);
        const values = printedValues(raster);
        const world = memoryWorld();
        world.add('a', raster, { bins, keep: 'bins', tileSize: 256 });
        const counted = async (query) => (await world.ask('count', { layer: 'a', ...query })).count;
        expect(await counted({ min: bins[i], max: bins[i + 1] })).toBe(
          values.filter((value) => value >= bins[i] && value < bins[i + 1]).length,
        );
        expect(await counted({ where: `not a >= ${bins[i]}` })).toBe(values.filter((value) => value < bins[i]).length);
      }),
      { numRuns: 40 },
    ));

  it('gives no values, and refuses the rest with the nearest edges', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(4, 1, (col) => col * 5),
      { bins, keep: 'bins' },
    );
    expect((await world.ask('cells', { layer: 'a', min: 13 })).cells).toEqual([
      { col: 3, row: 0, lon: null, lat: null },
    ]);
    expect((await world.ask('regions', { layer: 'a', min: 13 })).features[0].properties).not.toHaveProperty('min');
    await expect(world.ask('count', { layer: 'a', min: 5 })).rejects.toMatchObject({
      kind: 'limit',
      extra: { edges: [0.7, 13] },
    });
    for (const [route, query] of [
      ['count', { where: 'a > 13' }],
      ['count', { where: 'a + 1 >= 13' }],
      ['stats'],
      ['raster'],
      ['series'],
      ['cells', { order: 'asc' }],
      ['point', { col: 0, row: 0 }],
    ]) {
      await expect(world.ask(route, { layer: 'a', ...query })).rejects.toMatchObject({ code: 'bins-only' });
    }
  });
});
