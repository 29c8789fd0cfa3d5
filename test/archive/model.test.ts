// Random sequences of what users and daemons do to an archive, against a plain model of what should be visible.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { closeArchive, openArchive } from '../../src/archive/archive.js';
import { removeScenes } from '../../src/archive/remove.js';
import { applyRetention } from '../../src/archive/retention.js';
import { sweep } from '../../src/archive/sweep.js';
import { verifyArchive } from '../../src/archive/verify/verify.js';
import { loadSettings } from '../../src/config/settings.js';
import { ingestOnce } from '../../src/pipeline/ingest-once.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { Pool } from '../../src/pipeline/threads/pool.js';
import { QueryEngine } from '../../src/query/engine.js';
import { makeDatabase } from '../cluster/servers.js';
import { describeWith, service } from '../support/needs.js';
import { random } from '../support/rasters.js';
import { scratch } from '../support/scratch.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const HOUR = 3_600_000;
const NOW = Math.floor(Date.now() / 1000) * 1000;
const TIMES = [1, 2, 3, 4].map((hours) => NOW - hours * HOUR);
const { signal } = new AbortController();
const pool = new Pool(1);
afterAll(() => pool.close());

const sumWith = ({ seed, nodata }) => sumOf(tinyValues(seed).filter((value) => value !== nodata));

async function connect(flags) {
  const settings = await loadSettings({ ...flags, grace: '0s' }, {});
  const archive = await openArchive(settings, 'unchecked');
  const ingester = new Ingester({ archive, pool, settings, maxAttempts: 1, backoffMs: 1 });
  const quiet = { onFound() {}, onOutcome() {}, onTrouble() {} };
  const { catalog: scenes, store } = archive;
  let engine;
  return {
    archive,
    engine: () => (engine ??= new QueryEngine({ scenes, store, cacheBytes: 2 ** 22, limits: settings.limits })),
    read: (feed) => ingestOnce(ingester, archive.catalog.ledger, [{ access: {}, priority: 0, ...feed }], quiet),
    repair: () => verifyArchive(archive, { repair: true, force: true, graceMs: 0 }),
    sweep: () => sweep(archive, settings),
    close: () => ingester.close().then(() => closeArchive(archive)),
  };
}

