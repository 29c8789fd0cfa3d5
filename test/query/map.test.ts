import proj4 from 'proj4';
import { describe, expect, it } from 'vitest';
import { crsName } from '../../src/raster/grid.js';
import { fullDisk, memoryWorld, rasterOf } from '../support/memory-world.js';
import { readTile } from '../support/png.js';

const raster = rasterOf(600, 600, (col, row) => (col % 50 === 3 ? Number.NaN : (col * 3 + row * 5) % 255));
const place = fullDisk(600, -137.2);
const world = memoryWorld();
world.add('west', raster, { place, tileSize: 256, units: 'K' });
world.add(
  'plain',
  rasterOf(512, 256, (col, row) => (col >> 2) + (row >> 1)),
);

describe('a map tile', () => {
  it.each([
    [0, 0, 0],
    [2, 3, 1],
    [2, 0, 2],
    [6, 5, 30],
  ])('at %i/%i/%i shows the matching cell under each pixel', async (z, x, y) => {
    const { pixels } = readTile(await world.bytes('tiles', { layer: 'west', min: 40, rescale: '0,254', z, x, y }));
    const [toDegrees, onDisk, t] = [
      proj4('EPSG:3857', 'EPSG:4326'),
      proj4('EPSG:4326', crsName(place.crs)),
      place.transform,
    ];
    const metres = (tile, pixel) => ((tile + (pixel + 0.5) / 256) / 2 ** z - 0.5) * 2 * Math.PI * 6378137;
    let [shown, wrong] = [0, 0];
    for (let i = 0; i < pixels.length; i += 3) {
      const at = toDegrees.forward({ x: metres(x, i & 255), y: -metres(y, i >> 8) });
      const facing = Math.cos(((at.x + 137.2) * Math.PI) / 180) * Math.cos((at.y * Math.PI) / 180);
      if (Math.abs(facing - 0.151) < 0.005) continue;
      const seen = facing > 0.151 && onDisk.forward(at);
      const value = seen
        ? raster.values[Math.floor((seen.y - t[3]) / t[5]) * 600 + Math.floor((seen.x - t[0]) / t[1])]
        : 0;
      shown += Number(value >= 40);
      wrong += Number(pixels[i] !== (value >= 40 ? value + 1 : 0));
    }
    expect(shown).toBeGreaterThan(1000);
    expect(wrong).toBe(0);
  });

  it('lays a raster without positions across the top of the world', async () => {
    const { pixels, palette } = readTile(
      await world.bytes('tiles', { layer: 'plain', colormap: 'gray', z: 0, x: 0, y: 0 }),
    );
    expect([pixels[0], pixels[255], pixels[127 * 256 + 255], pixels[128 * 256]]).toEqual([1, 128, 255, 0]);
    expect([...palette.subarray(-3)]).toEqual([255, 255, 255]);
  });

  it('is described by TileJSON with a legend', async () => {
    const described = await world.ask('tilejson', {
      layer: 'west',
      max: 200,
      colormap: 'infrared',
      time: '2020-01-01',
    });
    expect(described).toMatchObject({ tilejson: '3.0.0', legend: { units: 'K', range: [183, 313] } });
    expect(described.tiles).toEqual([
      '/v1/tiles/{z}/{x}/{y}.png?layer=west&max=200&colormap=infrared&time=2020-01-01T00%3A00%3A00.000Z',
    ]);
    expect(described.bounds.map(Math.round)).toEqual([-180, -81, 180, 81]);
    for (const colormap of ['viridis', 'inferno', 'turbo', 'blues']) {
      expect(new Set((await world.ask('tilejson', { layer: 'west', colormap })).legend.colors).size).toBeGreaterThan(
        200,
      );
    }
  });
});
