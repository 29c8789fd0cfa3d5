import { describe, expect, it } from 'vitest';
import { memoryWorld, rasterOf } from '../support/memory-world.js';
import { describeWith, program } from '../support/needs.js';
import { ogrValidity, plainRegions, withThreads } from '../support/plain-regions.js';
import { random } from '../support/rasters.js';

const MINUTE = 60_000;
const placed = (left, step = 1 / 16) => ({
  transform: [left * step, step, 0, 10, 0, -step],
  crs: { kind: 'geographic' },
});

/** Boxes of a few sizes, so that ties are common, drift over tile borders. Some scans are empty and some are missing. */
function makeScans(seed) {
  const next = random(seed);
  const whole = (below) => Math.floor(next() * below);
  const size = { width: 150 + whole(150), height: 20 + whole(120) };
  const boxes = Array.from({ length: 25 }, () => [
    whole(size.width),
    whole(size.height),
    whole(7) - 3,
    whole(5) - 2,
    4 + 4 * whole(4),
  ]);
  const [world, scans] = [memoryWorld(), []];
  for (let step = 0; step < 16; step++) {
    if (step > 0 && next() < 0.25) continue;
    const left = seed % 3 === 0 ? 2 * whole(3) : 0;
    const shown = next() < 0.1 ? [] : boxes.filter(() => next() < 0.9);
    const covers = (x, y) =>
      shown.some(
        ([x0, y0, dx, dy, side]) => Math.max(Math.abs(x - x0 - dx * step), Math.abs(y - y0 - dy * step)) < side / 2,
      );
    const raster = rasterOf(size.width, size.height, (col, row) => Number(covers(col + left, row)));
    world.add('a', raster, { time: step * MINUTE, tileSize: 128, place: placed(left) });
    scans.push({ time: step * MINUTE, left, values: raster.values });
  }
  return { world, scans, size };
}

function plainTracks(scans, size, { connectivity, minCells, overlap, maxGap }) {
  const tracks = [];
  let before;
  for (const { time, left, values } of scans) {
    const regions = plainRegions(size, (i) => values[i] > 0, { connectivity }).filter(
      (cells) => cells.length >= minCells,
    );
    const shift = before ? before.left - left : 0;
    const moved = (cells) =>
      cells.filter((i) => (i % size.width) + shift >= 0 && (i % size.width) + shift < size.width).map((i) => i + shift);
    const old = before && time - before.time <= maxGap ? before.regions.map((cells) => new Set(moved(cells))) : [];
    const isLinked = (p, q) => {
      const shared = regions[q].filter((cell) => old[p].has(cell)).length;
      return shared > 0 && shared >= overlap * Math.min(old[p].size, regions[q].length);
    };
    const parents = regions.map((_, q) => old.findIndex((_, p) => isLinked(p, q)));
    const children = old.map((_, p) => regions.findIndex((_, q) => isLinked(p, q)));
    const owners = regions.map((cells, q) => {
      const from = before?.owners[parents[q]] ?? null;
      const index =
        children[parents[q]] === q
          ? from
          : tracks.push({ start: time, cells: [], splitFrom: from, mergedInto: null }) - 1;
      tracks[index].cells.push(cells.length);
      return index;
    });
    for (const [p, q] of children.entries())
      if (q >= 0 && parents[q] !== p) tracks[before.owners[p]].mergedInto = owners[q];
    before = { time, left, regions, owners };
  }
  return tracks;
}

function asPlain(tracks) {
  const indexOf = (id) => (id === null ? null : tracks.findIndex((track) => track.id === id));
  return tracks.map(({ start, steps, splitFrom, mergedInto }) => ({
    start: Date.parse(start),
    cells: steps.map((step) => step.cells),
    splitFrom: indexOf(splitFrom),
    mergedInto: indexOf(mergedInto),
  }));
}

