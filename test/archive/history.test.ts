import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { removeScenes } from '../../src/archive/remove.js';
import { applyRetention } from '../../src/archive/retention.js';
import { sweep } from '../../src/archive/sweep.js';
import { open } from '../../src/index.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { Pool } from '../../src/pipeline/threads/pool.js';
import { scratch } from '../support/scratch.js';
import { makeSite, NOON } from '../support/site.js';
import { tinyTiff } from '../support/tiny-tiff.js';

const pool = new Pool(1);
afterAll(() => pool.close());
const { signal } = new AbortController();
const REMOVAL = 'history/heat/removed/2024-06-01/120000.000Z.json';
const MOSAIC = { mosaic: { bounds: [-100, 39.76, -99.2, 40], parts: 2 } };

async function archiveAt(flags = {}) {
  const site = await makeSite({ grace: '0s', ...flags });
  const { archive, settings } = site;
  return {
    ...site,
    async ingest(path, rule = {}, extra = {}, options = {}) {
      const ingester = new Ingester({ archive, settings, pool, maxAttempts: 1, ...options });
      onTestFinished(() => ingester.close());
      const { scenes, reason } = await ingester.process(await site.job(path, rule, extra));
      return reason ?? `${scenes[0].status} ${scenes[0].revision ?? ''}`.trim();
    },
    remove: () => removeScenes(archive, { layer: 'heat', from: NOON, to: NOON + 1 }, false),
    expire: () => applyRetention(archive.catalog, { pipeline: 'test', maxAgeMs: 1 }, signal),
    sweep: () => sweep(archive, settings),
    async rebuilt(store = settings.store) {
      const other = await archiveAt({ store });
      await other.verify(true);
      return other;
    },
    async backUpCatalog() {
      const data = scratch();
      for (const name of ['catalog.db', 'catalog.db-wal']) cpSync(join(settings.data, name), join(data, name));
      return data;
    },
  };
}

describe('a revision is never used twice', () => {
  it.each(['remove', 'expire'])('after %s and a sweep, nor in a rebuilt catalog', async (how) => {
    let site = await archiveAt();
    const { write } = site;
    for (const revision of [1, 2, 3]) {
      expect(await site.ingest(write('a.tif', tinyTiff(revision)))).toBe(`published ${revision}`);
      await site[how]();
      await site.sweep();
      expect(await site.catalog.revision('heat', NOON, revision)).toBeUndefined();
      if (revision === 2) site = await site.rebuilt();
    }
    expect(await site.ingest(write('a.tif', tinyTiff(4)), { time: NOON + 1 })).toBe('published 1');
    expect(await site.verify()).toMatchObject({ problems: [], leftovers: 0 });
  });

  it('after a damaged scene that a rebuilt catalog could not take', async () => {
    const first = await archiveAt();
    const path = first.write('a.tif', tinyTiff(1));
    await first.ingest(path);
    rmSync(join(first.settings.store, (await first.scenes('heat'))[0].tiles[0].key));
    expect(await (await first.rebuilt()).ingest(path)).toBe('published 2');
  });

  it('and the record stays small, whatever has been deleted', async () => {
    const { catalog } = await archiveAt();
    const deleted = fc.array(
      fc.record({ time: fc.integer({ min: 0, max: 500 }), revision: fc.nat(3).map((n) => n + 1) }),
      {
        minLength: 1,
        maxLength: 150,
        size: 'max',
      },
    );
    let run = 0;
    const property = fc.asyncProperty(deleted, async (keys) => {
      const layer = `layer${run++}`;
      for (const half of [0, 1]) {
        await catalog.history.noteUsed(keys.filter((_, at) => at % 2 === half).map((key) => ({ layer, ...key })));
      }
      const next = async (time) => (await catalog.revisions.slot(layer, time)).nextRevision;
      for (const { time, revision } of keys) expect(await next(time)).toBeGreaterThan(revision);
      const times = keys.map(({ time }) => time);
      expect([await next(Math.min(...times) - 1), await next(Math.max(...times) + 1)]).toEqual([1, 1]);
      expect((await catalog.history.row(`history/${layer}/revisions.json`)).body.length).toBeLessThan(1500);
    });
    await fc.assert(property, { numRuns: 10 });
  });

  it('and a scene among many that have expired keeps its own in a rebuilt catalog', async () => {
    const site = await archiveAt();
    await site.ingest(site.write('a.tif', tinyTiff(1)));
    const around = Array.from({ length: 80 }, (_, at) => ({ layer: 'heat', time: NOON + 2 * at - 9, revision: 1 }));
    await site.catalog.history.noteUsed(around);
    await site.sweep();
    expect(await (await site.rebuilt()).scenes('heat')).toEqual(await site.scenes('heat'));
  });
});

