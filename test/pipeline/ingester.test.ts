import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { sweep } from '../../src/archive/sweep.js';
import { Catalog } from '../../src/catalog/catalog.js';
import { openSqlite } from '../../src/catalog/sql/sqlite.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { Pool } from '../../src/pipeline/threads/pool.js';
import { faultyProxy, makeBucket } from '../support/aws.js';
import { until } from '../support/processes.js';
import { makeSite, NOON } from '../support/site.js';
import { sumOf, TWO_TILES, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const pool = new Pool(1);
afterAll(() => pool.close());

function ingesterOf({ archive, settings }, options = {}) {
  const ingester = new Ingester({ archive, settings, pool, backoffMs: 1, ...options });
  onTestFinished(() => ingester.close());
  return ingester;
}

const statuses = ({ scenes }) => scenes.map(({ status, revision }) => `${status} ${revision}`);

/** The archive, with a hook before and after each operation on the store and each statement or transaction. */
async function intercepted({ archive, settings }, around) {
  const database = await openSqlite(join(settings.data, 'catalog.db'));
  onTestFinished(() => database.close());
  const wrap = (sql) => ({ query: (text, values) => around(text, () => sql.query(text, values)) });
  const transaction = (work) => around('transaction', () => database.transaction((sql) => work(wrap(sql))));
  const store = Object.create(archive.store);
  for (const name of ['put', 'get', 'delete'])
    store[name] = (key, bytes) => around(`${name} ${key}`, () => archive.store[name](key, bytes));
  return { catalog: new Catalog({ ...wrap(database), transaction }), store };
}

describe('publishing', () => {
  it('makes one scene of several tiles, and changes nothing the second time', async () => {
    const site = await makeSite();
    const { process } = ingesterOf(site);
    const path = site.write('a.tif', tinyTiff(7, ...TWO_TILES));
    expect(statuses(await process(await site.job(path)))).toEqual(['published 1']);
    const files = site.files();
    expect(statuses(await process(await site.job(path, { read: { band: 1 } })))).toEqual(['unchanged 1']);
    expect(site.files()).toEqual(files);
    expect(await site.scenes('heat')).toMatchObject([
      { valid: 12_300, min: '7', max: '506', sources: [path], tiles: [{}, {}] },
    ]);
    expect(await site.sum('heat')).toBe(sumOf(tinyValues(7, ...TWO_TILES)));
  });

  it('keeps the newer of two objects, in whichever order they come', async () => {
    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      const site = await makeSite();
      const { process } = ingesterOf(site);
      const paths = [site.write('z-older.tif', tinyTiff(1)), site.write('a-newer.tif', tinyTiff(2))];
      for (const at of order) await process(await site.job(paths[at]));
      expect(await site.sum('heat')).toBe(sumOf(tinyValues(2)));
    }
  });

  it('lets a writer that wakes late overwrite nothing', async () => {
    const site = await makeSite();
    let wake: () => void;
    const archive = await intercepted(site, async (name, run) => {
      if (/^put .*json$/.test(name) && !wake) {
        await new Promise((resolve) => {
          wake = resolve;
        });
      }
      return run();
    });
    const late = ingesterOf({ ...site, archive }).process(await site.job(site.write('a.tif', tinyTiff(1))));
    await until(() => wake);
    await ingesterOf(site).process(await site.job(site.write('a.tif', tinyTiff(2)), {}, { seen: Date.now() + 1 }));
    wake();
    expect(statuses(await late)).toEqual(['superseded 1']);
    expect(await site.sum('heat')).toBe(sumOf(tinyValues(2)));
    expect(site.files()).toHaveLength(2);
  });

  it('publishes nothing from a file that changes while it is read', async () => {
    const site = await makeSite();
    const path = site.write('a.tif', tinyTiff(1, ...TWO_TILES));
    const meter = (stage) => stage === 'build' && site.write('a.tif', tinyTiff(2, ...TWO_TILES));
    expect(await ingesterOf(site, { meter }).process(await site.job(path))).toMatchObject({
      status: 'gone',
      scenes: [],
    });
    expect([site.files(), await site.catalog.failures(9)]).toEqual([[], []]);
  });

  it('stores only bins when asked to', async () => {
    const site = await makeSite();
    await ingesterOf(site).process(
      await site.job(site.write('a.tif', tinyTiff(0)), { index: { keep: 'bins', bins: [100, 200] } }),
    );
    const { count } = await site.engine().json('count', { layer: 'heat', min: '100', max: '200' });
    expect(count).toBe(tinyValues(0).filter((value) => value >= 100 && value < 200).length);
    await expect(site.engine().json('count', { layer: 'heat', min: '150' })).rejects.toMatchObject({ kind: 'limit' });
  });
});

