import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { open } from '../../src/index.js';
import { storedZip } from '../formats/fixtures.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const archive = await open({ data: scratch(), workers: 1, queryThreads: 0 });
afterAll(() => archive.close());

function zipOf(names, folder = scratch()) {
  writeFileSync(join(folder, 'all.zip'), storedZip(names.map((name, at) => [name, tinyTiff(at + 1)])));
  return join(folder, 'all.zip');
}

const firstValue = async (layer) => (await archive.query('point', { layer, col: 0, row: 0 })).value;

it.each([
  ['given alone', 'alone', (folder) => join(folder, 'all.zip')],
  ['in a folder', 'listed', (folder) => folder],
])('takes the members in the period from a ZIP archive %s, and others when asked again', async (_, layer, location) => {
  const folder = scratch();
  zipOf(
    [1, 2, 3, 4, 5].map((day) => `rain_2020060${day}.tif`),
    folder,
  );
  const days = async (period) => {
    const { scenes, failures } = await archive.ingest(location(folder), {
      layer,
      timePattern: '_{year}{month}{day}',
      ...period,
    });
    expect(failures).toEqual([]);
    return scenes.map(({ time }) => Number(time.slice(8, 10))).sort();
  };
  expect(await days({ from: '2020-06-02', to: '2020-06-04' })).toEqual([2, 3]);
  expect(await days({ from: '2021-01-01' })).toEqual([]);
  expect(await days({ to: '2020-06-03' })).toEqual([1]);
  expect(await days({})).toEqual([4, 5]);
});

it('keeps members of one name and time apart under a name that is given', async () => {
  await archive.ingest(zipOf(['a.tif', 'a.tif']), { layer: 'twice' });
  expect([await firstValue('twice_copy1'), await firstValue('twice')]).toEqual([tinyValues(1)[0], tinyValues(2)[0]]);
});

it('gives each name in another alphabet a layer, in a ZIP archive or not', async () => {
  const { scenes } = await archive.ingest(zipOf(['降水.tif', '温度.tif', Buffer.from('b7e7cbd92e746966', 'hex')]));
  const loose = join(scratch(), 'дождь.tif');
  writeFileSync(loose, tinyTiff(4));
  const layers = [...scenes, ...(await archive.ingest(loose)).scenes].map(({ layer }) => layer);
  expect(layers).toContain('layer');
  expect((await Promise.all(layers.map(firstValue))).sort()).toEqual(
    [1, 2, 3, 4].map((seed) => tinyValues(seed)[0]).sort(),
  );
});
