import { describe, expect, it, vi } from 'vitest';
import { MemoryArchive } from '../../src/archive/memory-archive.js';
import { memoryWorld, rasterOf } from '../support/memory-world.js';
import { random } from '../support/rasters.js';
import { asVersion1 } from '../support/tile-version-1.js';

const MINUTE = 60_000;
const iso = (minutes) => new Date(minutes * MINUTE).toISOString();
const degrees = (cell) => ({ transform: [0, cell, 0, 0, 0, -cell], crs: { kind: 'geographic' } });
const flat = (value, side = 8) => rasterOf(side, side, () => value);

function worldOf(layers, options) {
  const world = memoryWorld(options);
  for (const [layer, minutes] of Object.entries(layers))
    for (const minute of minutes) world.add(layer, flat(minute), { time: minute * MINUTE, place: degrees(1) });
  return world;
}
const every = (step, count, first = 0) => Array.from({ length: count }, (_, i) => first + step * i);

describe('a reduction inside another', () => {
  const [side, scans] = [384, 30];
  const next = random(5);
  const rain = every(1, scans).map(() => rasterOf(side, side, () => Math.floor(1000 * next()) / 7));
  // The scans take four times the pages' room in the smallest cache.
  const world = memoryWorld({ cacheBytes: 2 ** 23 });
  for (const [scan, raster] of rain.entries())
    world.add('rain', raster, { time: 10 * MINUTE * scan, place: degrees(0.01) });
  const value = 'max(sum(rain, 30m), 5h)';
  function wettest(cell, last = scans - 1) {
    const sums = every(1, last + 1).map((end) =>
      rain.slice(Math.max(0, end - 2), end + 1).reduce((sum, { values }) => sum + values[cell], 0),
    );
    return Math.max(...sums);
  }

  it('reads each scan about once', async () => {
    const { max, explain } = await world.ask('stats', { value, explain: true });
    expect(max).toBe(every(1, side * side).reduce((most, cell) => Math.max(most, wettest(cell)), 0));
    const stored = [...world.files.values()].reduce((sum, file) => sum + file.length, 0);
    // In memory, pages are as long as in version 1.
    const held = [...world.files.values()].reduce((sum, file) => sum + asVersion1(file).bytes.length, 0);
    expect(held).toBeGreaterThan(3 * 2 ** 23);
    expect(explain.bytesRead / stored).toBeLessThan(1.1);
  });

  it('works on every route', async () => {
    const window = [130, 7, 2, 2];
    const cells = [7 * side + 130, 7 * side + 131, 8 * side + 130, 8 * side + 131];
    const expected = cells.map((cell) => wettest(cell));
    const [query, top] = [{ value, window }, Math.max(...expected)];
    expect((await world.ask('raster', { ...query, format: 'json' })).values.flat()).toEqual(expected);
    expect((await world.ask('cells', query)).cells.map((cell) => cell.value)).toEqual(expected);
    expect((await world.ask('count', { ...query, min: top })).count).toBe(1);
    expect((await world.ask('quadrants', { ...query, min: top })).quadrants).toHaveLength(1);
    expect((await world.ask('regions', query)).features[0].properties.max).toBe(top);
    expect((await world.ask('point', { value, col: 130, row: 7 })).value).toBe(expected[0]);
    const { series } = await world.ask('series', { value, col: 130, row: 7 });
    expect(series.map((row) => row.value)).toEqual(every(1, scans).map((scan) => wettest(cells[0], scan)));
    const { tracks } = await world.ask('tracks', { ...query, from: iso(280) });
    expect(tracks.map(({ steps }) => steps.at(-1).max)).toEqual([top]);
    expect((await world.ask('tilejson', { value })).legend.range[1]).toBeGreaterThanOrEqual(top);
    const tile = (min) => world.bytes('tiles', { ...query, min, z: 12, x: 2062, y: 2048 });
    expect(await tile(top)).not.toEqual(await tile(top + 1));
  });
});

it.each([
  ['one grid', () => 0],
  ['a grid that moves', (scan) => scan % 2],
])('reductions can be nested forty deep on %s', async (_, leftOf) => {
  const world = memoryWorld();
  for (const scan of every(1, 50)) {
    const place = { ...degrees(1), transform: [leftOf(scan), 1, 0, 0, 0, -1] };
    world.add('a', flat(scan), { time: 5 * MINUTE * scan, place });
  }
  // Each level reaches one scan further back, and there are 2^40 ways down to the scenes.
  const value = `${'min('.repeat(40)}a${', 10m)'.repeat(40)}`;
  expect((await world.ask('point', { value, col: 3, row: 3 })).value).toBe(49 - 40);
});

it('a period that is too long for the memory is refused with a remedy that works', async () => {
  const world = worldOf({ a: every(5, 200) }, { limits: { queryBytes: 2 ** 15 } });
  const query = { layer: 'a', col: 0, row: 0 };
  await expect(world.ask('series', query)).rejects.toThrow(/list of scans .* shorter period/);
  expect((await world.ask('series', { ...query, to: iso(250) })).series).toHaveLength(50);
});

