import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { decodeManifest, encodeManifest, newStem, parseKey, tileKey } from '../../src/catalog/manifest.js';
import { IN_MEMORY, openSqlite } from '../../src/catalog/sqlite.js';
import { scratch } from '../support/scratch.js';

const manifestOf = (layer, time, revision) => ({
  stem: newStem(layer, time),
  scene: { layer, time, revision, tiles: [{ bytes: 10 * revision }], complete: true },
  origin: { uri: 'a', pipeline: 'p', recipe: 'r' },
});

it('answers as a plain list of revisions does', async () => {
  const change = fc.record({
    layer: fc.constantFrom('a', 'a_b', 'ab'),
    time: fc.integer({ min: -3, max: 3 }),
    retire: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(change, { maxLength: 40, size: 'max' }), async (changes) => {
    const catalog = await openCatalog(IN_MEMORY);
    const [all, visible] = [[], new Map()];
    for (const { layer, time, retire } of changes) {
      const key = `${layer} ${time}`;
      if (retire && visible.has(key)) {
        await catalog.revisions.retire([visible.get(key), visible.get(key)]);
        visible.delete(key);
      } else {
        visible.set(
          key,
          manifestOf(layer, time, 1 + all.filter((scene) => scene.layer === layer && scene.time === time).length),
        );
        expect(await catalog.revisions.commit(visible.get(key), 'recovery')).toBe('published');
        all.push(visible.get(key).scene);
      }
    }
    const shown = (layer) =>
      [...visible.values()]
        .map(({ scene }) => scene)
        .filter((scene) => scene.layer === layer)
        .sort((a, b) => a.time - b.time);
    const names = ['a', 'a_b', 'ab'].filter((name) => shown(name).length > 0);
    expect(await catalog.layers()).toEqual(
      names.map((name) => ({
        name,
        sceneCount: shown(name).length,
        earliest: shown(name)[0].time,
        latest: shown(name).at(-1),
      })),
    );
    expect(await catalog.sceneAt('a', 0)).toEqual(shown('a').findLast(({ time }) => time <= 0));
    expect(await catalog.scenes('ab', { from: -2, to: 2, order: 'desc', limit: 3 })).toEqual(
      shown('ab')
        .filter(({ time }) => time >= -2 && time < 2)
        .reverse()
        .slice(0, 3),
    );
    for (const scene of all) expect(await catalog.revision(scene.layer, scene.time, scene.revision)).toEqual(scene);
    const bytes = (await catalog.revisions.totals()).reduce((sum, total) => sum + total.bytes, 0);
    expect(bytes).toBe([...visible.values()].reduce((sum, { scene }) => sum + 10 * scene.revision, 0));
    expect((await catalog.eventsAfter(0, 100)).map(({ sequence, data }) => [sequence, data.layer])).toEqual(
      all.map(({ layer }, at) => [at + 1, layer]),
    );
    await catalog.close();
  });
  await fc.assert(property, { numRuns: 30 });
});

it('lets one of two connections take a revision, and no writer whose draft was revoked', async () => {
  const path = join(scratch(), 'catalog.db');
  const catalogs = await Promise.all([openCatalog(path), openCatalog(path)]);
  const drafts = [manifestOf('a', 0, 1), manifestOf('a', 0, 1), manifestOf('a', 0, 2)];
  await catalogs[0].revisions.addDrafts(
    drafts.map(({ stem }) => stem),
    'me',
  );
  const results = await Promise.all(catalogs.map(({ revisions }, at) => revisions.commit(drafts[at], 'writer')));
  expect(results.sort()).toEqual(['overtaken', 'published']);
  await catalogs[1].revisions.revokeDrafts([drafts[2].stem]);
  expect(await catalogs[0].revisions.commit(drafts[2], 'writer')).toBe('revoked');
  await Promise.all(catalogs.map((catalog) => catalog.close()));
});

it('shows no part of a transaction before its end, and none of one that fails', async () => {
  const database = await openSqlite(join(scratch(), 'any.db'));
  await database.transaction((sql) => sql.query('CREATE TABLE t (n BIGINT PRIMARY KEY)'));
  const insert = 'INSERT INTO t (n) VALUES ($1)';
  const failing = database.transaction(async (sql) => {
    await sql.query(insert, [1]);
    expect(await database.query('SELECT n FROM t')).toEqual([]);
    await sql.query(insert, [1]);
  });
  await expect(failing).rejects.toThrow(/UNIQUE/);
  await database.transaction((sql) => sql.query(insert, [2]));
  expect(await database.query('SELECT n FROM t')).toEqual([{ n: 2 }]);
  await database.close();
});

it('refuses a catalog from a later version, and names the remedy for a damaged one', async () => {
  const [later, damaged] = ['later.db', 'damaged.db'].map((name) => join(scratch(), name));
  await (await openCatalog(later)).close();
  const database = await openSqlite(later);
  await database.transaction((sql) => sql.query('INSERT INTO migrations (version) VALUES (999)'));
  await database.close();
  await expect(openCatalog(later)).rejects.toThrow(/version 999.*Upgrade/);
  writeFileSync(damaged, 'not a database'.repeat(100));
  await expect(openCatalog(damaged)).rejects.toThrow(/verify --repair/);
});

it('notices any changed byte of a manifest that changes what it says', () => {
  const manifest = manifestOf('heat', Date.UTC(1969, 6, 20, 20, 17, 40, 5), 1);
  const bytes = encodeManifest(manifest);
  expect(decodeManifest(bytes, 'key')).toEqual(manifest);
  expect(parseKey(tileKey(manifest.stem, 3))).toEqual({
    stem: manifest.stem,
    layer: 'heat',
    time: manifest.scene.time,
  });
  for (let at = 0; at < bytes.length; at++) {
    expect(() =>
      decodeManifest(
        bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)),
        'key',
      ),
    ).toThrow(/manifest key/);
  }
});