/** A square of 4° that goes east along the equator by 1° an hour, on a grid round the globe. */
function crossing(west) {
  const world = memoryWorld();
  const place = { transform: [west, 1, 0, 10, 0, -1], crs: { kind: 'geographic' } };
  for (let hour = 0; hour < 9; hour++) {
    const holds = (col, row) => row >= 8 && row < 12 && (col + west - 174 - hour + 720) % 360 < 4;
    world.add(
      'a',
      rasterOf(360, 20, (col, row) => Number(holds(col, row))),
      { time: 60 * hour * MINUTE, place },
    );
  }
  return world;
}

describe('tracks', () => {
  it.each([1, 2, 3, 4, 5, 6, 7, 8, 9])('equal a plain implementation, for the shapes of seed %i', async (seed) => {
    const { world, scans, size } = makeScans(seed);
    const rules = {
      connectivity: seed % 2 ? 8 : 4,
      minCells: seed % 4 ? 0 : 12,
      overlap: [0.5, 0, 0.8][seed % 4] ?? 0.25,
    };
    const query = { layer: 'a', min: 1, ...rules, maxGap: '2m' };
    const { tracks, total } = await world.ask('tracks', query);
    expect(asPlain(tracks)).toEqual(plainTracks(scans, size, { ...rules, maxGap: 2 * MINUTE }));
    expect(new Set(tracks.map(({ id }) => id)).size).toBe(total);

    const lasting = tracks.filter(({ start, end }) => Date.parse(end) - Date.parse(start) >= 2 * MINUTE);
    expect(await world.paged('tracks', { ...query, minDuration: '2m', limit: 7 })).toEqual(lasting);
    const rows = (await world.bytes('tracks', { ...query, format: 'csv' })).toString().trim().split('\n');
    expect(rows.slice(1).map((row) => row.split(',')[0])).toEqual(
      tracks.flatMap(({ id, steps }) => steps.map(() => id)),
    );
    if (seed > 2) return;
    const engine = await withThreads(world, seed + 1);
    expect((await engine.json('tracks', query)).tracks).toEqual(tracks);
    await engine.close();
  });

  it('end at a gap of more than three usual steps, and say so', async () => {
    const world = memoryWorld();
    for (const minute of [0, 5, 10, 25, 30, 46])
      world.add(
        'a',
        rasterOf(4, 4, () => 1),
        { time: minute * MINUTE },
      );
    const { tracks, warnings } = await world.ask('tracks', { layer: 'a' });
    expect(tracks.map(({ steps }) => steps.length)).toEqual([5, 1]);
    expect(warnings).toEqual([expect.stringContaining('1 gap longer than maxGap')]);
  });

  it.each([-180, 0])('cross the antimeridian on a grid that begins at %i', async (west) => {
    const world = crossing(west);
    const { tracks } = await world.ask('tracks', { layer: 'a', min: 1 });
    expect(tracks).toMatchObject([{ heading: 90, speedKmh: expect.closeTo(111.2, 1) }]);
    expect(tracks[0].steps.map(({ centroid }) => centroid[0])).toEqual([
      176, 177, 178, 179, -180, -179, -178, -177, -176,
    ]);
    const [{ geometry }] = (await world.ask('tracks', { layer: 'a', min: 1, format: 'geojson' })).features;
    expect(geometry.coordinates.map((line) => [line[0][0], line.at(-1)[0]])).toEqual([
      [176, 180],
      [-180, -176],
    ]);
  });
});

describeWith([program('ogrinfo')], 'the GeoJSON of tracks', () => {
  it.each([false, true])('is valid to ogrinfo, with outlines %s', async (outlines) => {
    for (const world of [crossing(-180), makeScans(3).world]) {
      const query = { layer: 'a', min: 1 };
      const { tracks } = await world.ask('tracks', query);
      const count = outlines ? tracks.flatMap(({ steps }) => steps).length : tracks.length;
      const found = ogrValidity(await world.bytes('tracks', { ...query, format: 'geojson', outlines }));
      expect(found).toEqual({ features: count, drawn: count, valid: count });
    }
  });
});
