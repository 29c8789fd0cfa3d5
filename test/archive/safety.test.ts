import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { openSqlite } from '../../src/catalog/sql/sqlite.js';
import { open } from '../../src/index.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { random } from '../support/rasters.js';
import { scratch } from '../support/scratch.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';

async function using(options, work) {
  const archive = await open({ workers: 1, queryThreads: 0, ...options });
  return work(archive).finally(() => archive.close());
}

/** A data folder whose layer `heat` has a scene each minute. */
async function filled(count, firstSeed = 0) {
  const [input, data] = [scratch(), scratch()];
  for (let i = 0; i < count; i++) writeFileSync(join(input, nameAt(NOON + 60_000 * i)), tinyTiff(firstSeed + i));
  await using({ data }, (archive) => archive.ingest(input, { layer: 'heat', timePattern: TIME_PATTERN }));
  const expected = Array.from({ length: count }, (_, i) => sumOf(tinyValues(firstSeed + i)));
  return { input, data, store: join(data, 'store'), expected };
}

const sums = (options) =>
  using(options, async (archive) => (await archive.query('series', { layer: 'heat' })).series.map(({ sum }) => sum));
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => /\.(json|bmmq)$/.test(name))
    .sort();
const contents = (folder) => filesIn(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]);
const idOf = (store) => JSON.parse(readFileSync(join(store, 'archive.json'), 'utf8')).id;

async function change(data, statement, values) {
  const database = await openSqlite(join(data, 'catalog.db'));
  return database.transaction((sql) => sql.query(statement, values)).finally(() => database.close());
}

describe('a store', () => {
  it('that goes away under a daemon is not begun again, and loses nothing', async () => {
    const site = await makeSite();
    const { data, store } = site.settings;
    const file = site.pipelineFile({
      source: { url: site.incoming, poll: '50ms', timePattern: TIME_PATTERN },
      layers: [{ name: 'heat' }],
    });
    site.write(nameAt(NOON), tinyTiff(0));
    const daemon = await launchServer(['run', file, '--data', data, '--workers', '1'], { ISOQUAD_GRACE: '0s' });
    await until(async () => (await site.scenes('heat')).length === 1);

    renameSync(store, `${store}.away`);
    site.write(nameAt(NOON + 1000), tinyTiff(1));
    await until(() => daemon.output.stderr.includes('Will retry'));
    expect(await daemon.get('/readyz')).toMatchObject({
      status: 503,
      detail: expect.stringContaining('disk is mounted'),
    });
    expect((await daemon.get('/v1/stats?layer=heat')).detail).not.toContain('--repair');
    expect(await isoquad(['verify', '--repair', '--force', '--data', data])).toMatchObject({
      stderr: expect.stringContaining('Nothing was changed'),
    });
    expect(existsSync(store)).toBe(false);

    renameSync(`${store}.away`, store);
    await until(async () => (await site.scenes('heat')).length === 2);
    await daemon.stop();
    expect(await sums({ data })).toEqual([0, 1].map((seed) => sumOf(tinyValues(seed))));
  });

  it('of another archive is refused, with the names of both', async () => {
    const [ours, theirs] = [await filled(3), await filled(3, 10)];
    const before = contents(theirs.store);
    for (const args of [
      ['verify', '--repair', '--force'],
      ['ingest', ours.input, '--layer', 'other'],
      ['remove', 'heat', '--yes'],
    ]) {
      const { code, stderr } = await isoquad([...args, '--data', ours.data, '--store', theirs.store]);
      expect([code > 0, stderr.includes(idOf(ours.store)), stderr.includes(idOf(theirs.store))], stderr).toEqual([
        true,
        true,
        true,
      ]);
    }
    expect([contents(theirs.store), await sums({ data: ours.data })]).toEqual([before, ours.expected]);
  });

  it('can be moved, and can give a new catalog', async () => {
    const { data, store, input, expected } = await filled(3);
    const moved = join(scratch(), 'moved');
    renameSync(store, moved);
    expect(
      await isoquad([
        'ingest',
        input,
        '--layer',
        'other',
        '--time-pattern',
        TIME_PATTERN,
        '--data',
        data,
        '--store',
        moved,
      ]),
    ).toMatchObject({ code: 0 });
    const fresh = scratch();
    expect(await isoquad(['verify', '--repair', '--data', fresh, '--store', moved])).toMatchObject({ code: 0 });
    expect(await sums({ data: fresh, store: moved })).toEqual(expected);
  });

  it("of the first release gains an id only if it holds the catalog's scenes", async () => {
    const [data, { input }, empty] = [join(scratch(), 'data'), await filled(1), scratch()];
    cpSync(fileURLToPath(new URL('../released/version-1', import.meta.url)), data, { recursive: true });
    expect((await isoquad(['ingest', input, '--data', data, '--store', empty])).stderr).toContain(
      'Nothing was changed',
    );
    expect(readdirSync(empty)).toEqual([]);
    expect(await isoquad(['ingest', input, '--data', data])).toMatchObject({ code: 0 });
    expect(idOf(join(data, 'store'))).toMatch(/^[\w-]{16,}$/);
  });
});

