import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { unpack } from '../../../src/formats/containers/unpack.js';
import { openRaster } from '../../../src/formats/open.js';
import { describeWith, program } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { tinyTiff, tinyValues } from '../../support/tiny-tiff.js';
import { storedZip } from '../fixtures.js';
import { readValues } from '../scan.js';

const bzip2 = (input) => execFileSync('bzip2', ['-1'], { input });

function zip(files, ...flags) {
  const cwd = scratch();
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), bytes);
  }
  execFileSync('zip', ['-q', ...flags, 'out.zip', ...Object.keys(files)], { cwd });
  return readFileSync(join(cwd, 'out.zip'));
}

function unpacked(bytes, maxBytes = 2 ** 24, folder = scratch()) {
  writeFileSync(join(folder, 'in'), bytes);
  return unpack({ path: join(folder, 'in'), name: 'box', stem: join(folder, 'out'), maxBytes });
}

const contents = async (bytes) => (await unpacked(bytes)).map(({ path }) => readFileSync(path));
const opened = async (bytes, options = {}) => openRaster('', 'box', options, await unpacked(bytes));

describeWith([program('bzip2'), program('zip')], 'containers', () => {
  const LARGE = tinyTiff(3, 700, 300);
  const PACKERS = [
    ['gzip', gzipSync],
    ['bzip2', bzip2],
    ['ZIP', (bytes) => zip({ 'a.tif': bytes })],
    ['stored ZIP', (bytes) => zip({ 'a.tif': bytes }, '-0')],
    ['ZIP64', (bytes) => zip({ 'a.tif': bytes }, '-fz')],
    ['gzip of ZIP of bzip2', (bytes) => gzipSync(zip({ 'a.tif.bz2': bzip2(bytes) }))],
  ];

  it.each(PACKERS)('gives back what %s holds', async (_, pack) => {
    expect((await contents(pack(LARGE))).map((bytes) => bytes.equals(LARGE))).toEqual([true]);
  });

  it.each(PACKERS.slice(0, 2))('joins %s streams that follow each other, and ignores padding', async (_, pack) => {
    const joined = Buffer.concat([pack(LARGE.subarray(0, 1000)), pack(LARGE.subarray(1000)), Buffer.alloc(100)]);
    expect((await contents(joined))[0].equals(LARGE)).toBe(true);
  });

  it.each(PACKERS)('writes no more of %s than the limit', async (_, pack) => {
    const folder = scratch();
    await expect(unpacked(pack(LARGE), 300_000, folder)).rejects.toThrow(
      /^box unpacks to more than 300000.*unpackLimit/,
    );
    const written = readdirSync(folder).filter((name) => name !== 'in');
    expect(written.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0)).toBeLessThanOrEqual(300_000);
  });

  it.each(PACKERS)('gives the right bytes or a clear error for %s that is damaged or cut short', async (_, pack) => {
    const [plain, folder] = [tinyTiff(1), scratch()];
    const original = pack(plain);
    const place = fc.noBias(fc.integer({ min: 4, max: original.length - 1 }));
    let [runs, refused] = [0, 0];
    const property = fc.asyncProperty(place, fc.option(fc.nat(255), { freq: 4 }), async (at, value) => {
      const bytes = value === null ? original.subarray(0, at) : Buffer.from(original).fill(value, at, at + 1);
      writeFileSync(join(folder, 'in'), bytes);
      const request = { path: join(folder, 'in'), name: 'box', stem: join(folder, `${runs++}`), maxBytes: 2 ** 20 };
      const members = await unpack(request).catch((error) => {
        expect(error, error.stack).toMatchObject({ kind: 'bad-input', message: expect.stringMatching(/^box \w/) });
        refused++;
        return [];
      });
      for (const { path } of members) expect(readFileSync(path).equals(plain)).toBe(true);
    });
    await fc.assert(property, { numRuns: 120 });
    expect(refused).toBeGreaterThan(20);
  });

  it('reads the rasters of a ZIP archive by their own names, and passes over what comes with them', async () => {
    const file = await opened(
      zip({
        'b/rain.tif': tinyTiff(2),
        'heat.tif.gz': gzipSync(tinyTiff(1)),
        'README.txt': 'Hello',
        '__MACOSX/._heat.tif': 'junk',
        'preview.png': '\x89PNG',
      }),
    );
    expect(file.fields.map(({ layer, member }) => [layer, member])).toEqual([
      ['rain', 'b/rain.tif'],
      ['heat', 'heat.tif.gz'],
    ]);
    for (const index of [1, 0, 1]) {
      expect(await readValues(file, file.fields[index])).toEqual(Float64Array.from(tinyValues(2 - index)));
    }
    expect(file.warnings).toEqual([expect.stringMatching(/^box\/preview.png /)]);
    file.close();
  });

  it("puts a member's sidecars beside it", async () => {
    const members = await unpacked(zip({ 'x/A.TIF': tinyTiff(1), 'x/A.TFW': 'world', 'x/A.TIF.aux.xml': 'pam' }));
    expect(members.map(({ name }) => name)).toEqual(['x/A.TIF']);
    const beside = (ending) => readFileSync(members[0].path.replace(/\.tif$/, ending), 'utf8');
    expect([beside('.tfw'), beside('.tif.aux.xml')]).toEqual(['world', 'pam']);
  });

  it("never takes a path from a member's name", async () => {
    const folder = scratch();
    const bytes = Buffer.from(
      zip({ 'xx/a.tif': tinyTiff(1) })
        .toString('latin1')
        .replaceAll('xx/', '../'),
      'latin1',
    );
    expect((await unpacked(bytes, 2 ** 20, folder)).map(({ path }) => path)).toEqual([join(folder, 'out-0.tif')]);
  });

  it.each([
    ['a password', () => zip({ 'a.tif': LARGE }, '-P', 'x'), /holds a.tif encrypted.*7z x/],
    ['another method', () => zip({ 'a.tif': LARGE }, '-Z', 'bzip2'), /compressed with bzip2.*7z x/],
    ['no raster', () => zip({ 'a.shp': 'a', 'a.dbf': 'b' }), /holds no raster that isoquad reads, only a.dbf, a.shp/],
    ['one damaged raster', () => zip({ 'a.tif': LARGE, 'b.tif': LARGE.subarray(0, 200) }), /box\/b.tif is damaged/],
    ['endless nesting', () => gzipSync(gzipSync(gzipSync(gzipSync(LARGE)))), /nested more than 3 deep/],
  ])('refuses an archive with %s', (_, make, message) => expect(opened(make())).rejects.toThrow(message));
});

