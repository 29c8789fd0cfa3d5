import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ByteBudget } from '../../../src/archive/compact/byte-budget.js';
import { removeScenes } from '../../../src/archive/remove.js';
import { applyRetention } from '../../../src/archive/retention.js';
import { sweep } from '../../../src/archive/sweep.js';
import { makeDatabase } from '../../cluster/servers.js';
import { describeWith, service } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { makeSite, NOON } from '../../support/site.js';
import { tinyValues } from '../../support/tiny-tiff.js';
import { HOUR, makeOldSite, rewrite, sumFor } from './old-site.js';

const { signal } = new AbortController();
const change = ({ catalog }, statement) => catalog.database.transaction((sql) => sql.query(statement));

function flipLastByte({ settings }, key) {
  const path = join(settings.store, key);
  const bytes = readFileSync(path);
  bytes[bytes.length - 1] ^= 1;
  writeFileSync(path, bytes);
}

/** Compacts, and has something happen while the first tile is being rewritten. */
function compactAround(site, meanwhile, options = {}) {
  let happening;
  return site.compact({
    ...options,
    async rewrite(bytes, key) {
      happening ??= meanwhile();
      await happening;
      return rewrite(bytes, key);
    },
  });
}

function behavesWith(flagsOf) {
  const oldSite = async (flags = {}) => makeOldSite({ ...(await flagsOf()), ...flags });

  it('changes no answer, revision, cursor or ETag, and announces and reads nothing again', async () => {
    const site = await oldSite();
    const jobs = [await site.add(1), await site.add(2), await site.add(3, NOON + HOUR)].slice(1);
    const [engine, { catalog }] = [site.engine(), site];
    const questions = [
      ['cells', { layer: 'heat', min: 100, limit: 500 }],
      ['cells', { value: 'max(heat, 2h)', limit: 500 }],
      ['series', { layer: 'heat', limit: 1 }],
    ];
    const firstPages = await Promise.all(questions.map((question) => engine.json(...question)));
    const state = async () => {
      const { etag, body } = await engine.answer('raster', { layer: 'heat', format: 'geotiff' });
      for await (const _ of body);
      const pages = questions.map(([route, given], i) => engine.json(route, { ...given, cursor: firstPages[i].next }));
      const ledger = await catalog.database.query('SELECT * FROM outcomes ORDER BY time');
      const events = [await catalog.eventsAfter(0, 99), await catalog.arrivalsAfter(0, 99)];
      return { etag, pages: await Promise.all(pages), ledger, events };
    };
    const before = await state();
    expect([before.etag, ...firstPages.map(({ next }) => next)]).not.toContain(undefined);
    expect(firstPages[0].cells.length + before.pages[0].cells.length).toBe(
      tinyValues(3).filter((v) => v >= 100).length,
    );

    expect(await site.compact()).toMatchObject({ scenes: 2, tiles: 2, alreadyCompact: 0, problems: [] });
    expect(await state()).toEqual(before);
    await site.expectTidy();
    expect(await state()).toEqual(before);
    expect([await site.sum('heat', NOON), await site.sum('heat')]).toEqual([sumFor(2), sumFor(3)]);
    for (const job of jobs) expect((await site.ingester.process(job)).scenes).toMatchObject([{ status: 'unchanged' }]);
    expect(await site.rebuilt('heat')).toEqual(await site.scenes('heat'));
  });

  it('keeps every file that a query under way may need, also those that a mosaic shares', async () => {
    const site = await oldSite();
    await site.addPart(0, 1);
    await site.addPart(1, 2);
    const retired = Date.now();
    const [{ tiles, mosaic }] = await site.scenes('joined');
    await site.compact();
    // The first revision's grace ends before that of the old copy, which has its fragment.
    await change(site, `UPDATE old_copies SET retired = ${retired + HOUR}`);
    await site.sweep();
    expect(await site.catalog.revision('joined', NOON, 1)).toBeUndefined();
    expect(await site.verify(true)).toMatchObject({ problems: [], leftovers: 0 });
    const needed = [tiles[0], ...mosaic.parts.map(({ fragments }) => fragments[0])].map(({ key }) => key);
    expect(await site.keys()).toEqual(expect.arrayContaining(needed));

    // A part is added and another replaced, which merges the rewritten fragments.
    await site.addPart(2, 3);
    await site.addPart(0, 4);
    await change(site, 'UPDATE old_copies SET retired = 0');
    await site.sweep();
    expect(await site.sum('joined')).toBe(sumFor(4, 2, 3));
    await site.compact();
    await site.expectTidy();
    expect([await site.sum('joined'), await site.scenes('joined')]).toMatchObject([sumFor(4, 2, 3), [{ revision: 4 }]]);
  });

  it.each([
    ['a replacement', (site) => site.addPart(0, 9), [9, 2]],
    ['a new part', (site) => site.addPart(2, 9), [1, 2, 9]],
    ['a second run', (site) => site.compact(), [1, 2]],
    ['a sweep that takes it for dead', (site) => site.sweep(), [1, 2]],
    ['a repair', (site) => site.verify(true), [1, 2]],
    ['a removal', (site) => removeScenes(site.archive, { layer: 'joined', from: 0, to: NOON + 1 }, false), []],
    ['retention', (site) => applyRetention(site.catalog, { pipeline: 'test', maxAgeMs: HOUR }, signal), []],
  ])('gives way to %s, even with no grace period', async (_, meanwhile, seeds) => {
    const site = await oldSite({ grace: '0s' });
    await site.addPart(0, 1);
    await site.addPart(1, 2);
    const happen = async () => {
      await meanwhile(site);
      await sweep(site.archive, site.settings, { isWriting: () => true });
    };
    expect((await compactAround(site, happen)).problems).toEqual([]);
    await site.expectTidy();
    if (seeds.length > 0) expect(await site.sum('joined')).toBe(sumFor(...seeds));
    else expect(await site.keys()).toEqual([]);
    expect(await site.rebuilt('joined')).toEqual(await site.scenes('joined'));
  });

  it('makes the writer of a part start again from the copy', async () => {
    const site = await oldSite();
    await site.addPart(0, 1);
    const { revisions } = site.catalog;
    revisions.commit = async (...args) => {
      delete revisions.commit;
      await site.compact();
      return revisions.commit(...args);
    };
    await site.addPart(1, 2);
    await site.sweep();
    expect(await site.verify()).toMatchObject({ problems: [], leftovers: 0 });
    expect([await site.sum('joined'), await site.scenes('joined')]).toMatchObject([sumFor(1, 2), [{ revision: 2 }]]);
  });
}

