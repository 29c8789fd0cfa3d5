import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import * as h5 from 'h5wasm/node';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { mrmsParameter } from '../../src/formats/grib/products/mrms.js';
import { commonParameter } from '../../src/formats/grib/products/parameters.js';
import { cfDataset } from '../../src/formats/writers/cf-dataset.js';
import { classicNetcdf } from '../../src/formats/writers/netcdf-classic.js';
import { compressedNetcdf } from '../../src/formats/writers/netcdf-compressed.js';
import { ParquetStream } from '../../src/formats/writers/parquet.js';
import { compressedGeoTiff, tiledGeoTiff } from '../../src/formats/writers/tiled-geotiff.js';
import { parseCrs } from '../../src/raster/crs.js';
import { describeWith, program, python } from '../support/needs.js';
import { save } from './fixtures.js';
import { readAll } from './scan.js';
import { firstDifference, written } from './written.js';

const NOISE = fc.sample(fc.integer({ min: 0, max: 9999 }), 997).map((value) => (value < 500 ? NaN : value));

function sourceOf(width, height, more = {}, cells = NOISE) {
  const source = {
    name: 'v',
    grid: { width, height, transform: [0, 0.1, 0, 50, 0, -0.1], crs: parseCrs('EPSG:4326') },
    valueType: 'float32',
    times: [0],
    isStack: false,
    metadata: { isoquad_scenes: '[]' },
    read: async (_, window) =>
      (source.valueType === 'float32' ? Float32Array : Float64Array).from(
        { length: window.width * window.height },
        (_, i) =>
          cells[((window.row + Math.floor(i / window.width)) * width + window.col + (i % window.width)) % cells.length],
      ),
    ...more,
  };
  return source;
}

const WRITERS = {
  'deflated NetCDF': (source) => compressedNetcdf(cfDataset(source), async () => {}),
  'deflated GeoTIFF': compressedGeoTiff,
  NetCDF: (source) => classicNetcdf(cfDataset(source)).read(),
  GeoTIFF: (source) => tiledGeoTiff(source).read(),
};

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

/** Sends every write to a file, by isoquad or by a library, through `allow`, which gives the bytes that it may write. */
async function limitWrites(allow) {
  const handle = await open(save('probe', ''));
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const [{ writeSync, ftruncateSync }, { write }] = [fs, prototype];
  vi.spyOn(fs, 'writeSync').mockImplementation((fd, bytes, offset, length, ...rest) =>
    writeSync(fd, bytes, offset, fd > 2 ? allow(length) : length, ...rest),
  );
  vi.spyOn(fs, 'ftruncateSync').mockImplementation((fd, length) => {
    allow(1);
    ftruncateSync(fd, length);
  });
  vi.spyOn(prototype, 'write').mockImplementation(async function (bytes, offset, length, position) {
    return write.call(this, bytes, offset, allow(length), position);
  });
  syncBuiltinESMExports();
}

function full() {
  throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
}

describe.each(['deflated NetCDF', 'deflated GeoTIFF'])('a %s whose writes fail in turn', (kind) => {
  const source = sourceOf(520, 20, { times: [0, 1000], isStack: true });
  const shares = fc.sample(fc.double({ min: 0, max: 0.99, noNaN: true }), 64);
  const short = (length, turn) => Math.max(1, Math.floor(length * shares[turn % shares.length]));

  it.each([
    ['is right after a short write', true, (late, length, turn) => (late === 0 ? short(length, turn) : length)],
    ['is an error after one failed write', false, (late, length) => (late === 0 ? full() : length)],
    ['is an error once the disk is full', false, (late, length) => (late >= 0 ? full() : length)],
    [
      'is an error when the disk fills in the middle of a write',
      false,
      (late, length, turn) => (late < 0 ? length : late === 0 && length > 1 ? short(length, turn) : full()),
    ],
  ])('%s', async (_, isRight, outcome) => {
    let [count, turn] = [0, Infinity];
    await limitWrites((length) => outcome(count++ - turn, length, turn));
    const right = await buffer(WRITERS[kind](source));
    const { fields } = await readAll(save(kind, right));
    expect(
      firstDifference(fields.at(-1).values, await source.read(0, { col: 0, row: 0, width: 520, height: 20 })),
    ).toBe(undefined);
    count = 0;
    await buffer(WRITERS[kind](source));
    const [writes, descriptors] = [count, fs.readdirSync('/dev/fd').length];
    expect(writes).toBeGreaterThan(2);
    for (turn = 0; turn < writes; turn++) {
      count = 0;
      const found = await buffer(WRITERS[kind](source)).then(
        (bytes) => (bytes.equals(right) ? 'right' : 'damaged'),
        (error) => error.code,
      );
      expect(found, `write ${turn}`).toBe(isRight ? 'right' : 'no-temporary-space');
    }
    // An open file would keep its space.
    expect(fs.readdirSync('/dev/fd').length).toBe(descriptors);
  });
});

