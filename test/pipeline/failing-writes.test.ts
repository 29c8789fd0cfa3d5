// Each write of an ingest fails in turn, at the level of the system's calls and the catalog's statements.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { sweep } from '../../src/archive/sweep.js';
import { unpack } from '../../src/formats/containers/unpack.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { Pool } from '../../src/pipeline/threads/pool.js';
import { message } from '../formats/grib/messages.js';
import { emulatorEndpoint, makeBucket } from '../support/aws.js';
import { random } from '../support/rasters.js';
import { makeSite } from '../support/site.js';
import { sumOf, TWO_TILES, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const pool = new Pool(1);
// On this thread, where its writes can be made to fail.
pool.unpack = unpack;
afterAll(() => pool.close());

const fullDisk = () =>
  Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC', syscall: 'write' });

/** Has `turn` decide on every write under a site's data folder. It gives "before", "after" or nothing. */
function interceptWrites({ settings, catalog: { database } }, turn) {
  const failing =
    (kind, write) =>
    async (...args) => {
      const when = turn(kind);
      const result = when === 'before' ? undefined : await write(...args);
      if (when) throw fullDisk();
      return result;
    };
  const kindOf = (path) => (`${path}`.includes('.spool') ? 'spool' : `${path}`.startsWith(settings.store) && 'store');
  for (const name of ['mkdir', 'rename', 'writeFile', 'unlink', 'rm']) {
    const real = fs.promises[name];
    vi.spyOn(fs.promises, name).mockImplementation((path, ...rest) =>
      (kindOf(path) ? failing(kindOf(path), real) : real)(path, ...rest),
    );
  }
  const [{ open }, { writeSync }] = [fs.promises, fs];
  vi.spyOn(fs.promises, 'open').mockImplementation(async (path, flags) => {
    const kind = kindOf(path);
    if (kind && flags === 'wx' && turn(kind)) throw fullDisk();
    const file = await open(path, flags);
    for (const name of kind ? ['write', 'writeFile', 'datasync', 'sync'] : [])
      file[name] = failing(kind, file[name].bind(file));
    return file;
  });
  vi.spyOn(fs, 'writeSync').mockImplementation((descriptor, ...rest) => {
    if (descriptor > 2 && turn('unpacking')) throw fullDisk();
    return writeSync(descriptor, ...rest);
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  const { transaction } = database;
  const query = (sql) => (text, values) =>
    text.startsWith('SELECT') ? sql.query(text, values) : failing('catalog', () => sql.query(text, values))();
  database.transaction = failing('catalog', (work) => transaction((sql) => work({ query: query(sql) })));
}

it('gives the right scene or an error whichever write fails, and a second ingest leaves nothing amiss', async () => {
  const next = random(Number(process.env.TEST_SEED ?? 1));
  const [site, endpoint] = [await makeSite({ grace: '0s' }), await emulatorEndpoint()];
  const [bucket, access] = [await makeBucket(endpoint), { endpoint }];
  const ingester = new Ingester({ ...site, pool, maxAttempts: 1 });
  onTestFinished(() => ingester.close());
  const sumFor = (seed) => sumOf(tinyValues(seed, ...TWO_TILES));
  async function deliver(seed) {
    await bucket.put('a.tif.gz', gzipSync(tinyTiff(seed, ...TWO_TILES)));
    const object = await (await ingester.sources.of(bucket.url, access)).find(`${bucket.url}/a.tif.gz`);
    return site.job('', {}, { object, access });
  }
  await ingester.process(await deliver(0));
  await sweep(site.archive, site.settings);

  let [count, failAt] = [0, 0];
  const failed = new Set();
  interceptWrites(site, (kind) => {
    if (++count !== failAt) return undefined;
    failed.add(kind);
    return next() < 0.5 ? 'before' : 'after';
  });
  for (let turn = 1, isReached = true; isReached; turn++) {
    const job = await deliver(turn);
    [count, failAt] = [0, turn];
    const { status, reason } = await ingester.process(job);
    await sweep(site.archive, site.settings).catch((error) => expect(error.code).toBe('ENOSPC'));
    [isReached, failAt] = [count >= turn, 0];

    const sum = await site.sum('heat');
    if (status === 'done') expect(sum).toBe(sumFor(turn));
    else {
      expect([status, reason]).toEqual(['failed', expect.stringContaining(job.object.uri)]);
      expect([sumFor(turn - 1), sumFor(turn)]).toContain(sum);
      expect((await ingester.process(job)).status).toBe('done');
    }
    await sweep(site.archive, site.settings);
    expect([await site.sum('heat'), await site.scenes('heat')]).toMatchObject([sumFor(turn), [{ revision: turn + 1 }]]);
    expect(await site.verify(), `write ${turn}`).toMatchObject({ problems: [], leftovers: 0 });
  }
  expect([...failed].sort()).toEqual(['catalog', 'spool', 'store', 'unpacking']);
});

it.each([1, 5])('reports the scenes that an attempt stored before it failed, with %i allowed', async (maxAttempts) => {
  const site = await makeSite();
  const steps = [0, 1, 2, 3, 4, 5].map((lead) => message({ lead }));
  let manifests = 0;
  const store = Object.create(site.archive.store);
  store.put = (key, bytes) =>
    key.endsWith('.json') && ++manifests === 6 ? Promise.reject(fullDisk()) : site.archive.store.put(key, bytes);
  const ingester = new Ingester({ ...site, archive: { ...site.archive, store }, pool, maxAttempts, backoffMs: 1 });
  onTestFinished(() => ingester.close());
  const job = await site.job(site.write('a.grib2', Buffer.concat(steps)), { time: undefined });
  const { scenes } = await ingester.process(job);
  const stored = await site.scenes('heat');
  expect(stored).toHaveLength(maxAttempts === 1 ? 5 : 6);
  expect(scenes.map(({ time, status, bytes }) => [time, status, bytes]).sort()).toEqual(
    stored.map(({ time, tiles }) => [time, 'published', tiles[0].bytes]),
  );
});
