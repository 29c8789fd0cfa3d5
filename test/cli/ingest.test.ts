import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { emulatorEndpoint, makeBucket } from '../support/aws.js';
import { isoquad, launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const ingest = async ({ settings }, ...args) => {
  const { code, stdout, stderr } = await isoquad([
    'ingest',
    '--data',
    settings.data,
    '--workers',
    '1',
    '--json',
    ...args,
  ]);
  return { code, stderr, ...JSON.parse(stdout) };
};
const AT_NOON = ['--layer', 'heat', '--time', '2024-06-01T12:00Z'];

it('lands the good files beside bad ones, exits with 1, and does nothing twice', async () => {
  const site = await makeSite();
  site.write('Good One.tif', tinyTiff(1));
  const bad = site.write('bad.tif', Buffer.alloc(0));
  const first = await ingest(site, site.incoming, join(site.root, 'nowhere'));
  expect(first).toMatchObject({
    code: 1,
    objects: { found: 2, ingested: 1, failed: 1 },
    layers: [{ name: 'good_one', scenes: 1 }],
  });
  expect(first.stderr).toMatch(/error: .*nowhere is not a file or a folder/);
  expect(first.stderr).toContain(`error: ${bad} is damaged`);
  expect(await ingest(site, site.incoming)).toMatchObject({
    code: 1,
    objects: { ingested: 0, unchanged: 1, failed: 1 },
  });

  site.write('bad.tif', tinyTiff(2));
  expect((await isoquad(['failures', '--retry', '--data', site.settings.data])).code).toBe(0);
  const { layers } = JSON.parse((await isoquad(['layers', '--json', '--data', site.settings.data])).stdout);
  expect(layers.map(({ name, sceneCount }) => [name, sceneCount])).toEqual([
    ['bad', 1],
    ['good_one', 1],
  ]);
});

it('replaces the scene at --time with an older file or with earlier options, and a server sees it', async () => {
  const site = await makeSite();
  const server = await launchServer(['serve', '--data', site.settings.data]);
  const [older, newer] = [site.write('older.tif', tinyTiff(1)), site.write('newer.tif', tinyTiff(2))];
  const answers = [];
  for (const args of [[newer], [older], [older, '--nodata', '1'], [older], [newer]]) {
    await ingest(site, ...AT_NOON, ...args);
    answers.push((await server.get('/v1/stats?layer=heat')).sum);
  }
  const [one, two] = [1, 2].map((seed) => sumOf(tinyValues(seed)));
  expect(answers).toEqual([two, one, one - 1, one, two]);
  await server.stop();
});

it('lets two processes fill one new data folder at once', async () => {
  const site = await makeSite();
  for (let scan = 0; scan < 30; scan++) site.write(nameAt(NOON + scan * 1000), tinyTiff(scan));
  const settings = { data: join(site.root, 'shared') };
  const runs = await Promise.all(
    [0, 1].map(() => ingest({ settings }, site.incoming, '--layer', 'heat', '--time-pattern', TIME_PATTERN)),
  );
  expect([runs[0].code, runs[1].code, runs[0].objects.ingested + runs[1].objects.ingested]).toEqual([0, 0, 30]);

  for (const suffix of ['', '-wal', '-shm']) rmSync(join(settings.data, `catalog.db${suffix}`), { force: true });
  expect(await isoquad(['verify', '--data', settings.data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--repair'),
  });
  expect(await isoquad(['verify', '--repair', '--data', settings.data])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/30 sound scenes.*0 leftover files, 0 problems/),
  });
});

it('backfills a templated URL between two times, and takes one key as itself', async () => {
  const [site, endpoint] = [await makeSite(), await emulatorEndpoint()];
  const bucket = await makeBucket(endpoint);
  const key = (step) => `2024/153/${12 + (step >> 1)}/${nameAt(NOON + step * 1_800_000)}`;
  for (let step = 0; step < 6; step++) await bucket.put(key(step), tinyTiff(step));
  await bucket.put(`${key(0)}.backup`, Buffer.from('junk'));
  const flags = ['--endpoint', endpoint, '--anonymous', '--layer', 'heat', '--time-pattern', TIME_PATTERN];
  const span = ['--from', '2024-06-01T12:30Z', '--to', '2024-06-01T14:30Z'];
  expect(
    (await ingest(site, `${bucket.url}/{year}/{doy}/{hour}/`, `${bucket.url}/${key(0)}`, ...span, ...flags)).code,
  ).toBe(0);
  expect((await site.scenes('heat')).map(({ min }) => min)).toEqual(['0', '1', '2', '3', '4']);
});

it.each([
  [['ingest', 'a.tif', '--layer', 'Heat'], /--layer is "Heat"/],
  [['ingest', 'a.tif', '--bins', '3,2'], /--bins .*out of order/],
  [['ingest', 'a.tif', '--select', 'level'], /DIM=INDEX/],
  [['ingest', 'in/{year}'], /needs --from/],
  [['ingest', 'ftp://127.0.0.1/a.tif'], /local path or s3:/],
  [['injest'], /Did you mean ingest/],
  [['run', 'missing.yaml'], /missing.yaml does not exist/],
])('exits with 2 for %j, and makes no data folder', async (args, message) => {
  const data = join(scratch(), 'data');
  expect(await isoquad([...args, '--data', data])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(data)).toBe(false);
});