describe('with the embedded catalog', () => behavesWith(() => ({})));
describeWith([service('TEST_POSTGRES_URL')], 'with PostgreSQL', () =>
  behavesWith(async () => ({ catalog: await makeDatabase(process.env.TEST_POSTGRES_URL) })),
);

it('takes only the chosen scenes, and then has no need of the store to find that they are done', async () => {
  const site = await makeOldSite();
  for (const hour of [0, 1, 2]) await site.add(hour, NOON + hour * HOUR);
  await site.add(7, NOON, 'other');
  const chosen = { layers: ['heat'], from: NOON + HOUR, to: NOON + 2 * HOUR };
  const files = await site.keys();
  const foretold = await site.compact({ ...chosen, dryRun: true });
  expect(await site.keys()).toEqual(files);
  expect(await site.compact(chosen)).toEqual(foretold);
  expect((await site.scenes('heat')).map(({ tiles }) => tiles[0].version)).toEqual([1, 2, 1]);
  await expect(site.compact({ layers: ['heet'] })).rejects.toThrow('Did you mean');

  expect((await site.compact()).layers).toMatchObject([
    { layer: 'heat', scenes: 2 },
    { layer: 'other', scenes: 1 },
  ]);
  rmSync(join(site.settings.store, 'scenes'), { recursive: true });
  expect(await site.compact()).toMatchObject({ scenes: 0, alreadyCompact: 4, problems: [] });
});

it('reports each kind of damage, leaves that scene alone, and goes on', async () => {
  const site = await makeOldSite({ grace: '0s' });
  for (const hour of [0, 1, 2, 3, 4]) await site.add(hour, NOON + hour * HOUR);
  const keys = (await site.scenes('heat')).map(({ tiles }) => tiles[0].key);
  flipLastByte(site, keys[0]);
  rmSync(join(site.settings.store, keys[1]));
  writeFileSync(join(site.settings.store, keys[2].replace('.0.bmmq', '.json')), '{}');
  await change(site, `UPDATE scenes SET bytes = 1 WHERE time = ${NOON + 3 * HOUR}`);
  const others = async () => (await site.keys()).filter((key) => !key.includes('/160000'));
  const before = await others();
  const { scenes, problems } = await site.compact();
  expect(problems.sort((a, b) => a.time.localeCompare(b.time)).map(({ detail }) => detail)).toEqual(
    [`${keys[0]} is damaged`, `${keys[1]} is missing`, '.json is damaged', 'record of a scene'].map((words) =>
      expect.stringContaining(words),
    ),
  );
  expect([scenes, await others(), await site.catalog.revisions.drafts()]).toEqual([1, before, []]);
});

