import { rmSync } from 'node:fs';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { removeScenes } from '../../../src/archive/remove.js';
import { Ingester } from '../../../src/pipeline/ingester.js';
import { Pool } from '../../../src/pipeline/threads/pool.js';
import { makeDatabase } from '../../cluster/servers.js';
import { latlon, message } from '../../formats/grib/messages.js';
import { describeWith, SHARED, service, sharedData } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { makeSite } from '../../support/site.js';

const pool = new Pool(1);
afterAll(() => pool.close());
const PLAIN = 'gfs_tmp_2m';
const LONG = expect.stringMatching(/^gfs_tmp_2m_\w+$/);
const MOVED = [expect.stringContaining(`named ${PLAIN}, but that layer holds a different field`)];
const [WEST, EAST] = [latlon(), latlon({ west: 100 })];

async function archiveAt(flags = {}) {
  const site = await makeSite(flags);
  const ingester = new Ingester({ ...site, pool, maxAttempts: 1 });
  onTestFinished(() => ingester.close());
  async function ingest(path, rule = {}) {
    const job = await site.job(path, { name: undefined, time: undefined, ...rule });
    const { scenes, warnings, reason } = await ingester.process(job);
    if (reason) throw new Error(reason);
    return { layer: scenes[0].layer, status: scenes[0].status, warnings };
  }
  return {
    ...site,
    ingest,
    add: (name, field, rule) => ingest(site.write(name, message(field)), rule),
    remove: (layer) => removeScenes(site.archive, { layer, from: 0, to: Date.now() }, false),
    names: async () => (await site.catalog.layers()).map(({ name }) => name),
  };
}

describe('a default layer', () => {
  it('keeps its field, and another takes its long name with one warning, also in a rebuilt catalog', async () => {
    const site = await archiveAt();
    expect(await site.add('a', { grid: WEST })).toMatchObject({ layer: PLAIN, warnings: [] });
    const other = await site.add('b', { grid: EAST });
    expect(other).toMatchObject({ layer: LONG, warnings: MOVED });
    rmSync(site.incoming, { recursive: true });
    const rebuilt = await archiveAt({ store: site.settings.store });
    await rebuilt.verify(true);
    expect(await rebuilt.add('c', { grid: EAST, lead: 1 })).toMatchObject({ layer: other.layer, warnings: [] });
    expect(await rebuilt.add('d', { grid: WEST, lead: 1, subCentre: 3 })).toMatchObject({ layer: LONG });
    expect(await rebuilt.add('e', { grid: WEST, lead: 1 })).toMatchObject({ layer: PLAIN, warnings: [] });
  });

  it('is shared by no two fields of one file, though their times differ', async () => {
    const site = await archiveAt();
    await site.ingest(site.write('a', Buffer.concat([message({ grid: WEST }), message({ grid: EAST, lead: 1 })])));
    expect(await site.names()).toEqual([PLAIN, LONG]);
  });

  it('is free once it is removed whole, which moves no series and brings no scene back', async () => {
    const site = await archiveAt();
    const first = site.write('a', message({ grid: WEST }));
    await site.ingest(first);
    const { layer } = await site.add('b', { grid: EAST });
    await site.remove(PLAIN);
    expect(await site.add('c', { grid: EAST, lead: 1 })).toMatchObject({ layer });
    expect(await site.add('d', { grid: latlon({ west: 50 }) })).toMatchObject({ layer: PLAIN });
    expect(await site.ingest(first, { index: { bins: 16 } })).toMatchObject({ status: 'removed' });
  });

  it('is not kept by a field that failed to be stored', async () => {
    const site = await archiveAt();
    const store = Object.assign(Object.create(site.archive.store), { put: () => Promise.reject(new Error('EIO')) });
    const failing = new Ingester({ ...site, archive: { ...site.archive, store }, pool, maxAttempts: 1 });
    const job = await site.job(site.write('a', message({ grid: WEST })), { name: undefined });
    expect((await failing.process(job).finally(() => failing.close())).status).toBe('failed');
    expect(await site.add('b', { grid: EAST })).toMatchObject({ layer: PLAIN });
  });

  it('takes any field whose user names it', async () => {
    const site = await archiveAt();
    await site.add('a', { grid: WEST });
    expect(await site.add('b', { grid: EAST, lead: 1 }, { name: PLAIN })).toMatchObject({ layer: PLAIN, warnings: [] });
    expect(await site.add('c', { grid: WEST, lead: 2 })).toMatchObject({ layer: PLAIN, warnings: [] });
  });
});