describe('a removed scene', () => {
  it.each([
    ['a file', {}],
    ['a part of a mosaic', MOSAIC],
  ])('from %s stays removed until it is forced or its object changes', async (_, rule) => {
    const first = await archiveAt();
    const path = first.write('a.tif', tinyTiff(1));
    await first.ingest(path, rule);
    await first.remove();
    expect(await first.ingest(path, { ...rule, index: { bins: 16 } })).toBe('removed');
    const site = await first.rebuilt();
    expect(await site.ingest(path, rule, { pipeline: 'other' })).toBe('removed');
    expect(await site.ingest(path, rule, { pipeline: '', force: true })).toBe('published 2');
    await site.sweep();
    const later = await site.rebuilt();
    expect(await later.ingest(path, { ...rule, index: { bins: 16 } })).toBe('published 3');
    await later.remove();
    expect(await later.ingest(first.write('a.tif', tinyTiff(2)), rule)).toBe('published 4');
  });

  it('is not replaced by an object that it had won against', async () => {
    const site = await archiveAt();
    const paths = [site.write('older.tif', tinyTiff(1)), site.write('newer.tif', tinyTiff(2))];
    for (const path of paths) await site.ingest(path);
    await site.remove();
    expect(await (await site.rebuilt()).ingest(paths[0], { index: { bins: 16 } })).toBe('removed');
  });

  it.each([
    ['a file', {}],
    ['a part of a mosaic', MOSAIC],
  ])('is not made again from %s that was already being read', async (_, rule) => {
    const site = await archiveAt();
    const path = site.write('a.tif', tinyTiff(1));
    await site.ingest(path, rule);
    const store = Object.create(site.archive.store);
    store.put = async (key, bytes) => {
      if (key.endsWith('.json') && (await site.scenes('heat')).length > 0) await site.remove();
      return site.archive.store.put(key, bytes);
    };
    const archive = { ...site.archive, store };
    expect(await site.ingest(path, { ...rule, index: { bins: 16 } }, {}, { archive })).toBe('removed');
    await site.sweep();
    expect(site.files()).toEqual([]);
  });

  it('stays removed in a copy of the store that still has its files, and under a catalog from before', async () => {
    const site = await archiveAt();
    const [path, copy] = [site.write('a.tif', tinyTiff(1)), scratch()];
    await site.ingest(path);
    cpSync(site.settings.store, copy, { recursive: true });
    const data = await site.backUpCatalog();
    await site.remove();
    await site.sweep();
    cpSync(site.settings.store, copy, { recursive: true });

    const restored = await archiveAt({ data, store: site.settings.store });
    expect((await restored.verify(true)).problems.map(({ repair }) => repair)).toEqual(['adds it', 'removes it']);
    for (const one of [restored, await site.rebuilt(copy)]) {
      expect([await one.scenes('heat'), await one.ingest(path), (await one.verify()).problems]).toEqual([
        [],
        'removed',
        [],
      ]);
    }
  });

  it('has a record that a repair restores from either copy', async () => {
    const site = await archiveAt();
    const path = site.write('a.tif', tinyTiff(1));
    await site.ingest(path);
    await site.remove();
    const file = join(site.settings.store, REMOVAL);
    const text = readFileSync(file, 'utf8');
    const damageRow = () =>
      site.catalog.database.transaction((sql) =>
        sql.query("UPDATE history SET body = replace(body, 'a.tif', 'b.tif')"),
      );
    for (const damage of [() => rmSync(file), () => writeFileSync(file, text.replace('a.tif', 'b.tif')), damageRow]) {
      await damage();
      if (damage === damageRow) expect(await site.ingest(path)).toContain('verify --repair');
      expect((await site.verify(true)).problems).toMatchObject([
        { code: 'damaged-record', key: REMOVAL, repaired: true },
      ]);
      expect([readFileSync(file, 'utf8'), await site.ingest(path)]).toEqual([text, 'removed']);
    }
    writeFileSync(file, '{}');
    expect((await (await site.rebuilt()).verify()).problems).toMatchObject([{ key: REMOVAL, repair: undefined }]);
  });

  it('frees its files in a store that is too full for its record, which follows', async () => {
    const site = await archiveAt();
    await site.ingest(site.write('a.tif', tinyTiff(1)));
    const store = Object.create(site.archive.store);
    store.put = () => Promise.reject(new Error('ENOSPC'));
    const full = { ...site.archive, store };
    await expect(removeScenes(full, { layer: 'heat', from: 0, to: NOON + 1 }, false)).rejects.toThrow(
      /no record of it yet/,
    );
    await expect(sweep(full, site.settings)).rejects.toThrow('ENOSPC');
    expect(site.files().filter((name) => name.includes('scenes'))).toEqual([]);
    await site.sweep();
    expect(readdirSync(join(site.settings.store, REMOVAL, '..'))).toHaveLength(1);
  });

  it('is passed over by ingest, which says how to bring it back', async () => {
    const site = await archiveAt();
    const [path, options] = [site.write('a.tif', tinyTiff(1)), { layer: 'heat', time: '2024-06-01' }];
    const archive = await open({ data: site.settings.data, workers: 1, queryThreads: 0 });
    onTestFinished(() => archive.close());
    await archive.ingest(path, options);
    await archive.remove('heat', { yes: true });
    expect(await archive.ingest(path, options)).toMatchObject({
      scenes: [],
      warnings: [expect.stringContaining('--force')],
    });
    expect((await archive.ingest(path, { ...options, force: true })).scenes).toHaveLength(1);
  });
});
