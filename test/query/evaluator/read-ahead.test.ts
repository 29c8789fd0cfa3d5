import { describe, expect, it } from 'vitest';
import { memoryWorld, scan } from '../../support/memory-world.js';
import { makeRaster } from '../../support/rasters.js';

const raster = makeRaster({ width: 1500, height: 1000, type: 'int16', seed: 7, wild: false });
const valueAt = (col, row) => raster.values[row * raster.width + col];
const lengthsRead = (world) => world.reads.flatMap(({ ranges }) => ranges.map(({ length }) => length));

describe('a question about a few cells', () => {
  it("reads the tile's page table and one page, and not its tree", async () => {
    const world = memoryWorld();
    world.add('a', raster);
    expect((await world.ask('point', { layer: 'a', col: 700, row: 500 })).value).toBe(valueAt(700, 500));
    expect(lengthsRead(world)).toHaveLength(2);
    expect(lengthsRead(world)[0]).toBeLessThan(world.all[0].tiles[0].headBytes / 2);
  });

  it('leaves the tile fit for a question that needs the tree', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    const min = valueAt(700, 500);
    const near = (col, row) => col >= 690 && col < 710 && row >= 490 && row < 520;
    const counts = await Promise.all(
      ['690,490,20,30', undefined, '690,490,20,30'].map((window) => world.ask('count', { layer: 'a', min, window })),
    );
    const small = scan(raster, (i, col, row) => near(col, row) && raster.values[i] >= min).length;
    expect(counts.map(({ count }) => count)).toEqual([
      small,
      scan(raster, (i) => raster.values[i] >= min).length,
      small,
    ]);
  });

  it('still finds a damaged page table', async () => {
    const world = memoryWorld();
    world.add('a', raster);
    world.files.get(world.all[0].tiles[0].key)[1000] ^= 1;
    await expect(world.ask('point', { layer: 'a', col: 700, row: 500 })).rejects.toMatchObject({
      code: 'damaged-tile',
    });
  });
});