it('many reads may listen for the end of a series without a warning of a leak', async () => {
  const world = worldOf({ a: every(5, 30) });
  const { read } = world.store;
  world.store.read = (key, ranges, signal) => {
    signal.addEventListener('abort', () => {});
    return read(key, ranges);
  };
  const warn = vi.spyOn(process, 'emitWarning');
  expect((await world.ask('series', { layer: 'a', col: 0, row: 0 })).series).toHaveLength(30);
  expect(warn).not.toHaveBeenCalled();
  warn.mockRestore();
});

it('explain prints the plan', async () => {
  const world = worldOf({ a: [0, 5, 10] });
  world.add('coarse', flat(1, 4), { time: 10 * MINUTE, place: degrees(2) });
  const query = { value: 'a - coarse', where: 'not count(a > 7, 1h) < 1 or a > 2', explain: true };
  const a = { kind: 'stored', name: 'a', layer: 'a', time: iso(10), revision: 1, width: 8, height: 8 };
  const coarse = {
    kind: 'resample',
    name: 'coarse',
    inputs: [{ ...a, name: 'coarse', layer: 'coarse', width: 4, height: 4 }],
  };
  expect((await world.ask('count', query)).explain.plan).toEqual({
    ...{ time: iso(10), width: 8, height: 8, areas: 0 },
    where: 'count(a > 7, 1h) >= 1 or a > 2',
    value: '(a - coarse)',
    rasters: [
      a,
      coarse,
      { kind: 'reduce', name: 'count(a > 7, 1h)', fold: 'count', of: 'a > 7', scans: 1, inputs: [a] },
      { kind: 'formula', name: '(a - coarse)', of: 'a - coarse', inputs: [a, coarse] },
    ],
  });
});

it("a rolling series fetches each scene's record once, and asking again fetches none", async () => {
  const world = worldOf({ a: every(5, 200), b: every(5, 200) });
  const records = vi.spyOn(MemoryArchive.prototype, 'scenes');
  const lists = vi.spyOn(MemoryArchive.prototype, 'versions');
  const query = { value: 'max(a - prev(b), 6h)', col: 1, row: 1 };
  const { series } = await world.ask('series', query);
  expect(series.map(({ value }) => value)).toEqual([null, ...every(0, 199, 5)]);
  expect(records.mock.calls.length).toBeLessThan(10);
  expect(lists.mock.calls.length).toBeLessThan(20);
  records.mockClear();
  await world.ask('series', query);
  expect(records).not.toHaveBeenCalled();
  vi.restoreAllMocks();
});

it('a sparse layer finds its scenes in a dense one', async () => {
  const world = worldOf({ daily: [100, 200, 300], dense: every(2, 160, 1) });
  const { series } = await world.ask('series', {
    value: 'daily * 0 + dense + max(dense, 10m)',
    tolerance: '1m',
    col: 0,
    row: 0,
  });
  expect(series.map(({ value }) => value)).toEqual([198, 398, 598]);
});

it('a condition that holds whatever the layer is matches its nodata too, on every route', async () => {
  const world = memoryWorld();
  world.add(
    'a',
    rasterOf(256, 256, (col) => (col % 4 === 0 ? Number.NaN : col)),
  );
  for (const [where, count] of [
    ['a > 5 or 1 < 2', 65_536],
    ['(a > 5 or 2 > 1) and 3 != 4', 65_536],
    ['(a > 5 or 1 < 2) and a >= 0', 49_152],
  ]) {
    const { quadrants } = await world.ask('quadrants', { where, limit: 100_000 });
    expect(quadrants.reduce((sum, { size }) => sum + size * size, 0)).toBe(count);
    expect((await world.ask('count', { where })).count).toBe(count);
  }
});

describe('a scene that is older than wanted', () => {
  const world = worldOf({ live: every(10, 30), stopped: every(10, 6), hourly: every(60, 5) });

  it("is warned of when it lags by several of its layer's steps", async () => {
    const query = { where: 'live > stopped', tolerance: '2d' };
    const warning = /stopped at 1970-01-01T00:50:00.000Z is 4h older .* every 10m/;
    expect((await world.ask('count', query)).warnings.join()).toMatch(warning);
    expect((await world.ask('series', query)).warnings.join()).toMatch(warning);
    expect((await world.ask('count', { ...query, where: 'live > hourly' })).warnings).toBeUndefined();
  });

  it.each(['live > stopped', 'hourly > prev(hourly, 47m)'])(
    'gets a tolerance that works in the error of %s',
    async (where) => {
      const time = iso(290);
      const error = await world.ask('count', { where, time }).catch((thrown) => thrown);
      const [, tolerance] = /tolerance such as (\w+)/.exec(error.message);
      expect((await world.ask('count', { where, time, tolerance })).count).toBe(64);
    },
  );

  it('gets no such advice where none would work', async () => {
    await expect(world.ask('count', { where: 'prev(live) > 0', time: iso(0) })).rejects.toThrow(
      /\. Give a later time\.$/,
    );
  });
});

