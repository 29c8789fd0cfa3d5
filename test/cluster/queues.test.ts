import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { expect, it, onTestFinished } from 'vitest';
import { Dispatcher } from '../../src/cluster/dispatcher.js';
import { runWorker } from '../../src/daemon/worker.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { GridPool } from '../../src/pipeline/threads/grid-pool.js';
import { openStore } from '../../src/storage/open-store.js';
import { describeWith, service } from '../support/needs.js';
import { until } from '../support/processes.js';
import { makeSite, NOON } from '../support/site.js';
import { sumOf, TWO_TILES, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const REDIS = process.env.TEST_REDIS_URL;

function embedded({ archive, settings }, options = {}) {
  const pool = new GridPool(1);
  const queue = new Ingester({ archive, pool, settings, backoffMs: 10, ...options });
  onTestFinished(() => queue.close().then(() => pool.close()));
  return queue;
}

async function dispatcher({ archive, settings }, options = {}) {
  const queue = await Dispatcher.connect(REDIS, { archive, settings, backoffMs: 10, warn() {}, ...options });
  onTestFinished(() => queue.close());
  return queue;
}

function worker({ archive, settings }) {
  const controller = new AbortController();
  const context = { archive, settings, registry: new Registry(), logger: pino({ level: 'silent' }) };
  const ended = runWorker(REDIS, { ...context, signal: controller.signal });
  const stop = () => {
    controller.abort();
    return ended;
  };
  onTestFinished(stop);
  return { stop };
}

const scan = (site, at, extra = {}) =>
  site.job(site.write(`${at}.tif`, tinyTiff(at)), { time: NOON + at * 1000 }, extra);
const published = async (site) =>
  (await site.catalog.eventsAfter(0, 1000)).map(({ data }) => (Date.parse(data.time) - NOON) / 1000);

/** Makes the store fail its next writes of scenes. */
function failPuts({ archive: { store } }, count) {
  const put = store.put.bind(store);
  let left = count;
  store.put = (key, bytes) =>
    key.startsWith('scenes/') && left-- > 0 ? Promise.reject(new Error('disk full')) : put(key, bytes);
}

function conformance(open) {
  it('makes the scene of a job once, however often it is offered', async () => {
    const site = await makeSite();
    const queue = await open(site);
    const job = await site.job(site.write('a.tif', tinyTiff(1, ...TWO_TILES)));
    const outcomes = await Promise.all([job, { ...job }].map(queue.process));
    expect(outcomes).toMatchObject(Array(2).fill({ status: 'done', scenes: [{ layer: 'heat', status: 'published' }] }));
    expect((await queue.process(job)).status).toBe('done');
    expect([await published(site), await site.sum('heat')]).toEqual([[0], sumOf(tinyValues(1, ...TWO_TILES))]);
    expect(queue.queue).toEqual({ waiting: 0, retrying: 0, active: 0 });
  });

  it('sets a bad object aside, tells of one that is gone, and does the rest', async () => {
    const site = await makeSite();
    const queue = await open(site);
    const jobs = [await site.job(site.write('bad.tif', 'no raster')), await scan(site, 1), await scan(site, 2)];
    rmSync(jobs[1].object.uri);
    const outcomes = await Promise.all(jobs.map(queue.process));
    expect(outcomes.map(({ status }) => status)).toEqual(['set-aside', 'gone', 'done']);
    expect(await site.catalog.failures(9)).toEqual([
      { source: jobs[0].object.uri, reason: outcomes[0].reason, attempts: 1 },
    ]);
  });

  it('tries again what may pass, and says why when it gives up', async () => {
    const site = await makeSite();
    const queue = await open(site, { maxAttempts: 2 });
    failPuts(site, 1);
    expect((await queue.process(await scan(site, 1))).status).toBe('done');
    failPuts(site, Infinity);
    expect(await queue.process(await scan(site, 2))).toMatchObject({
      status: 'failed',
      reason: expect.stringContaining('disk full'),
    });
    expect([await published(site), await site.catalog.ledger.failureCount('set-aside')]).toEqual([[1], 0]);
  });

  it('begins with the highest priority, and then the newest scan', async () => {
    const site = await makeSite();
    const queue = await open(site);
    const jobs = [];
    for (let at = 0; at < 18; at++)
      jobs.push(await scan(site, at, { priority: at < 6 ? 5 : -1, scanTime: NOON + at, seen: NOON }));
    const find = site.catalog.revisions.slot.bind(site.catalog.revisions);
    const begun = new Set();
    site.catalog.revisions.slot = (layer, time) => {
      begun.add((time - NOON) / 1000);
      return find(layer, time);
    };
    await Promise.all(jobs.map(queue.process));
    // Up to four are under way at once, and those may pass each other.
    const order = [5, 4, 3, 2, 1, 0, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6];
    expect([...begun].filter((at, turn) => order.indexOf(at) > turn + 3)).toEqual([]);
    expect(begun.size).toBe(18);
  });

  it('keeps the newer of two objects for one scene, though the older comes last', async () => {
    const site = await makeSite();
    const queue = await open(site);
    const [older, newer] = [site.write('a.tif', tinyTiff(1)), site.write('b.tif', tinyTiff(2))];
    await queue.process(await site.job(newer));
    expect((await queue.process(await site.job(older))).scenes).toMatchObject([{ status: 'superseded', rival: newer }]);
    expect(await site.sum('heat')).toBe(sumOf(tinyValues(2)));
  });

  it('gives every job an outcome when it closes, and takes no more', async () => {
    const site = await makeSite();
    const queue = await open(site);
    const jobs = await Promise.all(Array.from({ length: 40 }, (_, at) => scan(site, at)));
    const outcomes = jobs.map(queue.process);
    await Promise.race(outcomes);
    await queue.close();
    expect(new Set((await Promise.all(outcomes)).map(({ status }) => status))).toEqual(new Set(['done', 'deferred']));
    expect((await queue.process(jobs[0])).status).toBe('deferred');
  });
}

describeWith([], 'the embedded queue', () => conformance(embedded));

describeWith([service('TEST_REDIS_URL')], 'the BullMQ queue', () => {
  conformance((site, options) => {
    worker(site);
    return dispatcher(site, options);
  });

  it('makes both layers of one file that two senders ask for under two names', async () => {
    const site = await makeSite();
    const path = site.write('a.tif', tinyTiff(1));
    const senders = { one: await dispatcher(site), two: await dispatcher(site) };
    const outcomes = Object.entries(senders).map(async ([name, sender]) =>
      sender.process(await site.job(path, { name })),
    );
    await until(() => Object.values(senders).every(({ queue }) => queue.waiting === 1));
    worker(site);
    await Promise.all(outcomes);
    expect([await site.sum('one'), await site.sum('two')]).toEqual(Array(2).fill(sumOf(tinyValues(1))));
  });

  it('lets urgent jobs of one sender pass those that another has put in Redis', async () => {
    const site = await makeSite();
    const [first, second] = [await dispatcher(site), await dispatcher(site)];
    const outcomes = [];
    for (let at = 0; at < 20; at++) outcomes.push(first.process(await scan(site, at)));
    await until(() => first.queue.waiting === 20);
    outcomes.push(second.process(await scan(site, 20, { scanTime: Date.now() })));
    outcomes.push(second.process(await scan(site, 21, { priority: 1 })));
    await until(() => second.queue.waiting === 2);
    worker(site);
    await Promise.all(outcomes);
    expect((await published(site)).slice(0, 10)).toEqual(expect.arrayContaining([20, 21]));
  });

  it('hands the jobs of a worker that is stopped to another', async () => {
    const site = await makeSite();
    const [queue, first] = [await dispatcher(site), worker(site)];
    const outcomes = (await Promise.all(Array.from({ length: 30 }, (_, at) => scan(site, at)))).map(queue.process);
    await Promise.race(outcomes);
    await first.stop();
    worker(site);
    expect((await Promise.all(outcomes)).map(({ status }) => status)).toEqual(Array(30).fill('done'));
    expect(await published(site)).toHaveLength(30);
  });

  it('publishes nothing from a worker that has another store', async () => {
    const site = await makeSite();
    worker({ ...site, archive: { ...site.archive, store: await openStore(join(site.root, 'elsewhere')) } });
    const queue = await dispatcher(site, { maxAttempts: 1 });
    expect((await queue.process(await scan(site, 1))).reason).toContain('the same --store');
    expect(await published(site)).toEqual([]);
  });
});
