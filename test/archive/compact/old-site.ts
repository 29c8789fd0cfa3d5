import { afterAll, expect, onTestFinished } from 'vitest';
import { CheckedStore } from '../../../src/archive/checked-store.js';
import { compactArchive } from '../../../src/archive/compact/compact.js';
import { sweep } from '../../../src/archive/sweep.js';
import { verifyArchive } from '../../../src/archive/verify/verify.js';
import { rewriteTile } from '../../../src/bmmq/rewrite-tile.js';
import { openCatalog } from '../../../src/catalog/catalog.js';
import { IN_MEMORY } from '../../../src/catalog/sql/sqlite.js';
import { Ingester } from '../../../src/pipeline/ingester.js';
import { Pool } from '../../../src/pipeline/threads/pool.js';
import { makeSite, NOON } from '../../support/site.js';
import { asVersion1 } from '../../support/tile-version-1.js';
import { sumOf, tinyTiff, tinyValues } from '../../support/tiny-tiff.js';

export const HOUR = 3_600_000;
export const sumFor = (...seeds) => sumOf(seeds.map((seed) => sumOf(tinyValues(seed))));

/** Builds the tiles of the last release. */
class OldPool extends Pool {
  async build(request) {
    const tile = await super.build(request);
    const { bytes, headBytes } = asVersion1(tile.bytes);
    return { ...tile, bytes: new Uint8Array(bytes), headBytes };
  }
}

const pool = new OldPool(1);
afterAll(() => pool.close());

/** On this thread. */
export async function rewrite(old, key) {
  const { bytes, headBytes } = rewriteTile(old, key);
  return { bytes: new Uint8Array(bytes), headBytes };
}

/** A site whose scenes are stored in tiles of version 1. */
export async function makeOldSite(flags = {}) {
  const site = await makeSite(flags);
  const { archive, settings } = site;
  const ingester = new Ingester({ ...site, pool, maxAttempts: 2, backoffMs: 1 });
  onTestFinished(() => ingester.close());
  let engine;
  const ingest = async (name, bytes, rule) => {
    const job = await site.job(site.write(name, bytes), rule);
    expect(await ingester.process(job)).toMatchObject({ status: 'done' });
    return job;
  };
  const old = {
    ...site,
    ingester,
    /** It stays warm, as that of a server does. */
    engine: () => (engine ??= site.engine()),
    sum: (layer, time = undefined) => site.sum(layer, time, old.engine()),
    add: (seed, time = NOON, name = 'heat', size = []) =>
      ingest(`${name}-${time}.tif`, tinyTiff(seed, ...size), { name, time }),

    /** One of three parts that lie side by side in the layer `joined`. */
    addPart(place, seed) {
      const bytes = tinyTiff(seed);
      bytes.writeDoubleLE(-100 + 0.4 * place, 256 + 48);
      const mosaic = { bounds: [-100, 39.76, -98.8, 40], parts: 3 };
      return ingest(`part-${place}.tif`, bytes, { name: 'joined', mosaic });
    },

    compact: (options = {}) =>
      compactArchive(archive, {
        ...{ layers: [], from: 0, to: Number.MAX_SAFE_INTEGER, dryRun: false, workers: 1, rewrite },
        ...{ graceMs: settings.graceMs, maxAttempts: 3, backoffMs: 1, ...options },
      }),
    sweep: (graceMs = 0) => sweep(archive, { ...settings, graceMs }),

    async keys() {
      const keys = [];
      for await (const { key } of archive.store.list('scenes/')) keys.push(key);
      return keys;
    },

    /** As each file says it. */
    async tileVersions() {
      const tiles = (await old.keys()).filter((key) => key.endsWith('.bmmq'));
      const files = await Promise.all(tiles.map((key) => archive.store.get(key)));
      return [...new Set(files.map((bytes) => Buffer.from(bytes).readUInt32LE(4)))].sort();
    },

    /** The scenes of a layer in a catalog that is made from the store alone. */
    async rebuilt(layer) {
      const catalog = await openCatalog(IN_MEMORY);
      try {
        const store = new CheckedStore(archive.store.store, catalog, settings.store);
        const { problems } = await verifyArchive({ catalog, store }, { repair: true, graceMs: HOUR });
        expect(problems.filter(({ repaired }) => !repaired)).toEqual([]);
        return await catalog.scenes(layer, { order: 'asc', limit: 100 });
      } finally {
        await catalog.close();
      }
    },

    /** After the grace period, nothing is left but sound scenes in the new format, and the totals are theirs. */
    async expectTidy() {
      await old.sweep();
      const { problems, leftovers, bytes } = await site.verify();
      expect({ problems, leftovers }).toEqual({ problems: [], leftovers: 0 });
      expect(await old.tileVersions()).not.toContain(1);
      expect(sumOf((await site.catalog.revisions.totals()).map((total) => total.bytes))).toBe(bytes);
      expect([await site.catalog.revisions.drafts(), await site.catalog.oldCopies.total()]).toEqual([[], undefined]);
    },
  };
  return old;
}