describe('an ETag', () => {
  const etagOf = async (world, route, query) => (await world.engine.answer(route, query)).etag;

  it('tells the infinities apart', async () => {
    const world = worldOf({ a: [0] });
    const tags = await Promise.all(['inf', '-inf', 'inf'].map((max) => etagOf(world, 'cells', { layer: 'a', max })));
    expect(tags.map((tag) => tags.indexOf(tag))).toEqual([0, 1, 0]);
  });

  it.each([
    ['cells', { value: 'max(a - b, 1h)', time: iso(20) }],
    ['series', { value: 'max(a - b, 1h)', from: iso(20), format: 'csv' }],
    ['tracks', { value: 'a - b', format: 'geojson' }],
  ])('of %s changes when a late scan changes only what it says of its scans', async (route, query) => {
    const world = worldOf({ a: [0, 10, 20], b: [0, 10, 20] });
    const before = await etagOf(world, route, query);
    expect(await etagOf(world, route, query)).toBe(before);
    world.add('a', flat(1), { time: 15 * MINUTE, place: degrees(1) });
    expect(await etagOf(world, route, query)).not.toBe(before);
  });

  it('names the scenes that the stream is then made of, whatever arrives meanwhile', async () => {
    const world = worldOf({ a: [0, 10, 20] });
    const query = { layer: 'a', format: 'csv' };
    const before = await world.bytes('series', query);
    const { body } = await world.engine.answer('series', query);
    world.add('a', flat(99), { time: 10 * MINUTE, place: degrees(1) });
    const chunks = [];
    for await (const chunk of body) chunks.push(chunk);
    expect(String(Buffer.concat(chunks))).toBe(String(before));
  });
});

describe('a cursor', () => {
  it('expires when another scene has taken the revision of its own', async () => {
    const world = worldOf({ a: [0] });
    const query = { layer: 'a', limit: 5 };
    const { next } = await world.ask('cells', query);
    world.all.length = 0;
    world.add('a', flat(7), { time: 0, place: degrees(1) });
    await expect(world.ask('cells', { ...query, cursor: next })).rejects.toMatchObject({ code: 'cursor-expired' });
  });

  it('belongs to one infinity', async () => {
    const world = worldOf({ a: [0] });
    const { next } = await world.ask('cells', { layer: 'a', max: 'inf', limit: 5 });
    await expect(world.ask('cells', { layer: 'a', max: '-inf', cursor: next })).rejects.toMatchObject({
      code: 'bad-cursor',
    });
  });

  const points = [1, 2, 3].map((at) => ({
    type: 'Feature',
    properties: {},
    geometry: { type: 'Point', coordinates: [at, -at] },
  }));
  it.each([
    ['tracks', { layer: 'a', maxGap: '1m', limit: 1 }],
    ['series', { layer: 'a', groupBy: 'feature', geometry: { type: 'FeatureCollection', features: points }, limit: 2 }],
  ])('of %s expires when a scan that it goes on in is replaced', async (route, query) => {
    const world = worldOf({ a: [0, 10, 20] });
    const { next } = await world.ask(route, query);
    world.add('a', flat(1), { time: 30 * MINUTE, place: degrees(1) });
    expect((await world.ask(route, { ...query, cursor: next }))[route]).toHaveLength(query.limit);
    world.add('a', flat(1), { time: 0, place: degrees(1) });
    await expect(world.ask(route, { ...query, cursor: next })).rejects.toMatchObject({ code: 'cursor-expired' });
  });

  it('expires when the scan of a series that it stopped within is removed', async () => {
    const world = worldOf({ a: [0, 10, 20] });
    const geometry = { type: 'FeatureCollection', features: points };
    const query = { layer: 'a', groupBy: 'feature', geometry, limit: 2 };
    const { next } = await world.ask('series', query);
    world.all.shift();
    await expect(world.ask('series', { ...query, cursor: next })).rejects.toMatchObject({ code: 'cursor-expired' });
  });
});

it("the columns of zones' properties have distinct names", async () => {
  const properties = { count: 'x', 'properties.count': 'y', 'properties.properties.count': 'z' };
  const features = [{ type: 'Feature', properties, geometry: { type: 'Point', coordinates: [1, -1] } }];
  const query = { layer: 'a', format: 'csv', geometry: { type: 'FeatureCollection', features } };
  for (const route of ['stats', 'series']) {
    const text = String(
      await worldOf({ a: [0] }).bytes(route, { ...query, ...(route === 'series' && { groupBy: 'feature' }) }),
    );
    const [titles, row] = text.split('\n').map((line) => line.split(','));
    expect(new Set(titles).size).toBe(titles.length);
    expect(['count', 'properties.count'].map((title) => row[titles.indexOf(title)])).toEqual(['1', 'y']);
    expect(row).toEqual(expect.arrayContaining(['x', 'z']));
  }
});
