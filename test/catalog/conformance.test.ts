import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { Catalog, openCatalog } from '../../src/catalog/catalog.js';
import { migrate } from '../../src/catalog/migrations.js';
import { newStem } from '../../src/catalog/scenes/manifest.js';
import { openPostgres } from '../../src/catalog/sql/postgres.js';
import { openSqlite } from '../../src/catalog/sql/sqlite.js';
import { makeDatabase } from '../cluster/servers.js';
import { describeWith, service } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const manifestOf = (layer, time, revision) => ({
  stem: newStem(layer, time),
  scene: { layer, time, revision, tiles: [{ bytes: 10 * revision }], complete: true },
  origin: { uri: 'a', pipeline: 'p', recipe: 'r', work: 'w', seen: 0 },
});

async function kept(opening) {
  const opened = await opening;
  onTestFinished(() => opened.close());
  return opened;
}

function conformance(place, connect) {
  const fresh = async () => kept(openCatalog(await place()));
  const several = async (length) => {
    const location = await place();
    return Promise.all(Array.from({ length }, () => kept(openCatalog(location))));
  };

  it('answers as a plain list of revisions does', async () => {
    const database = await kept(connect(await place()));
    await migrate(database);
    const catalog = new Catalog(database);
    const change = fc.record({
      layer: fc.constantFrom('a', 'a_b', 'ab'),
      time: fc.integer({ min: -3, max: 3 }),
      retire: fc.boolean(),
    });
    const property = fc.asyncProperty(fc.array(change, { maxLength: 40, size: 'max' }), async (changes) => {
      await database.transaction(async (sql) => {
        for (const table of ['scenes', 'shown', 'outcomes', 'layers', 'events'])
          await sql.query(`DELETE FROM ${table}`);
      });
      const [all, visible] = [[], new Map()];
      for (const { layer, time, retire } of changes) {
        const key = `${layer} ${time}`;
        if (retire && visible.has(key)) {
          await catalog.revisions.expire([visible.get(key), visible.get(key)], 'p');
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
    });
    await fc.assert(property, { numRuns: 20 });
  });

  it('lets one of two connections take a revision, and no writer whose draft was revoked', async () => {
    const catalogs = await several(2);
    const drafts = [manifestOf('a', 0, 1), manifestOf('a', 0, 1), manifestOf('a', 0, 2)];
    await catalogs[0].revisions.addDrafts(
      drafts.map(({ stem }) => stem),
      'me',
    );
    const results = await Promise.all(catalogs.map(({ revisions }, at) => revisions.commit(drafts[at], 'writer')));
    expect(results.sort()).toEqual(['overtaken', 'published']);
    await catalogs[1].revisions.revokeDrafts([drafts[2].stem]);
    expect(await catalogs[0].revisions.commit(drafts[2], 'writer')).toBe('revoked');
    expect((await catalogs[0].revisions.drafts()).map(({ revoked }) => revoked).sort()).toEqual([0, 1]);
  });

  it('numbers the events of many writers without a gap, and gives them one cluster id', async () => {
    const catalogs = await several(4);
    await Promise.all(
      Array.from({ length: 60 }, (_, time) =>
        catalogs[time % 4].revisions.commit(manifestOf('a', time, 1), 'recovery'),
      ),
    );
    const events = await catalogs[0].eventsAfter(0, 100);
    expect(events.map(({ sequence }) => sequence)).toEqual(Array.from({ length: 60 }, (_, at) => at + 1));
    expect(await catalogs[1].revisions.totals()).toEqual([
      { name: 'a', pipeline: 'p', scenes: 60, bytes: 600, newest: 59 },
    ]);
    const ids = await Promise.all([...catalogs, await fresh()].map(({ nodes }) => nodes.clusterId()));
    expect(ids.map((id) => id === ids[0])).toEqual([true, true, true, true, false]);
  });

  it('shows no part of a transaction before its end, and none of one that fails', async () => {
    const database = await kept(connect(await place()));
    await database.transaction((sql) => sql.query('CREATE TABLE t (n BIGINT PRIMARY KEY)'));
    const insert = 'INSERT INTO t (n) VALUES ($1)';
    const failing = database.transaction(async (sql) => {
      await sql.query(insert, [1]);
      expect(await database.query('SELECT n FROM t')).toEqual([]);
      await sql.query(insert, [1]);
    });
    await expect(failing).rejects.toThrow(/unique/i);
    await database.transaction((sql) => sql.query(insert, [2 ** 53 - 1]));
    expect(await database.query('SELECT n FROM t')).toEqual([{ n: 2 ** 53 - 1 }]);
  });

  it('refuses a catalog from a later version', async () => {
    const location = await place();
    await kept(openCatalog(location));
    const database = await kept(connect(location));
    await database.transaction((sql) => sql.query('INSERT INTO migrations (version) VALUES (999)'));
    await expect(openCatalog(location)).rejects.toThrow(/version 999.*Upgrade/);
  });

  it('takes any name or number that a request may hold', async () => {
    const catalog = await fresh();
    const manifest = manifestOf('a', 5, 1);
    await catalog.revisions.commit(manifest, 'recovery');
    for (const layer of ['\0', "a' OR ''='", '$1', '\ud800']) expect(await catalog.sceneAt(layer)).toBeUndefined();
    expect(await catalog.sceneAt('a', 4.7)).toBeUndefined();
    expect(await catalog.scenes('a', { from: 4.9, to: 5.1, order: 'asc', limit: Infinity })).toEqual([manifest.scene]);
    expect(await catalog.revision('a', 1e30, -1e30)).toBeUndefined();
    expect(await catalog.eventsAfter(1e30, 5)).toEqual([]);
  });

  it('retires a revision once, keeps it readable, and then forgets it', async () => {
    const { revisions } = await fresh();
    const all = Array.from({ length: 210 }, (_, at) => manifestOf(['a_b', 'ab', 'a'][at % 3], at, 1));
    for (const manifest of all) await revisions.commit(manifest, 'recovery');
    const oldest = await revisions.oldest('p', 3, 2);
    expect(oldest).toEqual(all.slice(0, 2));
    expect([await revisions.expire(oldest, 'p'), await revisions.expire(oldest, 'p')]).toEqual([2, 0]);
    expect(await revisions.retiredBy(Date.now(), 9)).toHaveLength(2);
    await revisions.forget(all.slice(0, 3).map(({ scene }) => scene));
    expect(await revisions.retiredBy(Date.now(), 9)).toEqual([]);
    expect(await revisions.oldest('p', 999, 999)).toEqual(all.slice(2));
  });

  it('records objects, failures and cursors', async () => {
    const { ledger } = await fresh();
    const work = { uri: "s3://b/é'%\\.nc", version: 'v2', pipeline: 'p', recipes: ['r'], seen: 2e12 };
    const requeued = async () => (await Readable.from(ledger.failed('p', 'requeued')).toArray()).map(({ job }) => job);
    await ledger.fail(work, 'retrying', 'busy', 1, { id: 1 });
    expect(await ledger.failures(9)).toEqual([{ source: work.uri, reason: 'busy', attempts: 1, retrying: true }]);
    await ledger.fail(work, 'set-aside', 'bad\0byte', 2, { id: 2 });
    expect(await ledger.failures(9)).toEqual([{ source: work.uri, reason: 'bad byte', attempts: 3 }]);
    expect((await ledger.handled('p', [work.uri])).failures).toMatchObject([{ state: 'set-aside' }]);
    expect([await ledger.failureCount(), await ledger.requeueFailures(), await ledger.failureCount()]).toEqual([
      1, 1, 0,
    ]);
    expect(await requeued()).toEqual([{ id: 2 }]);
    await ledger.finish(work);
    await ledger.finish({ ...work, version: 'v1', seen: 1e12 });
    const uris = [...Array.from({ length: 70 }, String), work.uri];
    expect((await ledger.handled('p', uris)).outcomes).toMatchObject([{ uri: work.uri, version: 'v2', recipe: 'r' }]);
    expect([await requeued(), (await ledger.handled('q', uris)).outcomes]).toEqual([[], []]);
    await ledger.forgetBefore('p', 3e12, 9);
    expect(await ledger.handled('p', uris)).toEqual({ outcomes: [], failures: [] });
    for (const time of [1, 2e12]) await ledger.setCursor('c', time);
    expect([await ledger.cursor('c'), await ledger.cursor('d')]).toEqual([2e12, undefined]);
  });

  it('lets one node record a match, and one deliver it', async () => {
    const all = (await several(3)).map(({ matches }) => matches);
    const alert = { match: { id: 'm' }, body: '{"id":"m"}' };
    expect((await Promise.all(all.map((matches) => matches.add('w', 'm', { alert })))).sort()).toEqual([
      'added',
      'known',
      'known',
    ]);
    const footprint = (time) => ({ footprint: { time, cells: 'x', serial: 0 } });
    expect((await Promise.all(all.map((matches, i) => matches.add('w', `f${i}`, footprint(i))))).sort()).toEqual([
      'added',
      'stale',
      'stale',
    ]);
    expect(await all[0].footprints('w', 0, 2)).toEqual({ serial: 1, cells: ['x'] });
    const claims = await Promise.all(all.map((matches) => matches.claim('w', 3_600_000)));
    expect(claims.filter(Boolean)).toEqual([{ id: 'm', body: '{"id":"m"}', attempts: 1 }]);
    await all[0].postpone('m', -1, 'it answered 500');
    expect(await all[0].failures()).toEqual([]);
    expect([await all[1].claim('w', 0), await all[1].undelivered('w')]).toMatchObject([{ attempts: 2 }, 1]);
    await all[1].markDelivered('m');
    await all[2].forget('w', Date.now() + 1);
    expect([await all[0].undelivered('w'), await all[0].has('m')]).toEqual([0, false]);
  });

  it("keeps each node's last report until it leaves or falls silent", async () => {
    const database = await kept(connect(await place()));
    await migrate(database);
    const { nodes } = new Catalog(database);
    for (const [at, name] of ['a', 'b', 'c', 'a'].entries()) await nodes.report(name, [at]);
    await nodes.withdraw('b');
    await database.transaction((sql) => sql.query("UPDATE nodes SET reported = reported - 60000 WHERE name = 'c'"));
    expect([...(await nodes.snapshots())]).toEqual([['a', [3]]]);
  });
}

describeWith([], 'the SQLite catalog', () => conformance(() => join(scratch(), 'catalog.db'), openSqlite));

describeWith([service('TEST_POSTGRES_URL')], 'the PostgreSQL catalog', () => {
  const place = () => makeDatabase(process.env.TEST_POSTGRES_URL);
  conformance(place, openPostgres);

  it('goes on without a writer that froze in its transaction, and keeps none of its work', async () => {
    const url = await place();
    const [frozen, other] = [await kept(openPostgres(url)), await kept(openPostgres(url))];
    await other.transaction((sql) => sql.query('CREATE TABLE t (n BIGINT)'));
    const late = frozen.transaction(async (sql) => {
      await sql.query('INSERT INTO t (n) VALUES (1)');
      await other.transaction((next) => next.query('INSERT INTO t (n) VALUES (2)'));
    });
    await expect(late).rejects.toMatchObject({ kind: 'unavailable' });
    expect(await frozen.query('SELECT n FROM t')).toEqual([{ n: 2 }]);
  });
});
