import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { afterEach, expect, it, vi } from 'vitest';
import { ByteSource } from '../../src/formats/common/byte-source.js';
import { describeWith, python } from '../support/needs.js';
import { readCells, withRaster } from './scan.js';
import { written } from './written.js';

afterEach(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

describeWith([python('netCDF4', 'pyproj')], 'a long series that is chunked along time', () => {
  const [timeFirst, timeLast] = written('deep-chunks').map(({ path }) => path);
  const STEPS = Array.from({ length: 400 }, (_, step) => step);

  /** Checks four cells in the first chunk at each step, and returns how often that chunk was decoded. */
  function decodings(path, steps) {
    return withRaster(path, {}, async (file) => {
      const read = vi.spyOn(ByteSource.prototype, 'readInto');
      for (const step of steps) {
        const { stored } = await readCells(file, file.fields[step], { col: 122, row: 98, width: 2, height: 2 });
        expect([...stored], `step ${step}`).toEqual([0, 1, 2, 3].map((value) => 4 * step + value));
      }
      const count = read.mock.calls.filter(([, length]) => length > 2 ** 14).length;
      read.mockRestore();
      return count;
    });
  }
  /** A copy is a file that nothing is kept of. */
  const copyOf = (path, ending) => {
    fs.copyFileSync(path, path + ending);
    return path + ending;
  };

  it.each([
    ['first', timeFirst],
    ['last', timeLast],
  ])('is decoded twice with time %s, and not again when it is reopened', async (_, path) => {
    expect(await decodings(path, STEPS)).toBe(2);
    expect(await decodings(path, [399, 0, 200, 7])).toBe(0);
  });

  it('writes nothing to disk for one step', async () => {
    const path = copyOf(timeFirst, '.one');
    const write = vi.spyOn(fs, 'writeSync');
    syncBuiltinESMExports();
    await decodings(path, [300]);
    expect(write).not.toHaveBeenCalled();
  });

  it.each([
    [
      'fails',
      () => {
        throw Object.assign(new Error('full'), { code: 'ENOSPC' });
      },
    ],
    ['is short', () => 8],
  ])('is read all the same when a write to disk %s', async (name, outcome) => {
    const path = copyOf(timeFirst, name);
    const write = vi.spyOn(fs, 'writeSync').mockImplementation(outcome);
    syncBuiltinESMExports();
    await decodings(path, STEPS);
    expect(write).toHaveBeenCalledOnce();
  });

  it('is kept a part at a time when the disk has little room', async () => {
    const path = copyOf(timeFirst, '.small');
    vi.spyOn(fs, 'statfsSync').mockReturnValue({ type: 0, bsize: 1, bavail: 16 * 80e6 });
    const write = vi.spyOn(fs, 'writeSync');
    syncBuiltinESMExports();
    await decodings(path, STEPS);
    expect(write.mock.calls.map(([, , , length, position]) => [length, position])).toEqual([
      [20e6, 0],
      [20e6, 0],
    ]);
  });
});
