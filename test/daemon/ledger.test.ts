import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { indexArrays } from '../../src/index.js';
import { bucketEvent, emulatorEndpoint, faultyProxy, makeBucket, makeQueue } from '../support/aws.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const HOUR = 3_600_000;
const now = Math.floor(Date.now() / 1000) * 1000;
const common = { match: '*.tif', timePattern: TIME_PATTERN, poll: '50ms' };
const layers = [{ name: 'heat' }];
const hasScenes = (site, count) => until(async () => (await site.scenes('heat')).length === count, `${count} scenes`);
const ingest = (site, ...args) =>
  isoquad(['ingest', ...args, '--layer', 'heat', '--time-pattern', TIME_PATTERN, '--data', site.settings.data]);

async function withHours(...hours) {
  const site = await makeSite();
  for (const hour of hours) site.write(nameAt(now - hour * HOUR), tinyTiff(hour));
  return { site, source: { ...common, url: site.incoming } };
}

describe('what is asked for now is what queries see', () => {
  it('after one file, another and the first again are given the same time', async () => {
    const site = await makeSite();
    const files = { 1: site.write('a.tif', tinyTiff(1)), 2: site.write('b.tif', tinyTiff(2)) };
    for (const seed of [1, 2, 1]) {
      await isoquad(['ingest', files[seed], '--layer', 'heat', '--time', '2024-06-01', '--data', site.settings.data]);
      expect(await site.sum('heat')).toBe(sumOf(tinyValues(seed)));
    }
  });

  it('after nodata is added to a rule and taken out again', async () => {
    const { site, source } = await withHours(1);
    for (const nodata of [undefined, 50, undefined]) {
      const daemon = await site.daemon({ source, layers: [{ name: 'heat', nodata }] });
      await until(
        async () =>
          (await site.sum('heat').catch(() => 0)) === sumOf(tinyValues(1).filter((value) => value !== nodata)),
      );
      await daemon.stop();
    }
    expect((await site.scenes('heat'))[0].revision).toBe(3);
  });

  it.each(['a longer retention', 'ingest'])('after %s asks for what retention passed over', async (kind) => {
    const { site, source } = await withHours(1, 5, 9);
    const daemon = await site.daemon({ source, layers, retention: '2h' });
    await hasScenes(site, 1).then(daemon.relisted).then(daemon.stop);
    if (kind === 'ingest') await ingest(site, site.incoming);
    await (await site.daemon({ source, layers, retention: kind === 'ingest' ? '2h' : '30d' })).relisted();
    expect(await site.scenes('heat')).toHaveLength(3);
  });

  it('after a faulty rule is taken away from beside a good one', async () => {
    const { site, source } = await withHours(1);
    const daemon = await site.daemon({ source, layers: [...layers, { name: 'faulty', band: 9 }] });
    await until(async () => (await site.catalog.failures(9)).length === 1).then(daemon.stop);
    await site.daemon({ source, layers });
    await hasScenes(site, 1);
    await expect.poll(() => site.catalog.failures(9)).toEqual([]);
  });

  it('when two pipelines write one layer, and one of them has a retention', async () => {
    const { site, source } = await withHours(1, 5, 9);
    const first = await site.daemon({ name: 'short', source, layers, retention: '30d' });
    await hasScenes(site, 3).then(first.stop);
    const kept = await site.daemon(
      { name: 'short', source, layers, retention: '30d' },
      { name: 'long', source, layers },
    );
    await until(async () => (await kept.metric('objects_total', { pipeline: 'long', outcome: 'done' })) === 3).then(
      kept.stop,
    );
    const both = await site.daemon(
      { name: 'short', source, layers, retention: '2h' },
      { name: 'long', source, layers },
    );
    await until(async () => (await site.catalog.revisions.totals()).some(({ pipeline }) => pipeline === 'long'));
    expect(await site.scenes('heat')).toHaveLength(3);
    expect(both.log.map(({ msg }) => msg).join()).toMatch(/long and short write the layer heat/);
  });

  it('and ingest --force reads an unchanged file again', async () => {
    const { site } = await withHours(1);
    for (const flags of [[], [], ['--force']]) await ingest(site, site.incoming, ...flags);
    expect((await site.scenes('heat'))[0].revision).toBe(2);
  });
});

it('a first start reads no further back than its lookback, whatever else is in the folder', async () => {
  const site = await makeSite();
  // The lookback ends at noon of the day before last, so that day's folder has files on both sides of it.
  const noon = Math.floor(now / (24 * HOUR)) * 24 * HOUR - 36 * HOUR;
  const write = (hours) => {
    const time = noon + hours * HOUR;
    return site.write(`${new Date(time).toISOString().slice(0, 10)}/${nameAt(time)}`, tinyTiff(1));
  };
  for (const hours of [-9, -5, -2, 2, 5]) write(hours);
  const url = `${site.incoming}/{year}-{month}-{day}/`;
  const hoursAfter = async (extraHours, action = () => {}) => {
    const lookback = `${Math.round((now - noon) / 1000) + extraHours * 3600}s`;
    const daemon = await site.daemon({ source: { ...common, url, lookback, stillFor: '0s' }, layers });
    await daemon.relisted().then(action).then(daemon.relisted).then(daemon.stop);
    return (await site.scenes('heat')).map(({ time }) => (time - noon) / HOUR);
  };
  expect(await hoursAfter(0)).toEqual([2, 5]);
  const arrivesLate = () => {
    utimesSync(write(-7), new Date(), new Date());
    return hasScenes(site, 3);
  };
  expect(await hoursAfter(0, arrivesLate)).toEqual([-7, 2, 5]);
  expect(await hoursAfter(3)).toEqual([-7, -2, 2, 5]);
});