describe('a file that is asked for again', () => {
  const metadata = { isoquad_scenes: 'x'.repeat(70_000) };
  const grid = { width: 300, height: 270, transform: [4e5, 30, 0, 5e6, 0, -30], crs: parseCrs('EPSG:32633') };
  const parquet = async function* () {
    const stream = new ParquetStream([{ name: 'v', type: 'float32' }]);
    stream.pending[0].push(...NOISE);
    yield stream.end(metadata);
  };

  it.each(Object.entries({ ...WRITERS, Parquet: parquet }))('has the same bytes, as %s', async (_, write) => {
    const source = sourceOf(300, 270, { grid, metadata });
    const first = await buffer(write(source));
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_000 });
    // What other work left in the library's memory must not show in the file.
    const library = await h5.ready;
    const blocks = Array.from({ length: 4000 }, (_, i) => [library._malloc(16 << (i % 12)), 16 << (i % 12)]);
    for (const [at, length] of blocks) library.HEAPU8.fill(0xa5, at, at + length);
    for (const [at] of blocks) library._free(at);
    const [second] = await Promise.all([buffer(write(source)), buffer(write(sourceOf(290, 30)))]);
    expect(second.equals(first)).toBe(true);
  });
});

describeWith([python('netCDF4', 'osgeo', 'pyproj'), program('udunits2')], 'NetCDF that is written', () => {
  const bits = (...masks) => masks.map((mask, i) => ({ meaning: `bit ${i}`, mask }));

  it('has flags in the type of their variable, and masks only on integers', async () => {
    const sources = [
      sourceOf(2, 2, { valueType: 'float64', classes: bits(1, 2, 4) }, [0, 7, NaN, -128]),
      sourceOf(2, 2, { classes: [{ meaning: 'a', value: 3 }], units: 'gpm' }, [0, 3, NaN, 3]),
      sourceOf(2, 2, { valueType: 'float64', classes: bits(1, 2 ** 31) }, [0, 1, NaN, 2 ** 32 - 1]),
    ];
    const expected = [
      {
        type: 'int32',
        gdalType: 'int32',
        values: [0, 7, null, -128],
        flag_masks: ['int32', 1, 2, 4],
        flag_meanings: 'bit_0 bit_1 bit_2',
      },
      { type: 'float32', values: [0, 3, null, 3], flag_values: ['float32', 3], units: 'm', original_units: 'gpm' },
      {
        type: 'float64',
        values: [0, 1, null, 2 ** 32 - 1],
        comment: 'Flag bits: bit_0 (mask 1), bit_1 (mask 2147483648)',
      },
    ];
    const paths = [];
    for (const kind of ['NetCDF', 'deflated NetCDF'])
      for (const source of sources) paths.push(save(`${paths.length}.nc`, await buffer(WRITERS[kind](source))));
    const found = written('read-netcdf', ...paths);
    expect(found).toMatchObject([...expected, ...expected]);
    expect(found.map((one) => 'flag_masks' in one)).toEqual([true, false, false, true, false, false]);
  });

  it('refuses a value that is no set of flag bits', async () => {
    const source = sourceOf(2, 2, { classes: bits(1) }, [0, 1.5]);
    await expect(buffer(WRITERS.NetCDF(source))).rejects.toThrow('v has the value 1.5');
  });

  it('has units that UDUNITS knows, for every unit that isoquad gives a layer', () => {
    const units = new Set(['dBZ', 'mm h-1', 'km', '(0 - 1)', 'gpdm', 'PSU', 'deg C', 'degree true', 'dbz']);
    for (const category of [...Array(22).keys(), 190, 191, 192]) {
      for (let number = 0; number < 255; number++) {
        units.add(mrmsParameter(category, number)?.units);
        for (const centre of number < 192 ? [7] : [7, 8, 98])
          for (const discipline of [0, 1, 2, 3, 10])
            units.add(commonParameter(centre, discipline, category, number)?.units);
      }
    }
    units.delete(undefined);
    expect([...units]).toEqual(expect.arrayContaining(['gpm', 'dB']));
    const spelt = [...units].map((own) => cfDataset(sourceOf(1, 1, { units: own })).variables.at(-1).attributes.units);
    const isKnown = (text) => spawnSync('udunits2', ['-U', '-H', text, '-W', '']).status === 0;
    expect(spelt.filter((text) => !isKnown(text))).toEqual([]);
    expect(isKnown('gpm')).toBe(false);
  });
});
