import { mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createdObjects } from '../../src/daemon/bucket-events.js';
import { bucketEvent, emulatorEndpoint, faultyProxy, makeBucket, makeQueue } from '../support/aws.js';
import { until } from '../support/processes.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const HOUR = 3_600_000;
const layers = [{ name: 'heat' }];
const common = { match: '*.tif', timePattern: TIME_PATTERN, poll: '50ms' };
const hasScenes = (site, count) => until(async () => (await site.scenes('heat')).length === count, `${count} scenes`);

async function folder(site) {
  return { source: { ...common, url: site.incoming }, put: async (key, bytes) => site.write(key, bytes) };
}

async function polledBucket() {
  const endpoint = await emulatorEndpoint();
  const bucket = await makeBucket(endpoint);
  return {
    source: { ...common, url: `${bucket.url}/in`, endpoint },
    put: (key, bytes) => bucket.put(`in/${key}`, bytes),
    bucket,
  };
}

/** After the listing at the start, only events can bring anything. Each comes twice: plain, and wrapped by SNS. */
async function announcedBucket() {
  const [{ source, bucket }, queue] = [await polledBucket(), await makeQueue()];
  const put = async (key, bytes) => {
    await bucket.put(`in/${key}`, bytes);
    const event = bucketEvent(bucket.name, `in/${key}`);
    await queue.send(event);
    await queue.send(JSON.stringify({ Type: 'Notification', Message: event }));
  };
  return { source: { ...source, sqs: queue.url, poll: '24h' }, put, bucket, queue };
}

describe.each([
  ['a folder', folder],
  ['a polled bucket', polledBucket],
  ['a bucket with events', announcedBucket],
])('%s', (_, open) => {
  it('gives each object once: old, late, oddly named, replaced, broken, and across a restart', async () => {
    const site = await makeSite();
    const { source, put, queue } = await open(site);
    const quiet = (daemon) => (queue ? until(async () => (await queue.size()).all === 0) : daemon.relisted());
    await put(nameAt(NOON + 1000), tinyTiff(1));
    const daemon = await site.daemon({ source, layers });
    await hasScenes(site, 1);

    await put(`deep/er/${nameAt(NOON, 'a b+c%é')}`, tinyTiff(0));
    await put(`${nameAt(NOON + 5000)}.txt`, Buffer.from('does not match'));
    await put(nameAt(NOON + 2000), Buffer.from('<html>Slow down</html>'));
    await put(nameAt(NOON + 1000), tinyTiff(9));
    await until(
      async () => (await site.catalog.lastEventSequence()) === 3 && (await site.catalog.failures(9)).length === 1,
    );
    await quiet(daemon);
    await daemon.stop();

    await put(nameAt(NOON + 3000), tinyTiff(3));
    const restarted = await site.daemon({ source, layers });
    await hasScenes(site, 3);
    // A reader that has gone may still be handed a message, which then stays hidden for a while.
    if (!queue) await quiet(restarted);
    expect(await restarted.metric('objects_total', { outcome: 'set-aside' })).toBe(0);
    expect((await site.scenes('heat')).map(({ time, revision }) => [time - NOON, revision])).toEqual([
      [0, 1],
      [1000, 2],
      [3000, 1],
    ]);
    for (const [time, seed] of [
      [0, 0],
      [1000, 9],
      [3000, 3],
    ])
      expect(await site.sum('heat', NOON + time)).toBe(sumOf(tinyValues(seed)));
    expect(await site.catalog.failures(9)).toMatchObject([{ reason: expect.stringMatching(/web page/) }]);
  });
});

describe.each([
  ['a folder', folder],
  ['a bucket', polledBucket],
])('%s with times in its URL', (_, open) => {
  it('looks back at first, and catches up after an outage longer than that', async () => {
    const site = await makeSite();
    const { source, put } = await open(site);
    const url = `${source.url}/{year}/{month}/{day}/{hour}${source.endpoint ? '/' : ''}`;
    const now = Date.now();
    for (const hours of [0, 1, 5, 30, 60]) {
      const time = now - hours * HOUR;
      await put(`${new Date(time).toISOString().slice(0, 13).replace(/\D/g, '/')}/${nameAt(time)}`, tinyTiff(hours));
    }
    const definition = { source: { ...source, url, lookback: '2h' }, layers };
    const daemon = await site.daemon(definition);
    await hasScenes(site, 2);
    await daemon.relisted();
    await daemon.stop();
    expect(await site.scenes('heat')).toHaveLength(2);

    await site.catalog.ledger.setCursor(`test ${url}`, now - 40 * HOUR);
    await site.daemon(definition);
    await until(async () => (await site.catalog.ledger.cursor(`test ${url}`)) > now - 3 * HOUR);
    expect((await site.scenes('heat')).map(({ min }) => min)).toEqual(['30', '5', '1', '0']);
  });
});

