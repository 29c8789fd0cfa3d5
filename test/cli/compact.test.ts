import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { HOUR, makeOldSite, sumFor } from '../archive/compact/old-site.js';
import { faultyProxy, makeBucket } from '../support/aws.js';
import { isoquad, launch, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { NOON } from '../support/site.js';

it('says what it would do, what it did, and when the old tiles go', async () => {
  const site = await makeOldSite();
  for (const hour of [0, 1]) await site.add(hour, NOON + hour * HOUR);
  const compact = (...flags) => isoquad(['compact', '--data', site.settings.data, '--workers', '1', ...flags]);
  expect((await compact('--dry-run')).stdout).toMatch(/^heat +2 .*\nThis would compact 2 scenes in 2 tiles, from/m);
  const start = Date.now();
  const { code, stdout } = await compact('heat', '--to', '2024-06-01T13:00Z');
  expect([code, stdout]).toEqual([0, expect.stringContaining('Compacted 1 scene in 1 tile, from')]);
  expect(Date.parse(/stay until (\S+),/.exec(stdout)[1])).toBeGreaterThanOrEqual(start + HOUR);
  expect(await site.tileVersions()).toEqual([1, 2]);
  const later = await isoquad(['compact', '--data', site.settings.data, '--workers', '1'], { ISOQUAD_GRACE: '0s' });
  expect(later.stdout).toMatch(/1 scene had no old tiles.\nDeleted .* of old tiles.\n$/);
  expect(await site.tileVersions()).toEqual([2]);
});

it('makes no data folder where there is none', async () => {
  const data = join(scratch(), 'mistyped');
  expect((await isoquad(['compact', '--data', data])).stdout).toContain('The archive has no scenes');
  expect(existsSync(data)).toBe(false);
});

it('goes on in S3 after kill -9 and through a failed request, beside a daemon that frees the old tiles', async () => {
  const proxy = await faultyProxy();
  const [store, storeEndpoint] = [(await makeBucket(proxy.endpoint)).url, proxy.endpoint];
  const site = await makeOldSite({ store, storeEndpoint, grace: '0s' });
  for (const hour of [0, 1, 2]) await site.add(hour, NOON + hour * HOUR);
  const { data } = site.settings;
  const args = ['compact', '--data', data, '--store', store, '--store-endpoint', storeEndpoint, '--workers', '1'];

  const isStuck = ({ method, url }) => method === 'PUT' && /130000.*\.json/.test(url);
  proxy.fault = (request) => (isStuck(request) ? 'silence' : undefined);
  proxy.requests.length = 0;
  const killed = launch(args);
  await until(async () => proxy.requests.some(isStuck) && (await site.catalog.revisions.drafts()).length === 1);
  await killed.stop('SIGKILL');

  let refusals = 1;
  proxy.fault = (request) => (isStuck(request) && refusals-- > 0 ? 'denied' : undefined);
  const { code, stdout } = await isoquad([...args, '--json']);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { scenes: 1, alreadyCompact: 2, problems: [] }]);
  const daemon = await site.daemon({ source: { url: scratch() }, layers: [{ name: 'other' }] });
  await until(async () => !(await site.catalog.oldCopies.total()));
  await daemon.stop();
  expect([await site.tileVersions(), await site.verify()]).toMatchObject([[2], { problems: [], leftovers: 0 }]);
  for (const hour of [0, 1, 2]) expect(await site.sum('heat', NOON + hour * HOUR)).toBe(sumFor(hour));
});