describe('a repair', () => {
  it('believes the manifest over a damaged row', async () => {
    const { data, store, expected } = await filled(2);
    const before = contents(store);
    await change(data, `UPDATE scenes SET manifest = replace(manifest, '"max":"3', '"max":"1')`);
    await expect(sums({ data })).rejects.toThrow('verify --repair');
    expect(await isoquad(['verify', '--repair', '--data', data])).toMatchObject({ code: 0 });
    expect([contents(store), await sums({ data })]).toEqual([before, expected]);
  });

  it('shows what it would do, withdraws much only when forced, and later brings it back', async () => {
    const { data, store, expected } = await filled(4);
    const copy = join(scratch(), 'copy');
    cpSync(store, copy, { recursive: true });
    for (const name of filesIn(store)
      .filter((one) => one.endsWith('.bmmq'))
      .slice(0, 2))
      rmSync(join(store, name));
    const repair = (...flags) => isoquad(['verify', '--repair', ...flags, '--data', data], { ISOQUAD_GRACE: '0s' });
    const sceneCount = () => using({ data }, async (archive) => (await archive.layers())[0].sceneCount);
    expect((await repair('--dry-run', '--force')).stdout).toContain('A repair withdraws it');
    expect((await repair()).stderr).toContain('would withdraw 2 of 4 scenes');
    expect(await sceneCount()).toBe(4);
    await repair('--force');
    expect(await sums({ data })).toEqual(expected.slice(2));
    cpSync(copy, store, { recursive: true });
    await repair();
    expect(await sums({ data })).toEqual(expected);
  });
});

it("a flipped bit in a scene's row gives the right answer or an error", async () => {
  const { data } = await filled(3);
  const ask = () =>
    using({ data }, async (archive) => [
      await archive.query('series', { layer: 'heat', min: 300 }),
      await archive.query('count', { layer: 'heat', min: 300, time: new Date(NOON + 60_000).toISOString() }),
    ]);
  const right = await ask();
  const [{ rowid, ...row }] = await change(data, 'SELECT rowid, * FROM scenes WHERE time = $1', [NOON + 60_000]);
  const next = random(7);
  let errors = 0;
  for (let trial = 0; trial < 120; trial++) {
    const column = trial % 2 ? 'manifest' : Object.keys(row)[(trial / 2) % Object.keys(row).length];
    const value = row[column];
    const at = Math.floor(next() * (typeof value === 'string' ? value.length : 44));
    const flipped =
      typeof value === 'string'
        ? value.slice(0, at) +
          String.fromCharCode((value.charCodeAt(at) || 0) ^ (1 << Math.floor(7 * next()))) +
          value.slice(at + 1)
        : Number(BigInt(value ?? 0) ^ (1n << BigInt(at)));
    await change(data, `UPDATE scenes SET ${column} = $1 WHERE rowid = $2`, [flipped, rowid]);
    const answer = await ask().catch((error) => error);
    if (answer.kind === 'corrupt') errors++;
    else expect(answer, `${column} as ${flipped}`).toEqual(right);
    await change(data, `UPDATE scenes SET ${column} = $1 WHERE rowid = $2`, [value, rowid]);
  }
  expect(errors).toBeGreaterThan(100);
});

it('remove shows what it would take, and a daemon does not read it again', async () => {
  const site = await makeSite();
  for (const i of [0, 1, 2]) site.write(nameAt(NOON + 1000 * i), tinyTiff(i));
  const definition = {
    source: { url: site.incoming, poll: '50ms', timePattern: TIME_PATTERN },
    layers: [{ name: 'heat' }],
  };
  const daemon = await site.daemon(definition);
  await until(async () => (await site.scenes('heat')).length === 3);
  const remove = (...flags) =>
    isoquad(['remove', 'heat', '--from', '2024-06-01T12:00:01Z', ...flags, '--data', site.settings.data]);
  expect((await remove()).stdout).toContain('This would remove 2 scenes of heat');
  expect(await site.scenes('heat')).toHaveLength(3);
  expect((await remove('--yes')).stdout).toContain('Removed 2 scenes');
  await daemon.stop();
  await (await site.daemon(definition)).relisted();
  expect(await site.scenes('heat')).toHaveLength(1);
  expect(
    (await using({ data: site.settings.data }, (archive) => archive.remove('heat', { yes: true }))).scenes,
  ).toHaveLength(1);
  expect((await isoquad(['remove', 'haet', '--data', site.settings.data])).code).toBeGreaterThan(0);
});