it('lists a period again before it closes it, if an object changed under it', async () => {
  const [site, proxy] = [await makeSite(), await faultyProxy()];
  const { source, put } = await polledBucket();
  const time = Date.now() - 72 * HOUR;
  const key = `${new Date(time).toISOString().slice(0, 10)}/${nameAt(time)}`;
  const url = `${source.url}/{year}-{month}-{day}/`;
  await put(key, tinyTiff(1));
  await site.catalog.ledger.setCursor(`test ${url}`, time);
  proxy.fault = (request) => (request.url.includes('.tif') ? 'dropped-body' : undefined);
  const daemon = await site.daemon({ source: { ...source, url, endpoint: proxy.endpoint }, layers });
  await until(() => daemon.metric('retries_total'));
  await put(key, tinyTiff(2));
  proxy.fault = () => undefined;
  await until(async () => (await site.catalog.ledger.cursor(`test ${url}`)) > time);
  expect(await site.scenes('heat')).toMatchObject([{ min: '2' }]);
});

describe('a folder', () => {
  it('waits for a file to be whole, whatever its clock says, and passes over what is no raster', async () => {
    const site = await makeSite();
    for (const name of ['.hidden.tif', 'a.tif.aux.xml', 'b.tif.part', 'README.md'])
      site.write(name, Buffer.from('junk'));
    symlinkSync(site.incoming, join(site.incoming, 'loop'));
    symlinkSync(join(site.root, 'nowhere'), join(site.incoming, 'dangling.tif'));
    const path = join(site.incoming, 'growing.tif');
    const write = (bytes) => {
      writeFileSync(path, bytes);
      utimesSync(path, new Date(), new Date(Date.now() + HOUR));
    };
    const daemon = await site.daemon({ source: { url: site.incoming, poll: '50ms' }, layers });
    write(tinyTiff(1).subarray(0, 600));
    await daemon.relisted();
    write(tinyTiff(1));
    await hasScenes(site, 1);
    await until(() => daemon.log.some(({ level }) => level > 30));
    expect(daemon.log.filter(({ level }) => level > 30)).toMatchObject([
      { msg: expect.stringContaining('its modification time') },
    ]);
  });

  it('says once that it is missing, and is read when it is there', async () => {
    const site = await makeSite();
    const daemon = await site.daemon({ source: { ...common, url: join(site.incoming, 'later') }, layers });
    await until(async () => (await daemon.metric('source_errors_total')) > 8);
    mkdirSync(join(site.incoming, 'later'));
    site.write(`later/${nameAt(NOON)}`, tinyTiff(1));
    await hasScenes(site, 1);
    expect(daemon.log.filter(({ msg }) => /later does not exist/.test(msg))).toHaveLength(1);
  });

  it('applies only a new layer rule to what it has read before', async () => {
    const site = await makeSite();
    const { source, put } = await folder(site);
    await put(nameAt(NOON, 'a'), tinyTiff(1));
    await put(nameAt(NOON, 'b'), tinyTiff(2));
    const first = { name: 'heat', match: 'a_*' };
    const daemon = await site.daemon({ source, layers: [first] });
    await hasScenes(site, 1);
    await daemon.stop();
    const wider = await site.daemon({ source, layers: [first, { name: 'rain', match: 'b_*' }] });
    await wider.relisted();
    expect(await site.sum('rain')).toBe(sumOf(tinyValues(2)));
    expect(await wider.metric('stage_objects_total', { stage: 'fetch' })).toBe(1);
  });
});

describe('bucket events', () => {
  it('keeps a message until its scene is published', async () => {
    const [site, proxy] = [await makeSite(), await faultyProxy()];
    const { source, put, queue } = await announcedBucket();
    proxy.fault = ({ method, url }) => (method === 'GET' && url.includes('.tif') ? 'dropped-body' : undefined);
    const daemon = await site.daemon({ source: { ...source, endpoint: proxy.endpoint }, layers });
    await put(nameAt(NOON), tinyTiff(1));
    await until(async () => (await daemon.metric('retries_total')) > 0 && (await queue.size()).held === 2);
    proxy.fault = () => undefined;
    await until(async () => (await queue.size()).all === 0);
    expect(await site.scenes('heat')).toHaveLength(1);
  });

  it('finds by listing what no event announced, and acts on no event from elsewhere', async () => {
    const site = await makeSite();
    const { source, bucket, queue } = await announcedBucket();
    await bucket.put(`other/${nameAt(NOON + 1000)}`, tinyTiff(2));
    const strays = [
      bucketEvent(bucket.name, `other/${nameAt(NOON + 1000)}`),
      bucketEvent('another', `in/${nameAt(NOON)}`),
      bucketEvent(bucket.name, 'in/gone.tif'),
    ];
    for (const body of [...strays, '{"Event":"s3:TestEvent"}', 'junk']) await queue.send(body);
    const daemon = await site.daemon({ source: { ...source, poll: '50ms' }, layers });
    await until(async () => (await queue.size()).all === 0);
    await bucket.put(`in/${nameAt(NOON)}`, tinyTiff(1));
    await until(() => site.catalog.sceneAt('heat', NOON));
    expect(await site.scenes('heat')).toHaveLength(1);
    expect(daemon.log.filter(({ level }) => level > 30)).toMatchObject([
      { msg: expect.stringMatching(/no bucket event/) },
    ]);
  });

  it('reads only the events of new objects', () => {
    expect(createdObjects(bucketEvent('b', 'a b+c/é.nc'))).toEqual(['s3://b/a b+c/é.nc']);
    expect(createdObjects(bucketEvent('b', 'a', 'ObjectRemoved:Delete'))).toEqual([]);
    expect(['null', '{"Records":7}', '{"Message":"hello"}'].map(createdObjects)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });
});