describe('failures', () => {
  it.each(['before', 'after', 'from then on'])(
    'loses and doubles nothing when each operation fails in turn (%s)',
    async (mode) => {
      const site = await makeSite({ grace: '0' });
      let [count, failing] = [0, 0];
      const archive = await intercepted(site, async (_, run) => {
        const turn = ++count;
        if (turn === failing && mode === 'after') await run();
        if (turn === failing || (failing && turn > failing && mode === 'from then on'))
          throw new Error('ENOSPC: no space left');
        return run();
      });
      // An outage ends with the attempt that it spoilt, and so outlasts that attempt's own clearing up.
      const onAttempt = (_, { status }) => {
        if (status === 'failed') failing = 0;
      };
      const faulty = ingesterOf({ ...site, archive }, { onAttempt });
      const sound = ingesterOf(site);
      const engine = site.engine();
      let turn = 0;
      for (let reached = true; reached; ) {
        const time = NOON + ++turn;
        await sound.process(await site.job(site.write('a.tif', tinyTiff(0)), { time }));
        const job = await site.job(site.write('a.tif', tinyTiff(turn, ...TWO_TILES)), { time });
        [count, failing] = [0, turn];
        expect(await faulty.process(job)).toMatchObject({ status: 'done', scenes: [{ status: 'published' }] });
        await sweep(archive, site.settings).catch(() => {});
        reached = count >= turn;
        await sweep(site.archive, site.settings);
        expect(await site.sum('heat', time, engine)).toBe(sumOf(tinyValues(turn, ...TWO_TILES)));
      }
      expect(turn).toBeGreaterThan(25);
      expect((await site.scenes('heat')).map(({ revision }) => revision)).toEqual(Array(turn).fill(2));
      expect(await site.verify()).toMatchObject({ problems: [], leftovers: 0, scenes: turn });
      expect([
        site.files().length,
        await site.catalog.lastEventSequence(),
        await site.catalog.revisions.drafts(),
      ]).toEqual([3 * turn, 2 * turn, []]);
    },
  );

  it.each([
    ['empty', Buffer.alloc(0), /it is empty/],
    ['cut short', tinyTiff(1).subarray(0, 900), /damaged/],
    ['a web page', Buffer.from('<!DOCTYPE html><html>Not found</html>'), /web page/],
    ['GRIB', Buffer.from('GRIB\0\0\0\x01 and so on'), /GRIB/],
  ])('sets aside a file that is %s at once, until it is mended', async (_, bytes, reason) => {
    const site = await makeSite();
    const { process } = ingesterOf(site);
    const source = site.write('a.tif', bytes);
    expect((await process(await site.job(source))).status).toBe('set-aside');
    expect(await site.catalog.failures(9)).toEqual([{ source, reason: expect.stringMatching(reason), attempts: 1 }]);
    expect(site.files()).toEqual([]);
    await process(await site.job(site.write('a.tif', tinyTiff(1))));
    expect(await site.catalog.failures(9)).toEqual([]);
  });

  it('outlives a dead worker, and sets aside only the file that kills one every time', async () => {
    const site = await makeSite();
    const [worker, fuse] = [join(site.root, 'worker.mjs'), join(site.root, 'fuse')];
    const real = new URL('../../dist/pipeline/threads/tile-thread.js', import.meta.url);
    writeFileSync(fuse, '');
    writeFileSync(
      worker,
      `import { existsSync, rmSync } from 'node:fs';
      import * as real from '${real}';
      export const describe = real.describe;
      export function build(request) {
        if (request.name.endsWith('always.tif')) process.exit(1);
        if (!existsSync('${fuse}')) return real.build(request);
        rmSync('${fuse}');
        process.exit(1);
      }`,
    );
    const fragile = new Pool(1, pathToFileURL(worker).href);
    onTestFinished(() => fragile.close());
    const { process } = ingesterOf(site, { pool: fragile });
    const jobs = await Promise.all(
      ['once', 'always', 'never'].map((name) => site.job(site.write(`${name}.tif`, tinyTiff(3)), { name })),
    );
    expect((await Promise.all(jobs.map(process))).map(({ status }) => status)).toEqual(['done', 'set-aside', 'done']);
    expect(await site.catalog.failures(9)).toEqual([
      { source: jobs[1].object.uri, reason: expect.stringMatching(/crashed the worker/), attempts: 3 },
    ]);
  });
});

