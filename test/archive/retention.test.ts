import { expect, it } from 'vitest';
import { applyRetention, forgetOldObjects } from '../../src/archive/retention.js';
import { sweep } from '../../src/archive/sweep.js';
import { until } from '../support/processes.js';
import { makeSite } from '../support/site.js';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';

const HOUR = 3_600_000;
const signal = new AbortController().signal;
const seeds = async (site) => (await site.scenes('heat')).map(({ min }) => Number(min));

/** Scenes from 0 to 4 hours old, each starting at that value. */
async function filled(flags = {}) {
  const site = await makeSite(flags);
  for (let hours = 0; hours < 5; hours++) site.write(nameAt(Date.now() - hours * HOUR), tinyTiff(hours));
  const definition = {
    source: { url: site.incoming, timePattern: TIME_PATTERN, poll: '50ms' },
    layers: [{ name: 'heat' }],
  };
  const daemon = await site.daemon(definition);
  await until(async () => (await seeds(site)).length === 5);
  await daemon.stop();
  return { site, definition };
}

it('removes scenes by age, with their files, and does not take their objects again', async () => {
  const { site, definition } = await filled({ grace: '0' });
  site.write(nameAt(Date.now() - 9 * HOUR), tinyTiff(9));
  const daemon = await site.daemon({ ...definition, retention: '90m' });
  await until(() => site.files().length === 4);
  await daemon.relisted();
  expect(await seeds(site)).toEqual([1, 0]);
  expect([
    await daemon.metric('expired_scenes_total'),
    await daemon.metric('stage_objects_total', { stage: 'build' }),
  ]).toEqual([3, 0]);
  expect(await site.verify()).toMatchObject({ problems: [], leftovers: 0 });
});

it("removes the oldest scenes by size, but never the newest or another pipeline's", async () => {
  const { site } = await filled();
  const sizes = (await site.scenes('heat')).map(({ tiles }) => tiles[0].bytes);
  expect(await applyRetention(site.catalog, { pipeline: 'other', maxBytes: 1, maxAgeMs: 1 }, signal)).toBe(0);
  await applyRetention(site.catalog, { pipeline: 'test', maxBytes: sizes[2] + sizes[3] + sizes[4] }, signal);
  expect(await seeds(site)).toEqual([2, 1, 0]);
  await applyRetention(site.catalog, { pipeline: 'test', maxBytes: 1 }, signal);
  expect(await seeds(site)).toEqual([0]);
});

it('lets a paged query go on through the grace period', async () => {
  const { site } = await filled();
  const query = { layer: 'heat', time: new Date(Date.now() - 3.5 * HOUR).toISOString(), limit: '500' };
  const first = await site.engine().json('cells', query);
  await applyRetention(site.catalog, { pipeline: 'test', maxAgeMs: HOUR / 2 }, signal);
  await sweep(site.archive, site.settings);
  const second = await site.engine().json('cells', { ...query, cursor: first.next });
  expect([await seeds(site), first.cells.length + second.cells.length]).toEqual([[0], 40 * 24]);
  await sweep(site.archive, { ...site.settings, graceMs: 0 });
  expect(site.files()).toHaveLength(2);
});

it('forgets an object only when no listing can find it again', async () => {
  const { catalog } = await makeSite();
  for (const days of [1, 40])
    await catalog.ledger.finish({
      uri: `${days}`,
      version: '1',
      pipeline: 'p',
      recipes: ['r'],
      seen: Date.now() - days * 24 * HOUR,
    });
  const remembered = async (url) => {
    await forgetOldObjects(catalog, { pipeline: 'p', url, lookbackMs: HOUR, maxAgeMs: HOUR });
    return (await catalog.ledger.handled('p', ['1', '40'])).outcomes.map(({ uri }) => uri);
  };
  expect([await remembered('/in'), await remembered('/in/{year}/{doy}')]).toEqual([['1', '40'], ['1']]);
});
