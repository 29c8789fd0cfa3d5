import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { emulatorEndpoint, makeBucket } from '../support/aws.js';
import { isoquad, launch, launchServer, NO_QUERY_THREADS, until } from '../support/processes.js';
import { random } from '../support/rasters.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, TWO_TILES, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

it('gives every scene once and leaves nothing behind, however often it is killed', async () => {
  const [site, endpoint] = [await makeSite(), await emulatorEndpoint()];
  const bucket = await makeBucket(endpoint);
  const source = { timePattern: TIME_PATTERN, poll: '100ms' };
  const files = [
    site.pipelineFile({ name: 'near', source: { ...source, url: site.incoming }, layers: [{ name: 'near' }] }),
    site.pipelineFile({ name: 'far', source: { ...source, url: bucket.url, endpoint }, layers: [{ name: 'far' }] }),
  ];
  const args = ['run', ...files, '--data', site.settings.data, '--workers', '2', '--port', '0'];
  const next = random(8);
  let scans = 0;
  for (let life = 0; life < 6; life++) {
    for (const end = scans + 12; scans < end; scans++) {
      site.write(nameAt(NOON + scans * 1000), tinyTiff(scans, ...TWO_TILES));
      await bucket.put(nameAt(NOON + scans * 1000), tinyTiff(scans, ...TWO_TILES));
    }
    const goal = (await site.catalog.lastEventSequence()) + 1 + Math.floor(next() * 12);
    const daemon = launch(args, NO_QUERY_THREADS);
    await until(async () => (await site.catalog.lastEventSequence()) >= goal);
    await sleep(next() * 20);
    await daemon.stop('SIGKILL');
  }

  const daemon = launch(args, NO_QUERY_THREADS);
  await until(async () => (await site.catalog.lastEventSequence()) >= 2 * scans && site.files().length === 6 * scans);
  await until(
    async () => (await site.catalog.revisions.drafts()).length === 0 && daemon.output.stderr.includes('Watching'),
  );
  expect((await daemon.stop()).code).toBe(0);
  const engine = site.engine();
  for (const layer of ['near', 'far']) {
    expect((await site.scenes(layer)).map(({ revision }) => revision)).toEqual(Array(scans).fill(1));
    for (let scan = 0; scan < scans; scan++)
      expect(await site.sum(layer, NOON + scan * 1000, engine)).toBe(sumOf(tinyValues(scan, ...TWO_TILES)));
  }
  expect(await site.catalog.failures(9)).toEqual([]);
  const { code, stdout } = await isoquad(['verify', '--json', '--data', site.settings.data]);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { scenes: 2 * scans, leftovers: 0, problems: [] }]);
});

it('drains at SIGTERM, and logs only JSON, without its secrets', async () => {
  const site = await makeSite();
  for (let scan = 0; scan < 300; scan++) site.write(nameAt(NOON + scan * 1000), tinyTiff(scan, ...TWO_TILES));
  const file = site.pipelineFile({
    source: { url: site.incoming, timePattern: TIME_PATTERN },
    layers: [{ name: 'heat' }],
  });
  const daemon = await launchServer(['run', file, '--data', site.settings.data, '--log-level', 'debug'], {
    ISOQUAD_TOKEN: 'hunter2-hunter2-hunter2',
  });
  await until(() => site.catalog.sceneAt('heat'));
  const { code, stdout, stderr } = await daemon.stop();
  const published = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ msg }) => msg.startsWith('Published'));
  expect([code, stdout, stderr.includes('hunter2'), await site.catalog.revisions.drafts()]).toEqual([0, '', false, []]);
  expect(await site.scenes('heat')).toHaveLength(published.length);
  expect(site.files()).toHaveLength(3 * published.length);
});

it('lists what it set aside, and takes it up again at "failures --retry"', async () => {
  const site = await makeSite();
  const source = site.write('empty.tif', Buffer.alloc(0));
  const data = ['--data', site.settings.data];
  const daemon = await launchServer([
    'run',
    site.pipelineFile({ source: { url: site.incoming, poll: '24h' } }),
    ...data,
  ]);
  const attempts = async () => (await daemon.get('/v1/failures')).failures[0]?.attempts;
  await until(attempts);
  expect(JSON.parse((await isoquad(['failures', '--json', ...data])).stdout)).toEqual({
    failures: [{ source, reason: expect.stringMatching(/empty/), attempts: 1 }],
  });
  expect(await isoquad(['failures', '--retry', ...data])).toMatchObject({ code: 0, stdout: 'Requeued 1 object.\n' });
  await until(async () => (await attempts()) === 2);
  expect(await (await fetch(`${daemon.url}/metrics`)).text()).toContain('isoquad_set_aside_objects 1');
  await daemon.stop();
});