describe('objects in S3', () => {
  async function inBucket(flags = {}, options = {}) {
    const [site, proxy] = [await makeSite(flags), await faultyProxy()];
    const bucket = await makeBucket(proxy.endpoint);
    await bucket.put('in/a b+é#.tif', tinyTiff(4, 400, 300));
    const ingester = ingesterOf(site, options);
    const access = { endpoint: proxy.endpoint };
    const object = await (await ingester.sources.of(bucket.url, access)).find(`${bucket.url}/in/a b+é#.tif`);
    return { site, proxy, bucket, ingester, job: await site.job('', {}, { object, access }) };
  }

  it.each(['slow-down', 'reset', 'silence', 'stalled-body', 'dropped-body', 'short-body', 'denied'])(
    'tries again after %s',
    async (fault) => {
      const reasons = [];
      const { site, proxy, ingester, job } = await inBucket(
        { stall: '700ms' },
        { onAttempt: (_, { reason }) => reasons.push(reason) },
      );
      proxy.fault = () => (reasons.length === 0 ? fault : undefined);
      expect((await ingester.process(job)).status).toBe('done');
      expect(reasons[0]).toContain(job.object.uri);
      expect(reasons[0]).not.toMatch(/Credential=|Signature=/);
      expect(await site.sum('heat')).toBe(sumOf(tinyValues(4, 400, 300)));
      expect(site.files()).toHaveLength(2);
    },
  );

  it('reads only the version that was found', async () => {
    const { site, bucket, ingester, job } = await inBucket();
    await bucket.put('in/a b+é#.tif', tinyTiff(5, 400, 300));
    expect((await ingester.process(job)).status).toBe('gone');
    await bucket.remove('in/a b+é#.tif');
    expect((await ingester.process(job)).status).toBe('gone');
    expect(site.files()).toEqual([]);
  });

  it('signs nothing when it is anonymous', async () => {
    const { proxy, ingester, job } = await inBucket();
    proxy.requests.length = 0;
    expect((await ingester.process({ ...job, access: { ...job.access, anonymous: true } })).status).toBe('done');
    expect(new Set(proxy.requests.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
  });

  it('gives up a stalled download at a shutdown, and holds it against nobody', async () => {
    const { site, proxy, ingester, job } = await inBucket();
    proxy.fault = () => 'stalled-body';
    const outcome = ingester.process(job);
    await until(() => proxy.requests.at(-1).method === 'GET');
    await ingester.close(1);
    expect([(await outcome).status, site.files(), await site.catalog.failures(9)]).toEqual(['deferred', [], []]);
  });
});

describe('verify', () => {
  async function withScenes() {
    const site = await makeSite({ grace: '0' });
    const { process } = ingesterOf(site);
    for (const [seed, time] of [
      [1, NOON],
      [2, NOON],
      [3, NOON + 1],
    ]) {
      await process(await site.job(site.write(`${time}.tif`, tinyTiff(seed, ...TWO_TILES)), { time }));
    }
    const scene = await site.catalog.sceneAt('heat');
    return { site, scene, tile: join(site.settings.store, scene.tiles[0].key) };
  }

  it.each([
    [
      'flipped',
      (path) =>
        writeFileSync(
          path,
          readFileSync(path).map((byte, at, { length }) => (at === length - 200 ? byte ^ 4 : byte)),
        ),
    ],
    ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, -9))],
    ['missing', (path) => rmSync(path)],
  ])('finds a tile that is %s, which answers no query, and has its source read again', async (_, damage) => {
    const { site, scene, tile } = await withScenes();
    damage(tile);
    await expect(site.sum('heat')).rejects.toMatchObject({ kind: 'corrupt' });
    expect((await site.verify()).problems).toMatchObject([
      { code: 'damaged-scene', key: scene.tiles[0].key, repaired: false },
    ]);
    await site.verify(true);
    expect(await site.verify()).toMatchObject({ problems: [], scenes: 1 });
    expect(await site.catalog.ledger.lost('test', 9)).toEqual(scene.sources);
  });

  it('repairs nothing against an empty store', async () => {
    const { site } = await withScenes();
    const elsewhere = await makeSite({ data: site.settings.data, store: site.incoming });
    await expect(elsewhere.verify(true)).rejects.toThrow(/Check --store/);
    expect(await site.scenes('heat')).toHaveLength(2);
  });

  it('writes a damaged manifest again from the catalog', async () => {
    const { site, tile } = await withScenes();
    writeFileSync(tile.replace('.0.bmmq', '.json'), '{}');
    expect((await site.verify(true)).problems).toMatchObject([{ code: 'damaged-manifest', repaired: true }]);
    expect((await site.verify()).problems).toEqual([]);
  });

  it("rebuilds a lost catalog from the store, which no sweep touches, and leaves strangers' files alone", async () => {
    const { site } = await withScenes();
    await site.archive.store.put('scenes/heat/notes.txt', Buffer.from('mine'));
    const copy = await makeSite({ store: site.settings.store, grace: '0' });
    await expect(sweep(copy.archive, copy.settings)).rejects.toThrow(/catalog is new.*verify --repair/);
    expect((await copy.verify()).problems.map(({ code }) => code)).toEqual(Array(2).fill('uncatalogued-scene'));
    await copy.verify(true);
    expect(await copy.scenes('heat')).toEqual(await site.scenes('heat'));
    expect(await copy.verify()).toMatchObject({ problems: [], leftovers: 0 });
    expect(await copy.archive.store.get('scenes/heat/notes.txt')).toBeDefined();
    const again = await ingesterOf(copy).process(await site.job(join(site.incoming, `${NOON}.tif`)));
    expect(statuses(again)).toEqual(['unchanged 2']);
  });
});