describe('the members of a ZIP archive', () => {
  const layersOf = (file) => file.fields.map(({ layer }) => layer);
  const firstValues = async (file) => {
    const values = [];
    for (const field of file.fields) values.push((await readValues(file, field))[0]);
    file.close();
    return values;
  };
  const firstOf = (...seeds) => seeds.map((seed) => tinyValues(seed)[0]);
  const tiffs = (...names) => storedZip(names.map((name, at) => [name, tinyTiff(at + 1)]));

  it('are all read if they have one name, and the last keeps the layer', async () => {
    const file = await opened(tiffs('rain.tif', 'heat.tif', 'rain.tif', './rain.tif'));
    expect(layersOf(file)).toEqual(['heat', 'rain_copy1', 'rain_copy2', 'rain']);
    expect(file.warnings).toEqual([expect.stringMatching(/^box holds rain.tif more than once/)]);
    expect(await firstValues(file)).toEqual(firstOf(2, 1, 3, 4));
  });

  it('of one name each get their own sidecar', async () => {
    const members = await unpacked(
      storedZip([
        ['a.tif', tinyTiff(1)],
        ['a.tfw', 'one'],
        ['a.tif', tinyTiff(2)],
        ['a.tfw', 'two'],
      ]),
    );
    expect(members.map(({ path }) => readFileSync(path.replace(/\.tif$/, '.tfw'), 'utf8'))).toEqual(['one', 'two']);
  });

  it.each([
    ['UTF-8', ['降水.tif', '温度.tif', 'дождь.tif', 'βροχή.tif', '🌧.tif']],
    [
      'GBK and Shift JIS',
      ['bdb5cbae', 'cec2b6c8', 'b7e7cbd9', '955c', '835c'].map((hex) => Buffer.from(`${hex}2e746966`, 'hex')),
    ],
  ])('with names in %s keep their plain name, and have a longer one each', async (_, names) => {
    const file = await opened(tiffs(...names));
    expect(layersOf(file)).toEqual(Array(5).fill('layer'));
    for (const part of ['key', 'longLayer'])
      expect(new Set(file.fields.map(({ identity }) => identity[part])).size).toBe(5);
    expect((await firstValues(file)).sort()).toEqual(firstOf(1, 2, 3, 4, 5).sort());
  });

  it('keep the names that lose no letter, and those in Latin-1', async () => {
    const file = await opened(
      tiffs('Höhe – neu.tif', Buffer.from('gr\xf6sse.tif', 'latin1'), 'rain.tif', 'rain降水.tif'),
    );
    expect(layersOf(file)).toEqual(['hohe_neu', 'gr_sse', 'rain', expect.stringMatching(/^rain_[0-9a-f]{8}$/)]);
    expect(file.fields.map(({ identity }) => identity !== undefined)).toEqual([false, true, false, true]);
    file.close();
  });

  it('are the same field in every folder, however their accents are composed', async () => {
    const file = await opened(tiffs('1/май.tif', `2/${'май'.normalize('NFD')}.tif`));
    expect(file.fields[0].identity.key).toBe(file.fields[1].identity.key);
    file.close();
  });
});
