import { describe, expect, it } from 'vitest';
import { fullDisk, rasterOf } from '../support/memory-world.js';
import { serve, sharedServer } from '../support/serve.js';

const addLarge = ({ world }) =>
  world.add(
    'b',
    rasterOf(700, 600, (col, row) => (col * row) % 1000),
    { place: fullDisk(700) },
  );
const large = sharedServer({}, addLarge);

const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

describe('downloads', () => {
  it.each([
    'raster?layer=b',
    'raster?layer=b&format=netcdf',
    'raster?layer=b&compress=deflate',
    'cells?layer=b&max=30&format=geojson',
    'regions?layer=b&max=5',
    'count?layer=b',
  ])('of %s have a length, an ETag and ranges', async (path) => {
    const { call } = await large();
    const ask = (headers, method = 'GET') => call(`/v1/${path}`, { headers, method });
    const whole = await bytesOf(await ask({}));
    const { headers } = await ask({}, 'HEAD');
    const etag = headers.get('etag');
    expect([headers.get('content-length'), headers.get('accept-ranges')]).toEqual([String(whole.length), 'bytes']);
    expect(headers.get('isoquad-scenes')).toBe('b;time=1970-01-01T00:00:00.000Z;revision=1');

    const [from, to] = [whole.length >> 2, whole.length >> 1];
    const part = await ask({ range: `bytes=${from}-${to}`, 'if-range': etag });
    expect([part.status, part.headers.get('content-range')]).toEqual([206, `bytes ${from}-${to}/${whole.length}`]);
    expect((await bytesOf(part)).equals(whole.subarray(from, to + 1))).toBe(true);
    expect(await bytesOf(await ask({ range: 'bytes=-9' }))).toEqual(whole.subarray(-9));
    expect((await bytesOf(await ask({ range: 'bytes=0-9', 'if-range': '"other"' }))).equals(whole)).toBe(true);
    expect((await ask({ range: `bytes=${whole.length}-` })).status).toBe(416);
    expect((await ask({ 'if-none-match': etag })).status).toBe(304);
    expect((await ask({ 'if-match': '"other"' })).status).toBe(412);
  });

  it('compute only the range that is asked for', async () => {
    const { call, world } = await serve();
    addLarge({ world });
    const bytesRead = () => world.reads.flatMap(({ ranges }) => ranges).reduce((sum, { length }) => sum + length, 0);
    await call('/v1/raster?layer=b', { method: 'HEAD' });
    await bytesOf(await call('/v1/raster?layer=b', { headers: { range: 'bytes=20000-30000' } }));
    const forRange = bytesRead();
    await bytesOf(await call('/v1/raster?layer=b'));
    expect(forRange).toBeLessThan(bytesRead() / 4);
  });

  it('get a new ETag when a scene is replaced', async () => {
    const { call, world } = await serve();
    const etag = async () => (await call('/v1/raster?layer=a', { method: 'HEAD' })).headers.get('etag');
    const before = await etag();
    world.add(
      'a',
      rasterOf(40, 40, () => 1),
    );
    expect(await etag()).not.toBe(before);
  });

  it.each([
    'regions?layer=b&max=5&limit=3',
    'cells?layer=b&format=csv&limit=3',
    'tracks?layer=b&max=5&limit=3&format=geojson',
  ])('say in a header that %s was cut short', async (path) => {
    expect((await (await large()).call(`/v1/${path}`)).headers.get('isoquad-truncated')).toBe('true');
  });
});
