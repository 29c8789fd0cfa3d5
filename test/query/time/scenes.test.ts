import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { MemoryArchive } from '../../../src/archive/memory-archive.js';
import { memoryWorld, rasterOf } from '../../support/memory-world.js';
import { makeRaster } from '../../support/rasters.js';

const at = (minute) => new Date(Date.UTC(2020, 0, 1, 0, minute)).toISOString();
const PLACE = { crs: { kind: 'geographic' }, transform: [0, 1, 0, 2, 0, -1] };

function scans() {
  const world = memoryWorld();
  const add = (layer, minute) =>
    world.add(
      layer,
      rasterOf(4, 2, (col) => minute + col),
      { time: Date.parse(at(minute)), place: PLACE },
    );
  for (const minute of [0, 10, 20, 30]) add('c07', minute);
  for (const minute of [0, 20]) add('c14', minute);
  add('late', 45);
  return world;
}

describe('the scene of a query', () => {
  const { ask } = scans();
  const both = 'c07 >= 0 and c14 >= 0';

  it('is the newest at or before its time', async () => {
    expect((await ask('count', { layer: 'c07' })).scenes).toEqual({ c07: at(30) });
    expect((await ask('count', { layer: 'c07', time: '2020-01-01T01:19:59+01:00' })).scenes).toEqual({ c07: at(10) });
    await expect(ask('count', { layer: 'c07', time: '2019-12-31' })).rejects.toThrow(`Its first is at ${at(0)}`);
    await expect(ask('count', { layer: 'c07', time: '2020-02-30' })).rejects.toThrow(
      /time is "2020-02-30"\. Give an ISO 8601/,
    );
  });

  it('is by default the newest scan that has every layer', async () => {
    expect((await ask('count', { where: both })).scenes).toEqual({ c07: at(20), c14: at(20) });
    expect((await ask('count', { where: both, tolerance: '10m' })).scenes).toEqual({ c07: at(30), c14: at(20) });
  });

  it('names a band that is missing from the scan', async () => {
    await expect(ask('count', { where: both, time: at(10) })).rejects.toMatchObject({
      code: 'missing-scene',
      extra: { layers: ['c14'] },
    });
    await expect(ask('count', { where: 'c07 > 0 or late > 0' })).rejects.toThrow(/^late has no scene to go with c07/);
  });
});

describe('a series', () => {
  it('has a row for each scene in [from, to), and reads none that its range rules out', async () => {
    const world = scans();
    expect((await world.ask('series', { layer: 'c07', min: 22, from: at(10), to: at(30) })).series).toEqual([
      { time: at(10), count: 0, min: null, max: null, mean: null, sum: null, std: null },
      { time: at(20), count: 4, min: 22, max: 23, mean: 22.5, sum: 90, std: 0.5 },
    ]);
    expect(new Set(world.reads.map(({ key }) => key))).toEqual(new Set(['c07/2']));
  });

  it('names the layers that a scan lacks, in JSON and CSV', async () => {
    const world = scans();
    const query = { where: 'c07 - c14 = 0', to: at(20) };
    expect((await world.ask('series', query)).series).toMatchObject([{ count: 8 }, { count: null, missing: ['c14'] }]);
    expect(String(await world.bytes('series', { ...query, format: 'csv' }))).toBe(
      `time,count,min,max,mean,missing,sum,std\n${at(0)},8,0,3,1.5,,12,${Math.sqrt(1.25)}\n${at(10)},,,,,c14,,\n`,
    );
  });

  it('follows a place, in pages', async () => {
    const world = scans();
    expect(
      (await world.paged('series', { layer: 'c07', lon: 2.2, lat: 1, limit: 3 })).map(({ value }) => value),
    ).toEqual([2, 12, 22, 32]);
    expect((await world.paged('series', { layer: 'c14', lon: 50, lat: 1 })).map(({ value }) => value)).toEqual([
      null,
      null,
    ]);
  });
});

