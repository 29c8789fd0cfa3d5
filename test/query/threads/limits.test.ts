import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MemoryArchive } from '../../../src/archive/memory-archive.js';
import { DEFAULT_LIMITS } from '../../../src/config/limits.js';
import { dataOf, QueryEngine } from '../../../src/query/engine.js';
import { memoryWorld, rasterOf, scan } from '../../support/memory-world.js';
import { until } from '../../support/processes.js';
import { makeRaster } from '../../support/rasters.js';

const raster = makeRaster({ width: 900, height: 700, type: 'int16', seed: 3, wild: false });
const middle = raster.values.filter((value) => !Number.isNaN(value)).sort()[200_000];
const below = scan(raster, (i) => raster.values[i] < middle).length;

/** Two threads that read through this one, whose reads the test can see and hold. */
async function pool() {
  const world = memoryWorld();
  for (const time of [0, 1000, 2000]) world.add('a', raster, { time });
  const scenes = Object.assign(new MemoryArchive(), { all: world.all });
  const gate = { opened: undefined, waiting: 0 };
  const store = {
    async read(key, ranges) {
      gate.waiting++;
      await gate.opened;
      return world.store.read(key, ranges);
    },
  };
  const engine = new QueryEngine({ scenes, store, cacheBytes: 2 ** 27, limits: DEFAULT_LIMITS, threads: 2 });
  onTestFinished(() => engine.close());
  await engine.start();
  // A thread that is slow to answer a ping would be passed over, which is right but is not what is tested.
  for (const watchdog of engine.pool.watchdogs) watchdog.wake = () => {};
  return { world, engine, gate };
}

describe('a query on the pool', () => {
  it("is split so that each page is read by one thread, as is each page of a reduction's tree", async () => {
    const { world, engine } = await pool();
    const { count, explain } = await engine.json('count', { layer: 'a', max: middle, explain: true });
    expect(count).toBe(below);
    const offsets = world.reads.flatMap(({ ranges }) => ranges.map(({ offset }) => offset));
    expect(offsets.filter((offset) => offset === 0)).toHaveLength(2);
    expect(new Set(offsets).size).toBe(offsets.length - 1);
    expect(explain.bytesRead).toBeGreaterThan(100_000);

    const query = { where: 'max(a, 1h) > -1e9', explain: true };
    const [alone, split] = [await world.ask('count', query), await engine.json('count', query)];
    expect(split.count).toBe(alone.count);
    expect(split.explain.nodesVisited).toBeLessThan(1.25 * alone.explain.nodesVisited);
  });

  it('is not where a flood of cheap queries goes, though dearer ones spill over to it', async () => {
    const { engine } = await pool();
    const query = { layer: 'a', max: middle, window: [0, 0, 9, 9] };
    const cost = vi.spyOn(engine.placer.shortPath, 'costOf').mockReturnValue(1);
    vi.spyOn(engine.placer.shortPath, 'hasTime').mockReturnValue(false);
    const sent = vi.spyOn(engine.pool, 'choose');
    const { count } = await engine.json('count', query);
    const flood = await Promise.all(Array.from({ length: 50 }, () => engine.json('count', query)));
    expect([flood.map((answer) => answer.count), sent.mock.calls]).toEqual([flood.map(() => count), []]);
    cost.mockReturnValue(3);
    expect([(await engine.json('count', query)).count, sent.mock.calls.length]).toEqual([count, 1]);
  });

  it.each([0, 1])('gives the right answer when thread %i is lost, and the thread is replaced', async (index) => {
    const { engine, gate } = await pool();
    let open = () => {};
    gate.opened = new Promise((resolve) => {
      open = resolve;
    });
    const answer = engine.json('count', { layer: 'a', max: middle });
    await until(() => gate.waiting === 2);
    await engine.pool.piscina.threads[index].terminate();
    open();
    expect((await answer).count).toBe(below);
    await until(() => engine.pool.links.size === 2 && engine.threadsReplaced === 1);
    expect((await engine.json('stats', { layer: 'a', max: middle })).count).toBe(below);
    expect(engine.budget.used).toBe(0);
  });
});

describe('the memory budget', () => {
  afterEach(() => vi.restoreAllMocks());
  const REGIONS = { layer: 'dots', min: 1, limit: 10_000 };

  /** A stream of regions that has given one chunk, and holds so much of the budget that no second one fits. */
  async function busy() {
    const world = memoryWorld({ limits: { queryBytes: 2 ** 24 } });
    const place = { transform: [0, 0.01, 0, 0, 0, -0.01], crs: { kind: 'geographic' } };
    world.add(
      'dots',
      rasterOf(200, 200, (col, row) => (col & row & 1 ? 1 : 0)),
      { place },
    );
    const onDropped = vi.fn();
    const { body } = await world.engine.answer('regions', REGIONS, { onDropped });
    await body.next();
    const { budget } = world.engine;
    const held = budget.used;
    expect(held).toBeGreaterThan(500_000);
    return { world, body, onDropped, held, budget };
  }

  it('refuses a query for now while others hold it, and never a count', async () => {
    const { world, body, budget, held } = await busy();
    const rest = budget.bytes - held;
    budget.tryTake(rest);
    vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    await expect(world.ask('regions', REGIONS)).rejects.toMatchObject({ kind: 'unavailable', code: 'memory-busy' });
    expect((await world.ask('count', { layer: 'dots', min: 1 })).count).toBe(10_000);
    budget.give(rest);
    await body.return();
    await until(() => budget.used === 0);
    expect((await world.ask('regions', REGIONS)).total).toBe(10_000);
  });

  it('is taken back from a stream whose reader has stalled', async () => {
    const { world, body, onDropped, budget, held } = await busy();
    expect(world.engine.stalledStreams).toBe(1);
    budget.tryTake(budget.bytes - held);
    const now = performance.now.bind(performance);
    vi.spyOn(performance, 'now').mockImplementation(() => now() + 5000);
    const small = await world.ask('regions', { ...REGIONS, window: [0, 0, 20, 20] });
    expect(small.total).toBe(100);
    expect(onDropped).toHaveBeenCalledOnce();
    expect(world.engine.stalledStreams).toBe(0);
    await expect(dataOf({ body })).rejects.toMatchObject({ name: 'AbortError' });
  });

  it("holds a long period's list of scans", async () => {
    const world = memoryWorld({ limits: { queryBytes: 200_000 } });
    for (let scan = 0; scan < 500; scan++)
      world.add(
        'a',
        rasterOf(1, 1, () => scan),
        { time: 1000 * scan },
      );
    expect((await world.ask('count', { where: 'max(a, 1m) > 1e6' })).count).toBe(0);
    await expect(world.ask('count', { where: 'max(a, 1h) > 1e6' })).rejects.toThrow(/for the list of scans/);
    expect(world.engine.budget.used).toBe(0);
  });
});
