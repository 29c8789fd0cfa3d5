import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { isoquad, launchServer } from '../support/processes.js';

describeWith([sharedData()], 'twelve hours of real infrared scenes', () => {
  const expected = JSON.parse(readFileSync(join(SHARED, 'expected/time.json'), 'utf8'));
  let [data, server] = ['', undefined];
  beforeAll(async () => {
    data = await mkdtemp(join(tmpdir(), 'isoquad-'));
    expect((await isoquad(['ingest', join(SHARED, 'sequence/mergir'), '--layer', 'ir', '--data', data])).code).toBe(0);
    server = await launchServer(['serve', '--data', data]);
  });
  afterAll(async () => {
    await server.stop();
    await rm(data, { recursive: true });
  });

  async function bothWays(route, query) {
    const flags = Object.entries(query).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const answer = await server.get(`/v1/${route}?${new URLSearchParams(query)}`);
    expect(JSON.parse((await isoquad(['query', route, ...flags, '--data', data])).stdout)).toEqual(answer);
    return answer;
  }

  it.each(expected.stats)('give the statistics of $query', async ({ query, count, min, max, sum }) => {
    const answer = await bothWays('stats', query);
    expect(answer).toMatchObject({ count, min, max });
    expect(answer.sum / sum).toBeCloseTo(1, 10);
  });

  it('give the tracks of cold cloud', async () => {
    const { tracks } = await bothWays('tracks', expected.tracks.query);
    const indexOf = (id) => id && tracks.findIndex((track) => track.id === id);
    const found = tracks.map(({ start, steps, splitFrom, mergedInto }) => ({
      scan: new Date(start).getUTCHours(),
      cells: steps.map(({ cells }) => cells),
      splitFrom: indexOf(splitFrom),
      mergedInto: indexOf(mergedInto),
    }));
    expect(found).toEqual(expected.tracks.tracks);
  });

  it('answer a composite on every route', async () => {
    const query = new URLSearchParams({ value: 'min(ir, 6h) - 273.15', max: '-70' });
    const { count } = await server.get(`/v1/count?${query}`);
    expect(count).toBeGreaterThan(100);
    expect((await server.get(`/v1/quadrants?${query}`)).count).toBe(count);
    const { features } = await server.get(`/v1/regions?${query}`);
    expect(features.reduce((sum, { properties }) => sum + properties.cells, 0)).toBe(count);
    expect((await server.get(`/v1/series?${query}`)).series.at(-1).count).toBe(count);
    const [cell] = (await server.get(`/v1/cells?${query}&order=asc&limit=1`)).cells;
    expect(cell.value).toBe(197 - 273.15);
    expect(await server.get(`/v1/point?${query}&lon=${cell.lon}&lat=${cell.lat}`)).toMatchObject({
      ...cell,
      matches: true,
    });
    const { tiles } = await server.get(`/v1/tilejson.json?${query}`);
    expect((await fetch(tiles[0].replace('{z}/{x}/{y}', '0/0/0'))).headers.get('content-type')).toBe('image/png');
  });
});