describe('a cursor', () => {
  it('stays on its revision when the scene is replaced, and says when that has gone', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(4, 1, () => 1),
    );
    const { next: cursor } = await world.ask('cells', { layer: 'a', limit: 2 });
    world.add(
      'a',
      rasterOf(4, 1, () => 2),
    );
    world.add(
      'a',
      rasterOf(4, 1, () => 3),
      { time: 1000 },
    );
    expect(await world.ask('cells', { layer: 'a', cursor })).toMatchObject({
      cells: [
        { col: 2, value: 1 },
        { col: 3, value: 1 },
      ],
      next: null,
    });
    await expect(world.ask('cells', { layer: 'a', min: 1, cursor })).rejects.toMatchObject({ code: 'bad-cursor' });
    await expect(world.ask('cells', { layer: 'a', cursor: 'nonsense' })).rejects.toMatchObject({ code: 'bad-cursor' });
    world.all.shift();
    await expect(world.ask('cells', { layer: 'a', cursor })).rejects.toMatchObject({ code: 'cursor-expired' });
  });

  it("pages through a layer's scenes, newest first", async () => {
    const { engine } = scans();
    const first = (await engine.scenes('c07', { limit: 3 })).json;
    const second = (await engine.scenes('c07', { limit: 3, cursor: first.next })).json;
    expect([...first.scenes, ...second.scenes].map(({ time }) => time)).toEqual([30, 20, 10, 0].map(at));
    expect(second).toMatchObject({
      next: null,
      scenes: [{ width: 4, height: 2, valid: 8, min: 0, max: 3, bbox: [0, 0, 4, 2], crs: 'EPSG:4326', revision: 1 }],
    });
  });
});

describe('a long query', () => {
  const raster = makeRaster({ width: 1500, height: 1500, type: 'float32', seed: 2 });
  const heavy = { where: `a${' * a - a'.repeat(100)} != 1` };

  it('lets the event loop turn, and stops when it is cancelled', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    const cancel = new AbortController();
    const outcome = world.engine.json('count', heavy, cancel.signal).catch((error) => error.name);
    for (let turn = 0; turn < 3; turn++) await setImmediate();
    cancel.abort();
    expect(await outcome).toBe('AbortError');
  });

  it('is refused once it passes the time limit', async () => {
    const world = memoryWorld({ limits: { querySeconds: 0.001 } });
    world.add('a', raster);
    await expect(world.ask('count', heavy)).rejects.toMatchObject({ code: 'query-too-slow' });
  });

  it('keeps the cache within its bytes, and gives the same answers beside others', async () => {
    const world = memoryWorld({ cacheBytes: 24e6 });
    const layers = ['a', 'b', 'c', 'd', 'e'];
    for (const layer of layers) world.add(layer, raster, { tileSize: 256 });
    expect([...world.files.values()].reduce((sum, file) => sum + file.length, 0)).toBeGreaterThan(24e6);
    const bounds = [-20, -10, 0, 10, 20];
    const counts = await Promise.all(
      bounds.map(
        async (min, i) =>
          (await world.ask('stats', { layer: layers[i], where: `${layers.join(' = ')} and a >= ${min}` })).count,
      ),
    );
    expect(counts).toEqual(bounds.map((min) => raster.values.filter((value) => value >= min).length));
    expect(world.engine.cache.bytes).toBeGreaterThan(12e6);
    expect(world.engine.cache.bytes).toBeLessThanOrEqual(24e6);
  });
});

it('a damaged page gives an error, never a wrong answer', async () => {
  const world = memoryWorld();
  world.add('a', makeRaster({ width: 200, height: 200, type: 'int16', seed: 2 }));
  const file = world.files.get('a/0');
  file[file.length - 40] ^= 4;
  for (const _ of [1, 2])
    await expect(world.ask('stats', { layer: 'a' })).rejects.toMatchObject({
      kind: 'corrupt',
      message: expect.stringContaining('a/0'),
    });
});

it('names a mosaic that lacks parts, and passes over it with complete', async () => {
  const world = memoryWorld();
  for (const time of [0, 1000])
    world.add(
      'a',
      rasterOf(2, 2, () => time),
      { time },
    );
  world.all[1].complete = false;
  expect(await world.ask('stats', { layer: 'a' })).toMatchObject({
    max: 1000,
    incomplete: ['a'],
    warnings: [expect.stringContaining('complete=true')],
  });
  expect(await world.ask('stats', { layer: 'a', complete: true })).toMatchObject({ max: 0 });
});

it('gives up soon on two layers whose times never match', async () => {
  const world = memoryWorld();
  for (const layer of ['a', 'b'])
    world.add(
      layer,
      rasterOf(1, 1, () => 1),
    );
  const [a, b] = world.all.splice(0);
  for (let i = 0; i < 1000; i++) world.all.push({ ...a, time: 2 * i }, { ...b, time: 2 * i + 1 });
  const lookups = vi.spyOn(MemoryArchive.prototype, 'sceneAt');
  await expect(world.ask('count', { where: 'a > b' })).rejects.toThrow('tolerance');
  expect(lookups.mock.calls.length).toBeLessThan(450);
  lookups.mockRestore();
});
