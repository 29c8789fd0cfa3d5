import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fullDisk, rasterOf } from '../support/memory-world.js';
import { serve } from '../support/serve.js';

const HOUR = 3_600_000;
const CELL = rasterOf(1, 1, () => 1);
/** One cell of a degree, whose west edge is at this longitude. */
const at = (west) => ({ transform: [west, 1, 0, 1, 0, -1], crs: { kind: 'geographic' } });

/** A server whose scenes are announced, as those of a catalog are. */
async function stac(options) {
  const served = await serve(options);
  const { world, events, json } = served;
  world.all.length = 0;
  function add(layer, time, place, raster = CELL) {
    world.add(layer, raster, { time, place });
    events.push({ sequence: events.length + 1, type: 'scene', data: { layer, time: new Date(time).toISOString() } });
  }
  /** The layer and time of each item, page by page. */
  async function pages(query) {
    const found = [];
    for (let path = `/stac/search?${new URLSearchParams(query)}`; path; ) {
      const { features, links } = await json(path);
      found.push(features.map(({ collection, properties }) => [collection, Date.parse(properties.datetime)]));
      path = links.find(({ rel }) => rel === 'next')?.href.slice(served.server.url.length);
    }
    return found;
  }
  return { ...served, add, pages, search: async (query) => (await pages(query)).flat() };
}

describe('a STAC search', () => {
  it('finds what a plain scan does, while scenes arrive late, move and are removed', async () => {
    const { add, search, json, world } = await stac();
    const hour = fc.integer({ min: 0, max: 15 });
    const west = fc.constantFrom(0, 0, 0, 0, 0, 10);
    const scene = fc.record({ layer: fc.constantFrom('a', 'a_b', 'b', 'c'), hour, west: fc.option(west, { freq: 6 }) });
    const round = fc.record({
      changes: fc.array(scene, { maxLength: 4 }),
      hours: fc.option(fc.tuple(hour, hour), { freq: 2 }),
      west: fc.constantFrom(null, 0, 10, 10),
      limit: fc.integer({ min: 1, max: 12 }),
    });
    const shown = new Map();
    for (const { changes, hours, west, limit } of fc.sample(round, 80)) {
      for (const change of changes) {
        const [{ layer }, time] = [change, change.hour * HOUR];
        if (change.west !== null) {
          add(layer, time, at(change.west));
          shown.set(`${layer} ${time}`, { layer, time, west: change.west });
        } else if (shown.delete(`${layer} ${time}`))
          world.all.splice(0, Infinity, ...world.all.filter((one) => one.layer !== layer || one.time !== time));
      }
      const [from, last] = (hours ?? [0, 15]).map((one) => one * HOUR).sort((a, b) => a - b);
      const query = {
        limit,
        ...(hours && { datetime: [from, last].map((time) => new Date(time).toISOString()).join('/') }),
        ...(west !== null && { bbox: [west + 0.2, 0.2, west + 0.8, 0.8] }),
      };
      const all = [...shown.values()].sort((a, b) => b.time - a.time || (a.layer < b.layer ? -1 : 1));
      const matches = all.filter((one) => one.time >= from && one.time <= last && (west ?? one.west) === one.west);
      expect(await search(query)).toEqual(matches.map(({ layer, time }) => [layer, time]));
      for (const { id, extent } of (await json('/stac/collections')).collections) {
        const [first, second] = new Set(all.flatMap((one) => (one.layer === id ? one.west : [])));
        expect(extent.spatial.bbox).toEqual([second === undefined ? [first, 0, first + 1, 1] : [-180, -90, 180, 90]]);
      }
    }
  });

  it('reads few of many layers, and none that it knows to lie elsewhere', async () => {
    const { add, json, scenes } = await stac();
    for (let i = 0; i < 300; i++) add(`layer_${i % 100}`, Math.floor(i / 100) * HOUR, at(i % 100 === 7 ? 10 : 0));
    await json('/stac/collections');
    let read = 0;
    const list = scenes.scenes.bind(scenes);
    scenes.scenes = async (...given) => {
      const found = await list(...given);
      read += found.length;
      return found;
    };
    const readFor = async (path) => {
      read = 0;
      const { features, collections } = await json(path);
      return [(features ?? collections).length, read];
    };
    expect(await readFor('/stac/collections')).toEqual([100, 0]);
    expect(await readFor('/stac/search')).toEqual([10, 0]);
    expect(await readFor('/stac/search?bbox=10.2,0,11,1')).toEqual([3, 2]);
    expect((await readFor('/stac/search?datetime=../1970-01-01T01:30:00Z'))[1]).toBeLessThan(50);
  });

  it('goes on in the next page when its time is up', async () => {
    const { add, pages } = await stac({ limits: { querySeconds: 0 } });
    for (const hour of [0, 1, 2]) add('a', hour * HOUR, undefined);
    expect(await pages({})).toEqual([[['a', 2 * HOUR]], [['a', HOUR]], [['a', 0]]]);
  });

  it('takes a date for its whole day', async () => {
    const { add, search } = await stac();
    const times = [48 * HOUR, 48 * HOUR - 1, 24 * HOUR, 24 * HOUR - 1];
    for (const time of times) add('a', time, at(0));
    const timesOf = async (datetime) => (await search({ datetime })).map(([, time]) => time);
    expect(await timesOf('1970-01-02')).toEqual(times.slice(1, 3));
    expect(await timesOf('../1970-01-02')).toEqual(times.slice(1));
    expect(await timesOf('1970-01-02T12:00:00Z/1970-01-02')).toEqual([times[1]]);
    expect(await timesOf('1970-01-02T00:00:00Z')).toEqual([times[2]]);
  });
});