async function runSequence(seed, catalog) {
  const next = random(seed);
  const pick = (list) => list[Math.floor(next() * list.length)];
  const root = scratch();
  const [incoming, store, away] = ['incoming', 'store', 'away'].map((name) => join(root, name));
  const flags = { data: join(root, 'data'), store, catalog };
  mkdirSync(incoming);
  const pathAt = (time) => join(incoming, nameAt(time));
  const rule = (name, nodata, time) => ({
    name,
    read: { nodata },
    index: {},
    ...(time ? { time } : { timePattern: TIME_PATTERN }),
  });

  // The model: each file's content, where it has been used and where removed, and what is shown.
  const files = new Map();
  const shown = { fed: new Map(), given: new Map() };
  const tileOfRevision = new Map();
  let [nodata, maxAgeMs, writes] = [undefined, undefined, 0];
  let node = await connect(flags);

  const steps = {
    write(time = pick(TIMES)) {
      files.set(time, { seed: ++writes, used: new Set(), removed: new Set() });
      writeFileSync(pathAt(time), tinyTiff(writes));
      utimesSync(pathAt(time), 1000, 1000 + writes);
    },
    changeRule() {
      nodata = pick([undefined, 50, 60]);
    },
    changeRetention() {
      maxAgeMs = pick([undefined, 2.5 * HOUR, 3.5 * HOUR]);
    },
    async runPipeline() {
      await node.read({ pipeline: 'p', url: incoming, rules: [rule('fed', nodata)], maxAgeMs });
      await applyRetention(node.archive.catalog, { pipeline: 'p', maxAgeMs }, signal);
      for (const [time, file] of files) {
        file.used.add(`fed ${time}`);
        if (time < NOW - (maxAgeMs ?? Infinity)) shown.fed.delete(time);
        else if (!file.removed.has(`fed ${time}`)) shown.fed.set(time, { seed: file.seed, nodata });
      }
    },
    async ingest() {
      const [from, time, masked] = [pick(TIMES), pick(TIMES.slice(0, 2)), pick([undefined, 50])];
      const [file, force] = [files.get(from), next() < 0.2];
      await node.read({ pipeline: '', url: pathAt(from), rules: [rule('given', masked, time)], force });
      file.used.add(`given ${time}`);
      if (force) file.removed.delete(`given ${time}`);
      if (!file.removed.has(`given ${time}`)) shown.given.set(time, { seed: file.seed, nodata: masked });
    },
    async remove() {
      const [layer, time] = [pick(['fed', 'given']), pick(TIMES)];
      if (!shown[layer].delete(time)) return;
      await removeScenes(node.archive, { layer, from: time, to: time + 1 }, false);
      for (const { used, removed } of files.values()) if (used.has(`${layer} ${time}`)) removed.add(`${layer} ${time}`);
    },
    async loseTilesForAWhile() {
      const layer = pick(['fed', 'given']);
      const keys = (await node.archive.catalog.scenes(layer, { order: 'asc', limit: 2 })).map(({ tiles }) =>
        join(store, tiles[0].key),
      );
      for (const key of keys) renameSync(key, join(root, `${keys.indexOf(key)}.lost`));
      await node.repair();
      await node.sweep();
      expect(await node.archive.catalog.countScenes(layer, { limit: 99 })).toBe(shown[layer].size - keys.length);
      for (const key of keys) renameSync(join(root, `${keys.indexOf(key)}.lost`), key);
      await node.repair();
    },
    async useAnotherStore() {
      const isMissing = next() < 0.5;
      const listing = () => (existsSync(store) ? readdirSync(store, { recursive: true }).sort() : []);
      renameSync(store, away);
      if (!isMissing) {
        const other = await connect({ data: scratch(), store });
        await other.read({ pipeline: '', url: incoming, rules: [rule('fed')] });
        await other.close();
      }
      const before = listing();
      await node.read({ pipeline: '', url: incoming, rules: [rule('stray')] });
      const removal = () => removeScenes(node.archive, { layer: 'fed', from: 0, to: NOW }, false);
      for (const attempt of [node.repair, node.sweep, removal])
        await expect(attempt()).rejects.toMatchObject({ code: isMissing ? 'missing-store' : 'foreign-store' });
      expect(listing()).toEqual(before);
      if (!isMissing) renameSync(store, join(scratch(), 'other'));
      renameSync(away, store);
    },
    repair: () => node.repair(),
    sweep: () => node.sweep(),
    async restart() {
      await node.close();
      node = await connect(flags);
    },
  };

  for (const time of TIMES) steps.write(time);
  const history = [
    'runPipeline',
    ...Array.from({ length: 45 }, () =>
      pick([...Object.keys(steps), 'runPipeline', 'runPipeline', 'changeRule', 'ingest', 'remove']),
    ),
  ];
  try {
    for (const [at, name] of history.entries()) {
      await steps[name]();
      const [scenes, engine] = [node.archive.catalog, node.engine()];
      for (const [layer, expected] of Object.entries(shown)) {
        const rows = (await scenes.sceneAt(layer)) ? (await engine.json('series', { layer })).series : [];
        const found = new Map(rows.map(({ time, sum }) => [Date.parse(time), sum]));
        expect(found, `${layer} after ${history.slice(0, at + 1).join(' ')}`).toEqual(
          new Map([...expected].map(([time, made]) => [time, sumWith(made)])),
        );
        for (const {
          time,
          revision,
          tiles: [{ key }],
        } of await scenes.scenes(layer, { order: 'asc', limit: 9 })) {
          // The engine may have answered from its cache, so the file must still be what it read.
          const tile = `${key} ${readFileSync(join(store, key), 'base64')}`;
          expect(tileOfRevision.get(`${layer} ${time} ${revision}`) ?? tile).toBe(tile);
          tileOfRevision.set(`${layer} ${time} ${revision}`, tile);
        }
      }
    }
    expect((await node.repair()).problems).toEqual([]);
  } finally {
    await node.close();
  }
}

const SEEDS = Array.from({ length: Number(process.env.MODEL_SEEDS ?? 8) }, (_, i) => i + 1);

it.each(SEEDS)('shows what the model says, with the embedded catalog and seed %i', (seed) => runSequence(seed));

describeWith([service('TEST_POSTGRES_URL')], 'with PostgreSQL', () => {
  it.each([101, 102, 103])('shows what the model says, with seed %i', async (seed) =>
    runSequence(seed, await makeDatabase(process.env.TEST_POSTGRES_URL)),
  );
});