// A scene under a name that its user gave records no field, just as one of an earlier release.
describe('a layer whose scenes record no field', () => {
  async function withOldScenes(keepsFiles, ...fields) {
    const site = await archiveAt();
    for (const [lead, field] of fields.entries()) await site.add(`f00${lead}`, { ...field, lead }, { name: PLAIN });
    if (!keepsFiles) rmSync(site.incoming, { recursive: true });
    return site;
  }

  it('is kept for the field on its grid', async () => {
    const site = await withOldScenes(false, { grid: WEST });
    expect(await site.add('f005', { grid: EAST, lead: 5 })).toMatchObject({ layer: LONG, warnings: MOVED });
    expect(await site.add('f006', { grid: WEST, lead: 6 })).toMatchObject({ layer: PLAIN, warnings: [] });
  });

  it('is kept for a field whose grid moves', async () => {
    const site = await withOldScenes(false, { grid: WEST }, { grid: latlon({ west: 11 }) });
    expect(await site.add('f002', { grid: latlon({ west: 12 }), lead: 2 })).toMatchObject({ layer: PLAIN });
  });

  it('is kept for the field of its file, where only that tells two apart', async () => {
    const site = await withOldScenes(true, {});
    expect(await site.add('f005', { subCentre: 3, lead: 5 })).toMatchObject({ layer: LONG, warnings: MOVED });
    expect(await site.add('other', { lead: 6 })).toMatchObject({ layer: PLAIN, warnings: [] });
  });

  it('is kept for an error estimate that holds it, from a file that also has the field of that name', async () => {
    const site = await archiveAt();
    const path = site.write('f000', Buffer.concat([message({ type: 7 }), message()]));
    const { layer } = await site.ingest(path, { name: PLAIN, read: { band: 1 } });
    expect([layer, await site.add('f001', { lead: 1 })]).toMatchObject([PLAIN, { layer: LONG, warnings: MOVED }]);
  });

  it('says so when it goes by the grid alone for a file of another series', async () => {
    const site = await withOldScenes(false, {});
    const warnings = [expect.stringContaining('is taken for the same field')];
    expect(await site.add('other', { lead: 6 })).toMatchObject({ layer: PLAIN, warnings });
  });
});

async function race(catalog) {
  const shared = { data: scratch(), catalog };
  const sites = [await archiveAt(shared), await archiveAt(shared)];
  const fields = Array.from({ length: 12 }, (_, at) => ({ grid: latlon({ west: 10 * (at % 3) }), lead: at }));
  await Promise.all(fields.map((field, at) => sites[at % 2].add(`f${at}`, field)));
  const names = await sites[0].names();
  expect(names).toEqual([PLAIN, LONG, LONG]);
  for (const name of names) {
    const wests = (await sites[0].scenes(name)).map(({ grid }) => grid.transform[0]);
    expect(wests).toEqual(Array(4).fill(wests[0]));
  }
}

it('fields that two processes ingest at once get a layer each', () => race(undefined));

describeWith([service('TEST_POSTGRES_URL')], 'with PostgreSQL', () => {
  it('so do those of two machines', async () => race(await makeDatabase(process.env.TEST_POSTGRES_URL)));
});

describeWith([sharedData()], 'sample fields that shared a name', () => {
  const inFolder = (folder, ...names) => names.map((name) => `${SHARED}${folder}/${name}.grib2`);
  const AQM = ['aqm.t12z.ave_1hr_o3-AK-polar-stereographic', 'aqm.t12z.ave_1hr_o3-HI-mercator'];

  it.each([
    ['cmc_tmp_2m', inFolder('contracts', 'gdps', 'hrdps')],
    ['ecmwf_tmp_2m', inFolder('contracts', 'ifs', 'aifs')],
    ['rap_tmp_2m', inFolder('contracts', 'rap-alaska', 'rap-conus')],
    ['mrms_mergedreflectivityqccomposite', inFolder('contracts', 'mrms-composite-1km', 'mrms-composite-5km')],
    ['jma_tmp_member1_2m', inFolder('contracts', 'member-1-negative', 'member-1-positive')],
    ['rrfs_massden_species62001_surface', inFolder('reports/dust', 'pm10', 'pm2p5')],
    ['ncep211_var0_14_193_mean1h_1sigma', inFolder('reports', ...AQM)],
  ])('leave %s to the first, in either order', async (plain, paths) => {
    for (const [first, second] of [paths, paths.toReversed()]) {
      const site = await archiveAt();
      // One step of each is enough.
      await site.ingest(first, { read: { band: 1 } });
      const { layer, warnings } = await site.ingest(second, { read: { band: 1 } });
      expect(warnings).toContainEqual(expect.stringContaining(`It is stored as ${layer}.`));
      const layers = (await site.catalog.layers()).map(({ name, latest }) => [name, ...latest.sources]);
      expect(layers).toEqual([
        [plain, first],
        [layer, second],
      ]);
    }
  });

  it("keep RTMA's error out of its temperature, NBM out of RAP, and two wavelengths apart", async () => {
    const paths = inFolder('contracts', 'rtma-error-template-4.7', 'rtma-error-then-temperature', 'nbm-process-105');
    paths.push(...inFolder('contracts', 'rap-conus'), ...inFolder('reports', 'aod'));
    for (const order of [paths, paths.toReversed()]) {
      const site = await archiveAt();
      for (const path of order) await site.ingest(path);
      expect((await site.catalog.layers()).map(({ name, sceneCount }) => `${name} ${sceneCount}`)).toEqual([
        'gfs_aotk_species62001_surface 1',
        'gfs_aotk_species62001_surface_2 1',
        'nbm_tcdc_level195_0 1',
        'nbm_tmp_2m 1',
        'rap_tmp_2m 1',
        'rtma_tmp_2m 1',
        expect.stringMatching(/^rtma_tmp_error_2m_\w+ 2$/),
      ]);
    }
  });
});