describe('a STAC item', () => {
  it('says where its cells lie, if its GeoTIFF does', async () => {
    const { add, json } = await stac();
    const raster = rasterOf(3, 2, () => 1);
    add('degrees', 2, { transform: [10, 0.5, 0.1, 50, 0.2, -0.25], crs: { kind: 'geographic' } }, raster);
    add('disk', 1, fullDisk(3), raster);
    add('nowhere', 0, undefined, raster);
    const [degrees, disk, nowhere] = (await json('/stac/search')).features;
    expect(degrees.properties['proj:epsg']).toBe(4326);
    expect(degrees.assets.data).toMatchObject({
      'proj:shape': [2, 3],
      'proj:transform': [0.5, 0.1, 10, 0.2, -0.25, 50],
    });
    expect(degrees.stac_extensions.join()).toContain('/projection/');
    expect(disk.properties).toMatchObject({ 'proj:epsg': null, 'proj:wkt2': expect.stringContaining('+sweep=x') });
    expect(JSON.stringify(nowhere)).not.toContain('proj');
  });

  it.each([-75, -137, 140.7])('has a footprint within its bbox, for a full disk at %d°', async (lon0) => {
    const { add, json } = await stac();
    add(
      'disk',
      0,
      fullDisk(96, lon0),
      rasterOf(96, 96, () => 1),
    );
    const [{ bbox, geometry }] = (await json('/stac/search')).features;
    const [west, south, east, north] = bbox;
    const positions = geometry.coordinates.flat(geometry.type === 'Polygon' ? 1 : 2);
    const eastOfWest = (lon) => (lon < west ? lon + 360 : lon);
    expect(positions.filter(([lon, lat]) => eastOfWest(lon) > eastOfWest(east) || lat < south || lat > north)).toEqual(
      [],
    );
    // The limb is 81.3° from the point below the satellite.
    expect(Math.max(...positions.map(([, lat]) => lat))).toBeCloseTo(81.3, 1);
  });

  it('that is missing is told from a layer that is', async () => {
    const { add, json } = await stac();
    add('a', 0, at(0));
    const codeOf = async (path) => (await json(`/stac/collections/${path}`)).code;
    const paths = ['a/items/a_19700101T000000.000Z', 'a/items/a_19700101T000001.000Z', 'b/items/x', 'b/items', 'b'];
    expect(await Promise.all(paths.map(codeOf))).toEqual([
      undefined,
      'missing-scene',
      ...Array(3).fill('unknown-layer'),
    ]);
  });
});

it("serves the OpenAPI document in the type that STAC's link gives, and as JSON to others", async () => {
  const { json, call } = await serve();
  const { href, type } = (await json('/stac')).links.find(({ rel }) => rel === 'service-desc');
  const response = await fetch(href, { headers: { accept: type } });
  const expected = `application/vnd.oai.openapi+json;version=${(await response.json()).openapi.slice(0, 3)}`;
  expect([type, response.headers.get('content-type')]).toEqual([expected, expected]);
  expect((await call('/openapi.json')).headers.get('content-type')).toMatch(/^application\/json/);
});