it('sets no part aside whose writer finds that the tile to merge with has just been deleted', async () => {
  const site = await makeOldSite({ grace: '0s' });
  await site.addPart(0, 1);
  const { store } = site.archive;
  store.read = async (...args) => {
    delete store.read;
    await site.compact();
    return store.read(...args);
  };
  await site.addPart(1, 2);
  expect(await site.sum('joined')).toBe(sumFor(1, 2));
});

it('lets no tile go for one that the store has spoilt', async () => {
  const site = await makeOldSite({ grace: '0s' });
  await site.add(1);
  const [before, { store }] = [await site.keys(), site.archive.store];
  const put = store.put.bind(store);
  store.put = (key, bytes) => put(key, bytes.toReversed());
  await expect(site.compact()).rejects.toThrow('as it was written');
  expect([await site.keys(), await site.sum('heat')]).toEqual([before, sumFor(1)]);
});

it('changes nothing in a store that is missing or belongs to another catalog', async () => {
  const [site, other] = [await makeOldSite(), await makeOldSite()];
  await site.add(1);
  await other.add(2);
  const { store } = site.settings;
  const [away, theirs] = [`${store}.away`, await other.keys()];
  await expect(compactAround(site, async () => renameSync(store, away))).rejects.toThrow('its disk is mounted');
  renameSync(other.settings.store, store);
  for (const dryRun of [true, false]) await expect(site.compact({ dryRun })).rejects.toThrow('belongs to the archive');
  expect(await site.keys()).toEqual(theirs);
  rmSync(store, { recursive: true });
  renameSync(away, store);
  await site.compact();
  await site.expectTidy();
});

it('stops at a signal, and leaves nothing half done', async () => {
  const [site, stopping] = [await makeOldSite(), new AbortController()];
  for (let minute = 0; minute < 20; minute++) await site.add(minute, NOON + 60_000 * minute);
  const { scenes } = await compactAround(site, async () => stopping.abort(), { signal: stopping.signal });
  expect(scenes).toBeLessThan(20);
  expect(await site.catalog.revisions.drafts()).toEqual([]);
  expect(await site.compact()).toMatchObject({ scenes: 20 - scenes, alreadyCompact: scenes });
});

it('leaves no manifest of a scene that is removed while its old files are kept', async () => {
  const site = await makeOldSite();
  await site.add(1);
  await site.compact();
  await removeScenes(site.archive, { layer: 'heat', from: 0, to: NOON + 1 }, false);
  expect((await site.keys()).filter((key) => key.endsWith('.json'))).toEqual([]);
});

describe('a repair keeps the revision', () => {
  async function backedUp() {
    const [site, backup] = [await makeOldSite(), scratch()];
    await site.add(1);
    await site.add(2);
    await site.sweep();
    cpSync(site.settings.data, backup, { recursive: true });
    await site.compact();
    return { site, backup };
  }

  async function expectRepaired(site) {
    const events = await site.catalog.lastEventSequence();
    await site.verify(true);
    await sweep(site.archive, { ...site.settings, graceMs: 0 });
    expect(await site.verify()).toMatchObject({ problems: [], leftovers: 0, scenes: 1 });
    expect([await site.sum('heat'), await site.scenes('heat')]).toMatchObject([sumFor(2), [{ revision: 2 }]]);
    expect(await site.catalog.lastEventSequence()).toBe(events);
  }

  it('with a catalog from before', async () => {
    const { site, backup } = await backedUp();
    await site.sweep();
    await expectRepaired(await makeSite({ data: backup, store: site.settings.store }));
  });

  it.each([false, true])('with a store from before, whose files no sweep deletes (swept: %s)', async (isSwept) => {
    const { site, backup } = await backedUp();
    rmSync(site.settings.store, { recursive: true });
    renameSync(join(backup, 'store'), site.settings.store);
    if (isSwept) await site.sweep();
    await expectRepaired(site);
  });

  it('when a new tile is damaged while the old one is still there', async () => {
    const { site } = await backedUp();
    flipLastByte(site, (await site.scenes('heat'))[0].tiles[0].key);
    await expectRepaired(site);
  });
});

it('holds no more bytes than its budget, but for one thing that is larger', async () => {
  const [budget, held, seen] = [new ByteBudget(10), new Set(), []];
  const hold = async (bytes) => {
    seen.push([...held.add(bytes)]);
    await new Promise(setImmediate);
    held.delete(bytes);
  };
  await Promise.all([4, 5, 30, 8, 2].map((bytes) => budget.spend(bytes, () => hold(bytes))));
  expect(seen).toEqual([[4], [4, 5], [30], [8], [8, 2]]);
});