describe('an object', () => {
  it('that is refused for ever shows in failures, and holds up no later hour', async () => {
    const [site, proxy, bucket] = [await makeSite(), await faultyProxy(), await makeBucket(await emulatorEndpoint())];
    const keyAt = (hours) =>
      `${new Date(now - hours * HOUR).toISOString().slice(0, 13).replace(/\D/g, '/')}/${nameAt(now - hours * HOUR)}`;
    for (const hours of [0, 3, 4, 5]) await bucket.put(keyAt(hours), tinyTiff(hours));
    proxy.fault = ({ url }) => (url.includes(keyAt(5)) ? 'denied' : undefined);
    const url = `${bucket.url}/{year}/{month}/{day}/{hour}/`;
    await site.catalog.ledger.setCursor(`test ${url}`, now - 6 * HOUR);
    await site.daemon({ source: { ...common, url, endpoint: proxy.endpoint, lookback: '1h' }, layers });
    await hasScenes(site, 3);
    expect(await site.catalog.failures(9)).toMatchObject([{ source: `${bucket.url}/${keyAt(5)}`, retrying: true }]);
    expect(await site.catalog.ledger.failureCount('retrying')).toBe(1);
    proxy.fault = () => undefined;
    await hasScenes(site, 4);
    await expect.poll(() => site.catalog.failures(9)).toEqual([]);
  });

  it('that was set aside is read when it is restored', async () => {
    const [site, proxy, queue] = [await makeSite(), await faultyProxy(), await makeQueue()];
    const bucket = await makeBucket(await emulatorEndpoint());
    await bucket.put(nameAt(NOON), tinyTiff(1));
    proxy.fault = ({ method, url }) => (method === 'GET' && url.includes('.tif') ? 'archived' : undefined);
    await site.daemon({
      source: { ...common, url: `${bucket.url}/`, endpoint: proxy.endpoint, sqs: queue.url, poll: '24h' },
      layers,
    });
    await until(async () => (await site.catalog.ledger.failureCount('set-aside')) === 1);
    proxy.fault = () => undefined;
    await queue.send(bucketEvent(bucket.name, nameAt(NOON), 'ObjectRestore:Completed'));
    await hasScenes(site, 1);
  });

  it('that is dated 2099 gets a warning, and is neither the default scene nor the age', async () => {
    const { site } = await withHours(1);
    site.write(nameAt(Date.UTC(2099, 0, 1)), tinyTiff(9));
    expect((await ingest(site, site.incoming)).stderr).toContain('in the future');
    expect([await site.sum('heat'), await site.sum('heat', Date.UTC(2099, 0, 1))]).toEqual(
      [1, 9].map((seed) => sumOf(tinyValues(seed))),
    );
    const server = await launchServer(['serve', '--data', site.settings.data]);
    const age = Number(
      /^isoquad_layer_age_seconds.* (\S+)$/m.exec(await (await fetch(`${server.url}/metrics`)).text())[1],
    );
    await server.stop();
    expect(age / 3600).toBeCloseTo(1, 0);
  });

  it('with other units than its layer gets a warning, and so does an answer that mixes them', async () => {
    const site = await makeSite();
    for (const [i, units] of ['K', 'degC'].entries()) {
      const chunks = [];
      for await (const chunk of indexArrays({ a: { values: Float32Array.of(i), width: 1, height: 1, units } }).stream(
        'raster',
        { layer: 'a' },
      ))
        chunks.push(chunk);
      site.write(nameAt(NOON + 1000 * i), Buffer.concat(chunks));
    }
    expect((await ingest(site, site.incoming)).stderr).toContain('Values are not converted');
    const engine = site.engine();
    expect((await engine.json('series', { layer: 'heat' })).warnings).toEqual([expect.stringContaining('mixes units')]);
    expect((await engine.scenes('heat', {})).json.scenes.map(({ units }) => units)).toEqual(['degC', 'K']);
  });

  it('in a folder beside the one that a prefix names gets a warning', async () => {
    const [site, endpoint] = [await makeSite(), await emulatorEndpoint()];
    const bucket = await makeBucket(endpoint);
    await bucket.put(`in-old/${nameAt(NOON)}`, tinyTiff(1));
    expect((await ingest(site, `${bucket.url}/in`, '--endpoint', endpoint)).stderr).toContain(
      `also takes ${bucket.url}/in-old/`,
    );
  });

  it('is not taken until it has been still for stillFor', async () => {
    const site = await makeSite();
    site.write(nameAt(NOON), tinyTiff(1));
    const daemon = await site.daemon({ source: { ...common, url: site.incoming, stillFor: '1h' }, layers });
    await hasScenes(site, 1);
    writeFileSync(join(site.incoming, nameAt(NOON + 1000)), tinyTiff(2));
    utimesSync(join(site.incoming, nameAt(NOON + 1000)), new Date(), new Date(Date.now() - 60_000));
    await daemon.relisted().then(daemon.relisted);
    expect(await site.scenes('heat')).toHaveLength(1);
  });
});
